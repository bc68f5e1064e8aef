"""Chooses timeouts, limits probes of absent units, and decides when to reconnect."""

from collections.abc import Callable
from enum import StrEnum, auto
import math
from typing import NamedTuple
from weakref import WeakSet

from ..line import DEFAULT_TIMEOUT, Framing, Line
from ..request import LONGEST_EXCHANGE, Priority, Request
from ..transport_errors import Outcome
from .round_trip import RoundTrip
from .trust import Trust
from .unit_health import UnitHealth

LONGEST_TIMEOUT = 4.0
"""The most that a network's default timeout grows to."""
SHORT_TIMEOUT = 0.2
"""The shortest timeout of a poll to a unit that is answering."""
COMMAND_WAIT = 1.5
"""A command that has not got the wire by then is refused rather than sent late."""
PROBE_SHARE = 0.2
"""The share of the wire that unanswered probes may take."""
# With more absent units than this, only one probe in as many waits the full timeout.
_MANY_ABSENT = 8
_BRIEF_TIMEOUT = 0.06
WARM_UP_TIME = 2.0
"""How long a gateway may hear nothing on a new connection."""
_RECONNECT_INTERVAL = 5.0


class LinkState(StrEnum):
    """How the port or connection is doing, as the panel and the diagnostics show it."""

    UP = auto()
    SUSPECT = auto()
    """The last request got no usable reply."""
    DROPPED = auto()
    """The connection failed once; a reconnect usually fixes that."""
    DOWN = auto()


class Attempt(NamedTuple):
    """The priority and timeout with which one request is sent."""

    priority: Priority
    timeout: float
    is_search: bool = False
    """Whether a timeout is expected, as in a bus scan, and is no fault of the link."""


class BusHealth:
    """Tracks replies and timeouts on one bus, to choose timeouts and reconnects."""

    def __init__(self, line: Line, clock: Callable[[], float]) -> None:
        """Initialize the health of a bus on which nothing has answered yet."""
        self._line = line
        self._clock = clock
        learns = line.is_networked and line.timeout == DEFAULT_TIMEOUT
        longest = LONGEST_TIMEOUT if learns else line.timeout
        self.round_trip = RoundTrip(line.timeout, longest)
        self.trust = Trust(line, clock)
        self.link_state = LinkState.UP
        self.is_silent = True
        """Whether no reply has come since the start, or an answering unit's miss."""
        self.was_unheard = False
        """Whether the last request timed out while the gateway was warming up."""
        self._probes_resume_at = self._opened_at = self._reconnected_at = -math.inf
        self._misses_in_a_row = 0
        self._absent = WeakSet[UnitHealth]()
        self.watchdogs: dict[int, UnitHealth] = {}
        """The units that have a communication watchdog, by address."""

    @property
    def timeout(self) -> float:
        """The bus's timeout: the user's, or what a network's delay calls for."""
        return self.round_trip.timeout

    @property
    def patient_timeout(self) -> float:
        """The longest allowed timeout while nothing answers, or else the usual one."""
        return self.round_trip.longest if self.is_silent else self.timeout

    @property
    def command_wait(self) -> float:
        """How long a command may wait for the bus lock; longer on a slow link."""
        turn = self._line.wire_time(LONGEST_EXCHANGE) + 2 * self.round_trip.measured
        return max(COMMAND_WAIT, 2 * turn)

    @property
    def probes_resume_at(self) -> float:
        """The earliest time for the next probe; no limit while nothing answers."""
        return -math.inf if self.is_silent else self._probes_resume_at

    @property
    def is_warming_up(self) -> bool:
        """Whether the connection is so new that its gateway may not be listening."""
        return self._clock() - self._opened_at < WARM_UP_TIME

    def is_probed(self, unit: UnitHealth) -> bool:
        """Return whether a unit may be absent, so that its polls are rate-limited."""
        may_be_absent = unit.misses > 1 or not unit.has_answered
        return may_be_absent and not unit.is_watching(self._clock())

    def watchdogs_at_risk(self) -> bool:
        """Return whether a round of keep-alives takes longer than their interval."""
        units = [u for u in self.watchdogs.values() if u.is_watching(self._clock())]
        turns = [self._line.gap + (unit.usual_delay or 0) for unit in units]
        # The request that has the wire when the round falls due counts too.
        round_time = sum(turns) + max(turns, default=0)
        return any(round_time > unit.keep_alive_interval for unit in units)

    def plan_read(
        self, unit: UnitHealth, priority: Priority, search_timeout: float | None = None
    ) -> Attempt:
        """Choose the timeout of a read; a search asks for its own."""
        timeout, backed_off = self.timeout, self.round_trip.backed_off
        if search_timeout is not None:
            timeout = max(search_timeout, self._least_wait(unit, 0))
        elif priority <= Priority.COMMAND:
            if not unit.has_answered:
                timeout = self.patient_timeout
        elif backed_off and (unit.has_missed or not self.is_silent):
            timeout = max(timeout, backed_off)
        elif unit.usual_delay is not None and not unit.misses:
            timeout = self._least_wait(unit, SHORT_TIMEOUT)
        elif self._is_probe_brief(unit):
            timeout = self._least_wait(unit, _BRIEF_TIMEOUT)
        return Attempt(priority, self._capped(timeout), search_timeout is not None)

    def plan_write(self, priority: Priority) -> Attempt:
        """Choose the timeout of a write, which a device may be slow to answer."""
        return Attempt(priority, self._capped(self.timeout, DEFAULT_TIMEOUT))

    def expect(self, unit: UnitHealth) -> None:
        """Note that a unit answered before a restart, so its watchdog may be armed."""
        unit.has_answered = True
        if unit.watchdog < math.inf:
            unit.heard_at = self._clock() - unit.keep_alive_interval
            self.watchdogs[unit.unit_id] = unit

    def note_opening(self) -> None:
        """Note that the next request makes a new connection."""
        if self._line.is_networked:
            self._opened_at = self._clock()

    def note_answer(self, unit: UnitHealth, request: Request, sent_at: float) -> None:
        """Record a reply or an exception response, and update the round-trip time."""
        delay = self._clock() - sent_at - self._line.exchange_time(request)
        # A late reply comes at any moment, and a request's own at the usual one.
        is_punctual = abs(delay - (unit.usual_delay or 0)) < _BRIEF_TIMEOUT / 2
        longest_lag = 0.0 if is_punctual else self._capped(self.patient_timeout)
        lag = self.trust.note_answer(unit, request, sent_at, longest_lag)
        # An answer that may be an earlier request's is no sample (Karn's rule).
        if lag is None:
            self.round_trip.note_sample(delay)
        elif self.is_silent:
            self.round_trip.note_guess(delay + lag)
        if unit.misses:
            self._absent.discard(unit)
        unit.note_answer(sent_at, delay)
        if unit.watchdog < math.inf:
            self.watchdogs[unit.unit_id] = unit
        self.is_silent = False
        self._note_link_up()

    def note_cancelled(
        self, unit: UnitHealth, request: Request, sent_at: float
    ) -> bool:
        """Record a request cancelled after sending; return whether to reconnect."""
        self.trust.note_miss(unit, request, sent_at, self.timeout)
        self.trust.drain(unit, request)
        return request.is_write and self._line.is_networked

    def note_miss(
        self,
        unit: UnitHealth,
        request: Request,
        attempt: Attempt,
        outcome: Outcome,
        sent_at: float,
    ) -> bool:
        """Record a request that got no answer, and return whether to reconnect."""
        now, is_timeout = self._clock(), outcome is Outcome.TIMEOUT
        was_answering = unit.has_answered and not unit.has_missed
        self.was_unheard = is_timeout and sent_at - self._opened_at < WARM_UP_TIME
        unit.missed_at = now
        self._note_link(outcome)
        if outcome is not Outcome.NOT_CONNECTED:
            self.trust.note_miss(unit, request, sent_at, self.timeout)
        # TCP would go on sending a write. That is harmless only for a repeated stop.
        is_stuck = is_timeout and request.is_write and self._line.is_networked
        is_stuck &= was_answering or attempt.priority is not Priority.STOP
        self.is_silent |= was_answering and not attempt.is_search
        if is_timeout and self.is_silent and not attempt.is_search:
            self.round_trip.back_off(attempt.timeout)
        if self.was_unheard:
            return is_stuck
        unit.misses += 1
        is_poll = attempt.priority > Priority.COMMAND and not attempt.is_search
        if is_poll and self.is_probed(unit) and not self.is_silent:
            self._probes_resume_at = sent_at + (now - sent_at) / PROBE_SHARE
        if unit.is_silent and not attempt.is_search:
            self._absent.add(unit)
        return is_stuck or self._seems_hung(attempt, outcome, was_answering)

    def _note_link_up(self) -> None:
        self.link_state, self.was_unheard = LinkState.UP, False
        self._misses_in_a_row = 0
        self._opened_at = self._reconnected_at = -math.inf

    def _note_link(self, outcome: Outcome) -> None:
        if outcome in (Outcome.GATEWAY_ERROR, Outcome.ECHO):
            self._note_link_up()
        elif outcome in (Outcome.TIMEOUT, Outcome.GARBLED):
            self.link_state = LinkState.SUSPECT
        elif self.link_state in (LinkState.DROPPED, LinkState.DOWN):
            self.link_state = LinkState.DOWN
        else:
            self.link_state = LinkState.DROPPED

    def _seems_hung(self, attempt: Attempt, outcome: Outcome, is_news: bool) -> bool:
        """Return whether to reconnect, as a gateway can hang with its socket open."""
        if attempt.is_search or outcome not in (Outcome.TIMEOUT, Outcome.GARBLED):
            return False
        self._misses_in_a_row += 1
        # A command's read gets only one retry, so reconnect before it.
        needed = 1 if is_news and attempt.priority <= Priority.COMMAND else 2
        is_due = self._clock() - self._reconnected_at >= _RECONNECT_INTERVAL
        if is_hung := self.is_silent and is_due and self._misses_in_a_row >= needed:
            self._reconnected_at = self._clock()
        return is_hung

    def _is_probe_brief(self, unit: UnitHealth) -> bool:
        return (
            len(self._absent) > _MANY_ABSENT
            and self.is_probed(unit)
            and not (unit.misses and (unit.misses + unit.unit_id) % _MANY_ABSENT == 0)
            # A gateway waits out its own timeout, however soon we give up.
            and self._line.framing is not Framing.MODBUS_TCP
        )

    def _least_wait(self, unit: UnitHealth, floor: float) -> float:
        """Return twice the unit's slowest delay, from `floor` to the bus's timeout."""
        delay = max(unit.slowest_delay, self.round_trip.usual)
        return min(max(2 * delay, floor), self.timeout)

    def _capped(self, timeout: float, floor: float = SHORT_TIMEOUT) -> float:
        """Shorten a timeout so that no unit's watchdog expires during the wait."""
        floor = max(floor, 2 * self.round_trip.usual)
        if timeout <= floor:
            return timeout
        now = self._clock()
        left = [u.trips_at - now for u in self.watchdogs.values() if u.trips_at > now]
        share = min(left, default=math.inf) / (len(left) + 1)
        return min(timeout, max(share, floor))
