"""Decides when a connection has hung, and allows for one that is still warming up."""

from collections.abc import Callable
import math

from ..line import Line
from ..request import Request
from . import limits
from .states import (
    UNIT_RULES,
    Attempt,
    LinkState,
    Outcome,
    UnitHealth,
    UnitState,
    next_link_state,
)


class ConnectionHealth:
    """The state of the port or connection.

    A gateway can hang with its socket open, and one bad byte count can hang the
    shared connection's parser. Only a new connection helps then. But some gateways
    hear nothing for a moment after each, so renewing too soon never ends.
    """

    def __init__(self, line: Line, clock: Callable[[], float]) -> None:
        """Start before the first connection."""
        self._line = line
        self._clock = clock
        self.state = LinkState.UP
        self.was_unheard = False
        """Whether the last request went too soon, so that its miss means nothing."""
        self._has_answered = False
        self._timeouts = 0
        self._opened_at = self._renewed_at = -math.inf

    @property
    def is_warming_up(self) -> bool:
        """Whether the gateway may not be listening yet."""
        return self._was_warming_up(self._clock())

    def note_opening(self) -> None:
        """Note that the next request makes a new connection."""
        self._opened_at, self._has_answered = self._clock(), False

    def note_reply(self) -> None:
        """Note that something has answered, which proves the connection."""
        self.state, self.was_unheard = LinkState.UP, False
        self._has_answered, self._timeouts = True, 0

    def repeats_unheard(self, tries: int) -> bool:
        """Return whether to ask again, since the gateway was not listening yet."""
        # Each try may make a new connection, if the other end keeps hanging up.
        return self.was_unheard and tries < limits.WARM_UP_TRIES

    def note_miss(
        self,
        unit: UnitHealth,
        request: Request,
        attempt: Attempt,
        outcome: Outcome,
        sent_at: float,
    ) -> bool:
        """Take a request that went unanswered, and return whether to reconnect."""
        self.state = next_link_state(self.state, outcome)
        # A poll comes again anyway, and need not wait a long timeout twice.
        was_too_soon = self._was_warming_up(
            self._clock() if attempt.is_poll else sent_at
        )
        self.was_unheard = outcome is Outcome.TIMEOUT and was_too_soon
        if outcome is Outcome.CANCELLED or outcome is Outcome.TIMEOUT:
            # TCP would keep trying, and might deliver the write much later.
            if request.is_write and self._line.is_networked:
                return self._renew()
        elif self.state is LinkState.UP:
            self.note_reply()
        if outcome not in (Outcome.TIMEOUT, Outcome.GARBLED) or was_too_soon:
            return False
        # In a search, silence is the usual answer.
        self._timeouts += not attempt.is_search
        return self._seems_hung(unit, attempt) and self._renew()

    def _was_warming_up(self, at: float) -> bool:
        is_new = at - self._opened_at < limits.WARM_UP_TIME
        return is_new and self._line.is_networked and not self._has_answered

    def _seems_hung(self, unit: UnitHealth, attempt: Attempt) -> bool:
        is_recent = self._clock() - self._renewed_at < limits.RECONNECT_INTERVAL
        if self._line.is_networked or self._line.shared:
            # The one repeat that a caller's read gets needs a sound connection.
            is_awaited = not (attempt.is_poll or attempt.is_search or unit.misses)
            if is_awaited and self._has_answered and unit.state is not UnitState.NEW:
                return True
            is_second_sign = self._timeouts > 1 or is_recent
            if UNIT_RULES[unit.state].is_answer_expected and is_second_sign:
                return True
        return self._timeouts >= limits.TIMEOUTS_UNTIL_RECONNECT and not is_recent

    def _renew(self) -> bool:
        self.state, self._timeouts = LinkState.RENEWED, 0
        self._renewed_at = self._clock()
        return True
