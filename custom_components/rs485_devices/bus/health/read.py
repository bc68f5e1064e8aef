"""Decides when a read is retried, and when its reply is believed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto

from modbus_connection import ModbusError

from ..request import Priority, Request
from ..transport_errors import AmbiguousReplyError, BusBusyError, Outcome
from .bus_health import Attempt, BusHealth
from .unit_health import UnitHealth

# An ever-changing value is accepted after this many reads with no stray frame.
_READS_OF_A_MOVING_VALUE = 3
# Each try may make a new connection, if the other end keeps hanging up.
_WARM_UP_TRIES = 10

_are_settings = ContextVar("are_settings", default=False)


@contextmanager
def reading_settings() -> Iterator[None]:
    """Make the enclosed reads confirm any changed value with a second read."""
    token = _are_settings.set(True)
    try:
        yield
    finally:
        _are_settings.reset(token)


class _Doubt(Enum):
    """A reason not to believe a changed reply at once."""

    LATE_REPLY = auto()
    DUPLICATE = auto()
    STRAY_FRAMES = auto()
    CHANGED_SETTING = auto()


class Read:
    """One read of one or more requests, from its first try to a believed reply.

    An unchanged reply is believed at once. So is a changed one, unless there is reason
    for doubt: then the line is drained, and the read repeated until replies agree.
    """

    def __init__(
        self, health: BusHealth, unit: UnitHealth, requests: Sequence[Request]
    ) -> None:
        """Initialize a read that has not been tried yet."""
        self._health, self._trust = health, health.trust
        self._unit, self._requests = unit, requests
        self._has_retried = self._met_duplicate = False
        self._unheard = self._tries = self._strays = 0
        self._replies: list[list[int]] = []
        self._doubts: set[_Doubt] = set()
        self._needed = 1
        """How many equal replies in a row it takes to believe the latest."""
        self._clean: list[list[list[int]]] = []
        """The doubted replies during which no stray frame came."""

    def begin_try(self) -> None:
        """Forget the last try's replies, and the doubts about them."""
        self._replies, self._doubts, self._needed = [], set(), 1

    def before(self, request: Request) -> None:
        """Once a reply has come twice, have the line drained before each request."""
        if self._met_duplicate:
            self._trust.drain(self._unit, request)

    def note_reply(self, request: Request, reply: list[int]) -> None:
        """Record a reply, and check whether it may be late, repeated or foreign."""
        unit, doubts = self._unit, self._doubts
        self._replies.append(reply)
        before, unit.last_reply = unit.last_reply, (request, reply)
        if (known := unit.last_read.get(request)) == reply:
            return
        # If N late replies may still come, N + 1 equal replies include a real one.
        if late := self._trust.late_lookalikes(unit, request):
            doubts.add(_Doubt.LATE_REPLY)
        # Blocks often hold equal values: a first read is suspect only if too quick.
        is_same = before and before[1] == reply and before[0] != request
        if is_same and (known is not None or unit.last_delay < 0):
            doubts.add(_Doubt.DUPLICATE)
            self._met_duplicate = True
        if self._trust.hears_strays:
            doubts.add(_Doubt.STRAY_FRAMES)
        if known is not None and _are_settings.get():
            doubts.add(_Doubt.CHANGED_SETTING)
        self._needed = max(self._needed, 1 + late, 1 + bool(doubts))

    def is_retried(self, error: ModbusError, attempt: Attempt) -> bool:
        """Return whether to try again after an error; most get one retry."""
        if isinstance(error, BusBusyError):
            return False
        if self._health.was_unheard:
            self._unheard += 1
            return self._unheard < _WARM_UP_TRIES
        is_first, self._has_retried = not self._has_retried, True
        unit, outcome = self._unit, Outcome.of(error)
        if not is_first or attempt.is_search:
            return False
        if outcome is Outcome.REFUSAL:
            # If these registers were read before, the exception may be a stale reply.
            was_read = all(request in unit.last_read for request in self._requests)
            return was_read or self._trust.hears_strays
        is_awaited = attempt.priority <= Priority.COMMAND and unit.misses == 1
        is_worth_it = is_awaited or not unit.is_silent
        return is_worth_it and outcome not in (Outcome.ECHO, Outcome.NOT_CONNECTED)

    def is_believed(self) -> bool:
        """Return whether the replies need no re-read; drain if they may be stale."""
        if self._doubts - {_Doubt.CHANGED_SETTING}:
            self._trust.drain(self._unit, self._requests[-1])
        self._strays = self._trust.strays[self._unit.unit_id]
        return not self._doubts

    def is_confirmed(self) -> bool:
        """After the drain, return whether enough replies agree; raise if none will."""
        clean, needed = self._clean, self._needed
        self._tries += 1
        if self._trust.strays[self._unit.unit_id] == self._strays:
            clean.append(self._replies)
            if clean[-needed:] == [self._replies] * needed:
                return True
            may_move = self._doubts == {_Doubt.STRAY_FRAMES}
            if may_move and len(clean) == _READS_OF_A_MOVING_VALUE:
                return True
        if self._tries >= needed + 2:
            raise AmbiguousReplyError("the replies do not agree")
        return False

    def accept(self) -> list[int]:
        """Keep the latest replies as the unit's known values, and return the words."""
        unit = self._unit
        for request, reply in zip(self._requests, self._replies, strict=True):
            if reply != unit.last_read.get(request):
                unit.last_read[request] = reply
                unit.revision += 1
        return [word for reply in self._replies for word in reply]
