"""Keeps units from going unasked for longer than they tolerate."""

from collections.abc import Callable
from dataclasses import dataclass
import math

from . import limits
from .states import UnitHealth, UnitState


@dataclass(slots=True)
class Deadline:
    """When a unit trips its machine, unless it hears a request."""

    at: float = -math.inf
    overdue_at: float = -math.inf
    """From when its requests overtake the others."""
    misses: int = 0
    """The requests that have failed to put it off."""


class KeepAlive:
    """Knows when each such unit, a soft starter say, would trip its machine."""

    def __init__(self, clock: Callable[[], float], known: dict[int, Deadline]) -> None:
        """Go on with the deadlines by unit id, which run on through a reload."""
        self._clock = clock
        self._deadlines = known

    def note_answer(self, unit: UnitHealth, asked_at: float) -> None:
        """Note when a unit last heard a request."""
        if unit.longest_silence < math.inf:
            self._deadlines[unit.unit_id] = Deadline(
                asked_at + unit.longest_silence, asked_at + unit.longest_interval
            )

    def note_miss(self, unit: UnitHealth) -> None:
        """Note that a unit did not answer."""
        if (deadline := self._deadlines.get(unit.unit_id)) is not None:
            deadline.misses += 1

    def expect(self, unit: UnitHealth) -> None:
        """Make a unit overdue that may have been running unasked."""
        if unit.longest_silence < math.inf:
            deadline = self._deadlines.setdefault(unit.unit_id, Deadline())
            now = deadline.overdue_at = self._clock()
            if not self.may_yet_trip(unit):
                deadline.at = now + unit.longest_silence - unit.longest_interval

    @property
    def may_any_trip(self) -> bool:
        """Whether some unit can still be spared a trip."""
        return any(each.at > self._clock() for each in self._deadlines.values())

    def may_yet_trip(self, unit: UnitHealth) -> bool:
        """Return whether reaching the unit soon can still spare it a trip."""
        deadline = self._deadlines.get(unit.unit_id)
        return deadline is not None and deadline.at > self._clock()

    def overdue_rank(self, unit: UnitHealth) -> int | None:
        """Return a rank, if the unit's next request must overtake all but stops.

        The lowest goes first, so that dead starters cannot crowd out a live one.
        """
        deadline = self._deadlines.get(unit.unit_id)
        if deadline is None or unit.state is UnitState.SILENT:
            return None
        return deadline.misses if self._clock() >= deadline.overdue_at else None

    def shared_wait(self, unit: UnitHealth) -> float:
        """Return a poll's wait while others are missing, any of which may be alive."""
        now = self._clock()
        missing = sum(
            deadline.misses > 0 and deadline.at > now and each != unit.unit_id
            for each, deadline in self._deadlines.items()
        )
        if not missing or not self.may_yet_trip(unit):
            return math.inf
        return max(limits.KEEP_ALIVE_ROUND / (missing + 1), limits.BRIEF_TIMEOUT)

    def longest_wait(self, unit_id: int | None = None) -> float:
        """Return how long a request may hold the wire before another unit trips."""
        now, margin = self._clock(), limits.KEEP_ALIVE_MARGIN
        left = (d.at - now for each, d in self._deadlines.items() if each != unit_id)
        return max(min((s for s in left if s > 0), default=math.inf) - margin, margin)
