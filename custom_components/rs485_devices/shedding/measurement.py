"""Learns what loads drew from the drop in power when they were shed."""

from collections.abc import Sequence
from typing import NamedTuple

from .record import Record

# How long a switched load may take to show in the power.
SETTLE_TIME = 2.0
NOISE = 0.02


class Measurement(NamedTuple):
    """Loads that were turned off or down together."""

    records: Sequence[Record]
    power_before: float
    jump: float
    """By how much the power rose when the overload began."""
    at: float

    def take(self, power: float, now: float) -> bool:
        """Note a reading in the loads' records, and return whether it is the last."""
        count, noise = len(self.records), NOISE * self.power_before
        share, so_far = (self.power_before - power) / count, self.records[0].measured
        measured = max(so_far, share)
        # A drop beyond the jump may be two things: the loads, and the overload's cause.
        doubtful = self.jump / count if measured * count > self.jump + noise else 0.0
        for record in self.records:
            record.measured, record.doubtful = measured, doubtful
        if so_far > noise and share <= so_far * 1.05:
            return True
        is_ramping = all(record.is_ramping_down(now) for record in self.records)
        return now - self.at >= SETTLE_TIME and not is_ramping
