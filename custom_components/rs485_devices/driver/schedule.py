"""Decides when a poll is read next, and at which priority. It does no I/O."""

from collections.abc import Mapping
import math

from ..bus import Priority
from ..bus.health.unit_health import UnitHealth
from .base import Poll

DEFAULT_INTERVALS: Mapping[Priority, float] = {
    Priority.POWER: 0.15,
    # With a timeout and the longest reply on top, a state is under 1.5 s old.
    Priority.STATE: 0.8,
    Priority.READING: 5.0,
    Priority.SETTING: 60.0,
}
FAILURES_UNTIL_UNAVAILABLE = 3
FIRST_RETRY, LONGEST_RETRY = 0.5, 8.0
# A state that took longer than this to read has queued behind others.
_PROMPT_READ = 0.08


def retry_delay(unit: UnitHealth, failures: int, now: float) -> float:
    """Return the back-off after so many failures; short while a watchdog still runs."""
    is_urgent = unit.misses and unit.is_watching(now)
    doublings = min(failures - 1, 1 if is_urgent else 10)
    return min(FIRST_RETRY * 2.0**doublings, LONGEST_RETRY)


class Schedule:
    """The due time and the failures of one poll."""

    def __init__(
        self, poll: Poll, unit: UnitHealth, intervals: Mapping[Priority, float]
    ) -> None:
        """Create a poll's schedule; `intervals` has the seconds for each priority."""
        self.poll = poll
        self.intervals = intervals
        self._unit = unit
        self.due = math.inf
        self.failures = 0
        self.has_run = False

    @property
    def interval(self) -> float:
        """The seconds from one read to the next, on a free wire."""
        poll, interval = self.poll, self.intervals[self.poll.priority]
        # With polling turned off, an interval of its own does not count either.
        if poll.interval is not None and interval < math.inf:
            return poll.interval
        if poll.always and poll.priority is Priority.STATE:
            return min(interval, self._unit.keep_alive_interval)
        return interval

    def priority(self, first: Priority) -> Priority:
        """Return the priority of the next read; the first is at least this urgent."""
        return self.poll.priority if self.has_run else min(self.poll.priority, first)

    def note_success(self, was_due: float, now: float) -> None:
        """Set the next due time after a read that has worked."""
        self.failures, self.has_run, interval = 0, True, self.interval
        if self.poll.priority is Priority.STATE:
            # States that queued together thus spread out, and stop queueing.
            self.due = max(was_due, now - _PROMPT_READ) + interval
        else:
            # A read that had to queue is not followed by another at once.
            self.due = max(was_due + interval, now + interval / 3)

    def note_failure(self, now: float) -> None:
        """Set the next due time after a read that has failed."""
        self.failures, self.has_run = self.failures + 1, True
        self.due = now + retry_delay(self._unit, self.failures, now)

    def outlasts_doubt(self, age: float) -> bool:
        """Return whether a value of this age is not yet stale, if replies disagree."""
        return age < self.interval + LONGEST_RETRY
