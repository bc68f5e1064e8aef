"""Keeps zeros and spikes out of a rising total, where they would count as use.

Nothing is known of the counter but its own pace. A rise at that pace is believed at
once, and any other reading when the next ones bear it out. Registers that are all zeros
or all ones can stay so for hours, so those are believed only once they count on.
"""

from collections import deque
import math
from typing import NamedTuple, TypedDict

READS_TO_CONFIRM = 3
# How many times faster than lately the counter may run, and be believed at once.
_PACE_MARGIN = 4
_PACE_MEMORY = 0.98
# A rise of one unit, or of this share of the total, is too small to doubt.
_SMALL_SHARE = 1e-4
# A total that grows so many times over, and then stands still, is doubted for long.
_WILD_FACTOR = 100
_WILD_WAIT = 3600.0
# A counter that has been reset so often is one that starts each day at zero.
_RESETS_OF_A_HABIT = 2


class StoredTotal(TypedDict, total=False):
    """The last reading that was believed, and how often the counter was reset."""

    value: float
    resets: int
    source: str
    """Where and how the counter is read."""


class _Reading(NamedTuple):
    value: float
    time: float


class TotalGuard:
    """Turns one counter's readings into `total`, which is always one of them."""

    def __init__(self, stored: StoredTotal) -> None:
        """Go on from what was stored, and keep that up to date."""
        self._stored = stored
        self.total: float | None = None
        self._moved_at: float | None = None
        self._pace = 0.0
        self._doubted = deque[_Reading](maxlen=READS_TO_CONFIRM)
        self._doubts = 0
        self._doubted_since = math.inf

    @property
    def wants_another_read(self) -> bool:
        """Whether a reading is held back that the next few could confirm."""
        return 0 < self._doubts < READS_TO_CONFIRM

    def observe(self, value: float, now: float, *, is_blank: bool = False) -> None:
        """Take a reading; a blank one came from all zeros or all ones."""
        last, is_blank = self._stored.get("value"), is_blank or value == 0
        if last is None:
            is_expected = not is_blank
        else:
            elapsed = 0.0 if self._moved_at is None else now - self._moved_at
            allowed = max(_small(last), _PACE_MARGIN * self._pace * elapsed)
            is_expected = 0 <= value - last <= allowed
        if is_expected:
            if last is not None and value > last and self._moved_at is not None:
                self._note_pace(value - last, now - self._moved_at)
            self._believe(value, now)
            return
        self._doubts += 1
        self._doubted_since = min(self._doubted_since, now)
        self._doubted.append(_Reading(value, now))
        if self._is_borne_out(last, is_blank):
            first = self._doubted[0]
            self._note_pace(value - first.value, now - first.time)
            if last is not None and value < last / 2:
                self._stored["resets"] = self._stored.get("resets", 0) + 1
            self._believe(value, now)

    def _is_borne_out(self, last: float | None, is_blank: bool) -> bool:
        """Return whether the doubted readings are those of a working counter."""
        if len(self._doubted) < READS_TO_CONFIRM:
            return False
        (first, _), (second, _), (third, now) = self._doubted
        if last is None:
            return first == second == third
        if is_blank:
            is_habit = self._stored.get("resets", 0) >= _RESETS_OF_A_HABIT
            return is_habit and first == second == third == 0
        early, late = second - first, third - second
        small = _small(first)
        is_even = max(early, late) <= max(small, _PACE_MARGIN * min(early, late))
        if min(early, late) < 0 or not is_even or first < last < third:
            return False
        is_wild = third > _WILD_FACTOR * max(last, _WILD_FACTOR)
        return not is_wild or third > first or now - self._doubted_since >= _WILD_WAIT

    def _note_pace(self, rise: float, seconds: float) -> None:
        self._pace = max(rise / max(seconds, 1.0), self._pace * _PACE_MEMORY)

    def _believe(self, value: float, now: float) -> None:
        if value != self.total:
            self._moved_at = now
        self.total = self._stored["value"] = value
        self._doubted.clear()
        self._doubts, self._doubted_since = 0, math.inf


def _small(total: float) -> float:
    return max(1.0, _SMALL_SHARE * abs(total))
