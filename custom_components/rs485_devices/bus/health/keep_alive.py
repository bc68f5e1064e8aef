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
    asked_at: float = -math.inf
    """When it last had a turn, answered or not."""
    misses: int = 0
    """The requests that have failed to put it off."""
    longest_try: float = 0.0
    """The longest that any of them was waited for."""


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
                at=asked_at + unit.longest_silence,
                overdue_at=asked_at + unit.longest_interval,
                asked_at=asked_at,
            )

    def note_miss(self, unit: UnitHealth, waited: float) -> None:
        """Note that a unit did not answer within so many seconds."""
        if (deadline := self._deadlines.get(unit.unit_id)) is not None:
            deadline.asked_at = self._clock()
            deadline.misses += 1
            deadline.longest_try = max(deadline.longest_try, waited)

    def note_slow_link(self, wait_needed: float) -> None:
        """Give the units that never got so long a wait a new chance.

        They may have heard every request, and so be running still.
        """
        now = self._clock()
        for deadline in self._deadlines.values():
            is_recent = now - deadline.overdue_at < limits.SECOND_CHANCE_WITHIN
            if deadline.misses and deadline.longest_try < wait_needed and is_recent:
                deadline.misses = 0
                deadline.at = max(deadline.at, now + limits.SECOND_CHANCE)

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

    def overdue_rank(self, unit: UnitHealth) -> float | None:
        """Return a rank, if the unit's next request must overtake all but stops.

        The one unasked for longest goes first, so that none can crowd out another.
        """
        deadline = self._deadlines.get(unit.unit_id)
        if deadline is None or (deadline.misses and unit.state is UnitState.SILENT):
            return None
        return deadline.asked_at if self._clock() >= deadline.overdue_at else None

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

    def spare_time(self, turn: float, without: int | None = None) -> float:
        """Return how long the wire may be held, for all to get a turn in time after."""
        now = self._clock()
        due = sorted(
            deadline.at
            for unit_id, deadline in self._deadlines.items()
            if unit_id != without and deadline.at > now
        )
        spare = (at - now - ahead * turn for ahead, at in enumerate(due))
        return min(spare, default=math.inf)
