"""Decides when a poll is read next, given how its last read went."""

from collections.abc import Mapping
import math

from ..bus import Priority
from ..bus.health import UnitHealth
from .base import Poll

DEFAULT_INTERVALS: Mapping[Priority, float] = {
    Priority.POWER: 0.15,
    # With a timeout and the longest reply on top, a state is under 1.5 s old.
    Priority.STATE: 0.8,
    Priority.READING: 5.0,
    Priority.SETTING: 60.0,
}
# A state that took longer than this to read has queued behind others.
_PROMPT_READ = 0.08
# A device that has just come on line repeats its states so many times more slowly,
# until everything on the bus has its first value.
_FIRST_ROUND_STRETCH = 3
_LONGEST_STRETCH = 20.0


class Pace:
    """The intervals of one unit's polls."""

    def __init__(self, unit: UnitHealth, intervals: Mapping[Priority, float]) -> None:
        """Go by the given seconds for each priority."""
        self._unit = unit
        self.intervals = intervals
        self.is_first_round = False
        """Whether polls that began with the unit's still wait for a first value."""

    def _keeps_alive(self, poll: Poll) -> bool:
        """Return whether the poll is what keeps the unit from tripping."""
        is_watchful = self._unit.longest_silence < math.inf
        return is_watchful and poll.always and poll.priority is Priority.STATE

    def interval(self, poll: Poll) -> float:
        """Return the seconds from one read to the next, on a free wire."""
        interval = self.intervals[poll.priority]
        # With polling turned off, an interval of its own does not count either.
        if poll.interval is not None and interval < math.inf:
            return poll.interval
        if poll.priority is not Priority.STATE:
            return interval
        if self.is_first_round:
            # An interval that is long already leaves the wire free enough.
            usual = min(interval, DEFAULT_INTERVALS[Priority.STATE])
            interval = max(interval, usual * _FIRST_ROUND_STRETCH)
        if self._keeps_alive(poll):
            return min(interval, self._unit.longest_interval)
        return interval

    def next_due(self, poll: Poll, was_due: float, now: float) -> float:
        """Return when to repeat a read that has just succeeded."""
        interval = self.interval(poll)
        if poll.priority is not Priority.STATE:
            # A read that had to queue is not followed by another at once.
            return max(was_due + interval, now + interval / 3)
        # States that queued together thus spread out, and stop queueing.
        due = max(was_due, now - _PROMPT_READ) + interval
        if self.is_first_round and not self._keeps_alive(poll):
            # On a crowded wire the interval no longer holds a state back.
            stretch = min(_FIRST_ROUND_STRETCH * (now - was_due), _LONGEST_STRETCH)
            return max(due, now + stretch)
        return due
