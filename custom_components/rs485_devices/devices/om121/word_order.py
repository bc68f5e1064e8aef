"""Detects the word order of the OM-121's 32-bit values.

High word first is assumed until a reading makes no sense that way. A count alone may be
ambiguous: 6553.6 kWh in one order is 0.1 kWh in the other.
"""

from collections.abc import Sequence
from enum import IntEnum, auto

from ...driver.evidence import Evidence
from .assumptions import Assumption
from .energy import HIGHEST_COUNT
from .registers import Live, Status

_ALL_ONES = 0xFFFFFFFF
_RESERVED_BITS = 0x3FF00000
# The other order turns an open relay, a lock-out and the power timers into these.
_FREQUENCY_TIMERS = int(
    Status.FREQUENCY_RECLOSE_PENDING | Status.FREQUENCY_TRIP_PENDING
)
_DEVICE_FAULTS = int(Status.SETTINGS_DAMAGED | Status.UNCALIBRATED)
_LARGEST_STEP = 50
# 100 MWh, which few houses reach, and 800 MWh, which takes six years at full load.
_USUAL_COUNT, _LIKELY_COUNT = 1_000_000, 8_000_000


class _Clue(IntEnum):
    """The kinds of evidence for a word order, weakest first."""

    NONE = auto()
    UNLIKELY_COUNT = auto()
    IMPOSSIBLE_STATUS = auto()
    IMPOSSIBLE_COUNT = auto()
    PROOF = auto()


class WordOrder:
    """Detects and applies the word order, unless the user has forced low word first."""

    def __init__(self, evidence: Evidence, *, force_low_first: bool) -> None:
        """Start from the word order recorded in `evidence`, or else high word first."""
        self._evidence, self._is_forced = evidence, force_low_first
        shown = evidence.holds(Assumption.HIGH_WORD_FIRST)
        self._is_low_first = shown is False
        self._clue = _Clue.NONE if shown is None else _Clue.IMPOSSIBLE_COUNT
        self._seen: tuple[int | None, ...] = (None, None, None)
        self._last_step: bool | None = None

    @property
    def is_forced_wrongly(self) -> bool:
        """Whether the user has forced low word first on a meter that is high first."""
        shown = self._evidence.holds(Assumption.HIGH_WORD_FIRST)
        return self._is_forced and shown is True

    @property
    def is_low_first(self) -> bool:
        """Whether the low word is taken to come first."""
        return self._is_forced or self._is_low_first

    def decode(self, raw: int | None) -> int | None:
        """Return the true value of one that was read high word first."""
        if raw is None or raw == _ALL_ONES:
            return None
        return _swapped(raw) if self.is_low_first else raw

    def count(self, raw: int | None) -> int | None:
        """Decode a counter; an unusually large one is None until the order is known."""
        count = self.decode(raw)
        is_known = self._is_forced or self._clue is not _Clue.NONE
        return count if is_known or _size(count or 0) <= _USUAL_COUNT else None

    def observe(self, live: Live) -> None:
        """Update the word order from the status and counters of one poll."""
        seen = (live.status, live.active_energy, live.reactive_energy)
        if seen == self._seen:
            return
        before, self._seen = self._seen, seen
        counts = [count for count in seen[1:] if count not in (None, _ALL_ONES)]
        clue, by_counts = _judge_counts([count for count in counts if count])
        if by_counts is not None:
            self._weigh(clue, by_counts)
        if (by_status := _judge_status(live)) is not None:
            agree = by_status is by_counts
            self._weigh(_Clue.PROOF if agree else _Clue.IMPOSSIBLE_STATUS, by_status)
        if before[1] is not None and seen[1] is not None and before[1] != seen[1]:
            # One step could be a flipped bit in the other word.
            step = _judge_step(before[1], seen[1])
            if step is not None and step is self._last_step:
                self._weigh(_Clue.PROOF, step)
            self._last_step = step

    def _weigh(self, clue: _Clue, is_low_first: bool) -> None:
        if clue >= self._clue:
            self._clue, self._is_low_first = clue, is_low_first
            if clue > _Clue.UNLIKELY_COUNT:
                self._evidence.note(Assumption.HIGH_WORD_FIRST, not is_low_first)


def reread(count: int) -> int | None:
    """Return a count with its words swapped, if it seems a new meter's read wrongly."""
    is_misread = not count & 0xFFFF and 0 < count <= _USUAL_COUNT
    return _swapped(count) if is_misread else None


def _swapped(raw: int) -> int:
    return raw >> 16 | (raw & 0xFFFF) << 16


def _verdict(high_first_fits: bool, low_first_fits: bool) -> bool | None:
    """Return whether the low word comes first, if only one order fits."""
    return None if high_first_fits == low_first_fits else low_first_fits


def _size(count: int) -> int:
    # A counter that runs backwards in export goes on below zero.
    return min(count, (1 << 32) - count)


def _judge_counts(counts: Sequence[int]) -> tuple[_Clue, bool | None]:
    high = max(map(_size, counts), default=0)
    low = max((_size(_swapped(count)) for count in counts), default=0)
    verdict = _verdict(high <= HIGHEST_COUNT, low <= HIGHEST_COUNT)
    if verdict is not None:
        return _Clue.IMPOSSIBLE_COUNT, verdict
    return _Clue.UNLIKELY_COUNT, _verdict(high <= _LIKELY_COUNT, low <= _LIKELY_COUNT)


def _judge_status(live: Live) -> bool | None:
    if not (raw := live.status):
        return None
    impossible = _RESERVED_BITS
    if not (live.frequency_reclose_countdown or live.frequency_trip_countdown):
        impossible |= _FREQUENCY_TIMERS
    high, low = raw, _swapped(raw)
    if (verdict := _verdict(not high & impossible, not low & impossible)) is not None:
        return verdict
    if live.power_reclose_countdown or live.power_trip_countdown:
        return _verdict(not high & _DEVICE_FAULTS, not low & _DEVICE_FAULTS)
    return None


def _judge_step(before: int, now: int) -> bool | None:
    return _verdict(
        0 < now - before <= _LARGEST_STEP,
        0 < _swapped(now) - _swapped(before) <= _LARGEST_STEP,
    )
