"""Makes a total that can be trusted out of an energy counter's raw readings.

Counts are in the device's steps of 0.1 kWh. A reading is believed if the measured
power accounts for it. Any other is believed only once it is seen counting, which
zeros and other stuck values never do.
"""

from dataclasses import dataclass
from typing import TypedDict

from .registers import ENERGY_STEP

_STEPS_PER_JOULE = 1 / (3.6e6 * ENERGY_STEP)
# 80 A at 280 V, the most that the device survives.
MOST_POWER = 22_400
# That power for ten years.
HIGHEST_COUNT = 20_000_000
# Rounding, and the meter's tolerance with room to spare.
SLACK = 2
POWER_MARGIN = 1.5
# Readings further apart say nothing of the power between them.
LONGEST_GAP = 90.0
READS_TO_CONFIRM = 3
# The counter is compared with the power once both of these have passed.
AUDIT_STEPS = 5
AUDIT_TIME = 900.0
STRIKES_TO_DISAGREE = 3


class Stored(TypedDict):
    """The last count believed, when it was, and what is added to it."""

    count: int
    time: float
    offset: int


@dataclass(slots=True)
class _Doubt:
    """A reading that is not believed yet."""

    count: int
    fits: bool
    """Whether that much energy could have flowed."""
    may_be_reset: bool
    reads: int = 1


@dataclass(slots=True)
class _Audit:
    """What was measured and what was counted since a moment."""

    since: float
    measured: float = 0
    counted: int = 0


class EnergyGuard:
    """Follows one counter."""

    def __init__(self, stored: Stored | None, now: float) -> None:
        """Go on from what was stored; anything may have flowed since then."""
        self.stored = stored
        self.total: float | None = None
        self._seen_at = stored["time"] if stored else now
        self._allowance = 0.0
        self._doubt: _Doubt | None = None
        self._audit = _Audit(now)
        self._leaps = self._failed_audits = 0

    @property
    def disagrees(self) -> bool:
        """Whether the counter keeps disagreeing with the measured power."""
        return max(self._leaps, self._failed_audits) >= STRIKES_TO_DISAGREE

    def reset(self, now: float) -> None:
        """Start again from zero, because we have reset the counter ourselves."""
        self._believe(0, 0, now)

    def observe(self, count: int | None, watts: float | None, now: float) -> None:
        """Take the counter and the power of one reading."""
        elapsed, self._seen_at = max(now - self._seen_at, 0), now
        measured = None
        if watts is not None and elapsed <= LONGEST_GAP:
            measured = abs(watts) * elapsed * _STEPS_PER_JOULE
        # While the counter reads wrong, the power beside it may be wrong too.
        if measured is None or count is None or self._doubt is not None:
            self._allowance += MOST_POWER * elapsed * _STEPS_PER_JOULE
        else:
            self._allowance += measured * POWER_MARGIN
        if count is not None:
            self._judge(count, now)
        self._compare(measured, now)

    def _judge(self, count: int, now: float) -> None:
        stored, doubt = self.stored, self._doubt
        if stored is not None and 0 <= count - stored["count"] <= SLACK:
            self._believe(count, stored["offset"], now)
        elif doubt is None or not 0 <= count - doubt.count <= SLACK:
            self._start_doubting(count)
        elif (is_counting := count > doubt.count) or doubt.fits:
            doubt.reads += 1
            if is_counting or doubt.reads >= READS_TO_CONFIRM:
                self._resolve(doubt, count, now)

    def _start_doubting(self, count: int) -> None:
        if self._doubt is not None and count > self._doubt.count > 0:
            self._leaps += 1
        room = self._allowance + SLACK
        if self.stored is None:
            self._doubt = _Doubt(count, 0 < count < HIGHEST_COUNT, count == 0)
        else:
            rise = count - self.stored["count"]
            self._doubt = _Doubt(count, 0 < rise <= room, rise < 0 and count <= room)

    def _resolve(self, doubt: _Doubt, count: int, now: float) -> None:
        stored = self.stored
        if doubt.fits:
            self._believe(count, stored["offset"] if stored else 0, now)
        elif doubt.may_be_reset:
            # Showing the zero lets the statistics count all that came after it.
            self.reset(now)
            self._allowance = count
        elif stored is not None:
            # It counts, but from elsewhere: another meter, or one that lost its
            # last steps in a power cut. The total carries on from where it was.
            self._believe(count, stored["count"] + stored["offset"] - doubt.count, now)

    def _believe(self, count: int, offset: int, now: float) -> None:
        stored = self.stored
        if stored is None or (count, offset) != (stored["count"], stored["offset"]):
            if stored is not None:
                rise = count + offset - stored["count"] - stored["offset"]
                self._audit.counted += max(rise, 0)
            self.stored = Stored(count=count, time=now, offset=offset)
            self._allowance = 0
        self.total = round((count + offset) * ENERGY_STEP, 1)
        self._doubt, self._leaps = None, 0

    def _compare(self, measured: float | None, now: float) -> None:
        audit = self._audit
        if measured is None:
            self._audit = _Audit(now)
            return
        audit.measured += measured
        most = max(audit.measured, audit.counted)
        if most >= AUDIT_STEPS and now - audit.since >= AUDIT_TIME:
            agrees = abs(audit.counted - audit.measured) <= SLACK + most / 4
            self._failed_audits = 0 if agrees else self._failed_audits + 1
            self._audit = _Audit(now)
