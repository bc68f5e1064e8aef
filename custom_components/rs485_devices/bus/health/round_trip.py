"""Learns how long replies take to come, as TCP does (RFC 6298)."""

import math

from . import limits


class RoundTrip:
    """The delay that a link adds to every reply, beyond the time on the wire.

    It is known while some unit answers in time. A reply that may be an earlier
    request's proves nothing, until several have come in a row.
    """

    def __init__(self) -> None:
        """Start with nothing known."""
        self.usual = 0.0
        self._variation = 0.0
        self._in_time_at: dict[int, float] = {}
        self._answers_in_a_row = 0
        self.longest = 0.0
        """The wait that nearly every reply has come within."""
        self.lost_at = math.inf
        """When nothing will have been in time for a while, as on a slower link."""

    def is_known(self, now: float, without: int | None = None) -> bool:
        """Return whether any unit answers in time, perhaps leaving one out."""
        since = now - limits.ROUND_TRIP_MEMORY
        in_time = self._in_time_at.items()
        return any(at > since and unit_id != without for unit_id, at in in_time)

    def note_answer(
        self, unit_id: int, delay: float, now: float, is_sure: bool
    ) -> None:
        """Take an answer's delay; unless it is sure, the true one may be longer."""
        error = max(delay, 0.0) - self.usual
        if error > 0 and not self.is_known(now):
            self.usual += error
        elif is_sure or error > 0:
            self.usual += limits.LATENCY_GAIN * error
            self._variation += 2 * limits.LATENCY_GAIN * (abs(error) - self._variation)
        self.longest = self.usual + max(self.usual, 4 * self._variation)
        self._answers_in_a_row += 1
        if is_sure or self._answers_in_a_row >= limits.ANSWERS_UNTIL_SURE:
            self._in_time_at[unit_id], self.lost_at = now, math.inf

    def note_timeout(self, unit_id: int, now: float) -> None:
        """Note that a unit's reply did not come in time."""
        self._answers_in_a_row = 0
        self._in_time_at.pop(unit_id, None)
        if not self.is_known(now):
            self.lost_at = min(self.lost_at, now + limits.LONGEST_ROUND_TRIP)
