"""Filters zeros and spikes out of a rising total, where they would count as usage.

Only the counter's recent rate is known. A rise near that rate is accepted at once, and
any other reading only when the next ones confirm it. Registers can read all zeros or
all ones for hours, so those readings are accepted only once the counter rises again,
unless the counter is known to reset daily.
"""

from collections import deque
import math
from typing import NamedTuple, TypedDict

READS_TO_CONFIRM = 3
# A rise up to this many times the recent rate is accepted at once.
_RATE_MARGIN = 4
_RATE_DECAY = 0.98
# A rise of one unit, or of this share of the total, is always accepted.
_SMALL_SHARE = 1e-4
# A total that jumps by this factor and then stays flat is held back for the wait below.
_JUMP_FACTOR = 100
_JUMP_WAIT = 3600.0
# After this many resets, the counter is assumed to restart from zero every day.
_RESETS_UNTIL_DAILY = 2


class StoredTotal(TypedDict, total=False):
    """The last accepted reading, and how often the counter was reset."""

    value: float
    resets: int
    source: str
    """Where and how the counter is read."""


class _Reading(NamedTuple):
    value: float
    time: float


class TotalGuard:
    """The spike filter for one counter. `total` is the last accepted reading."""

    def __init__(self, stored: StoredTotal) -> None:
        """Create a filter that resumes from `stored`, and updates it in place."""
        self._stored = stored
        self.total: float | None = None
        self._moved_at: float | None = None
        self._rate = 0.0
        self._held_back = deque[_Reading](maxlen=READS_TO_CONFIRM)
        self._held_count = 0
        self._held_since = math.inf

    @property
    def wants_another_read(self) -> bool:
        """Whether a reading is held back that the next few could confirm."""
        return 0 < self._held_count < READS_TO_CONFIRM

    def observe(self, value: float, now: float, *, is_blank: bool = False) -> None:
        """Process a reading; `is_blank` means its registers were all zeros or ones."""
        last, is_blank = self._stored.get("value"), is_blank or value == 0
        if last is None:
            is_expected = not is_blank
        else:
            elapsed = 0.0 if self._moved_at is None else now - self._moved_at
            allowed = max(_small(last), _RATE_MARGIN * self._rate * elapsed)
            is_expected = 0 <= value - last <= allowed
        if is_expected:
            if last is not None and value > last and self._moved_at is not None:
                self._note_rate(value - last, now - self._moved_at)
            self._accept(value, now)
            return
        self._held_count += 1
        self._held_since = min(self._held_since, now)
        self._held_back.append(_Reading(value, now))
        if self._is_confirmed(last, is_blank):
            first = self._held_back[0]
            self._note_rate(value - first.value, now - first.time)
            if last is not None and value < last / 2:
                self._stored["resets"] = self._stored.get("resets", 0) + 1
            self._accept(value, now)

    def _is_confirmed(self, last: float | None, is_blank: bool) -> bool:
        """Return whether the held-back readings look like a working counter's."""
        if len(self._held_back) < READS_TO_CONFIRM:
            return False
        (first, _), (second, _), (third, now) = self._held_back
        if last is None:
            return first == second == third
        if is_blank:
            resets_daily = self._stored.get("resets", 0) >= _RESETS_UNTIL_DAILY
            return resets_daily and first == second == third == 0
        early, late = second - first, third - second
        small = _small(first)
        is_even = max(early, late) <= max(small, _RATE_MARGIN * min(early, late))
        if min(early, late) < 0 or not is_even or first < last < third:
            return False
        is_jump = third > _JUMP_FACTOR * max(last, _JUMP_FACTOR)
        return not is_jump or third > first or now - self._held_since >= _JUMP_WAIT

    def _note_rate(self, rise: float, seconds: float) -> None:
        self._rate = max(rise / max(seconds, 1.0), self._rate * _RATE_DECAY)

    def _accept(self, value: float, now: float) -> None:
        if value != self.total:
            self._moved_at = now
        self.total = self._stored["value"] = value
        self._held_back.clear()
        self._held_count, self._held_since = 0, math.inf


def _small(total: float) -> float:
    return max(1.0, _SMALL_SHARE * abs(total))
