"""Plans each request by the states of one bus's link and units, and moves them on."""

from collections.abc import Callable
from dataclasses import dataclass, field
import math

from ..line import DEFAULT_TIMEOUT, Framing, Line
from ..request import LONGEST_EXCHANGE, Request
from . import limits
from .connection import ConnectionHealth
from .doubts import Doubts
from .keep_alive import Deadline, KeepAlive
from .late_replies import LateReplies
from .round_trip import RoundTrip
from .states import UNIT_RULES, Attempt, Outcome, UnitHealth, UnitState, Wait


@dataclass(frozen=True, slots=True)
class LinkHistory:
    """What is still true of a port when a form's bus closes, or a bus reloads."""

    late: LateReplies = field(default_factory=LateReplies)
    round_trip: RoundTrip = field(default_factory=RoundTrip)
    deadlines: dict[int, Deadline] = field(default_factory=dict)


class BusHealth:
    """The state machine of one bus; docs/architecture.md has its tables."""

    def __init__(
        self, line: Line, clock: Callable[[], float], history: LinkHistory | None = None
    ) -> None:
        """Go on from what is known of the port."""
        history = history or LinkHistory()
        self._line = line
        self._clock = clock
        self._learns = line.is_networked and line.timeout == DEFAULT_TIMEOUT
        self.round_trip = history.round_trip
        self.connection = ConnectionHealth(line, clock)
        self.doubts = Doubts(clock, history.late)
        self.keep_alive = KeepAlive(clock, history.deadlines)
        self._vain_probe_at, self._vain_probe_cost = -math.inf, 0.0

    # How long to wait

    @property
    def timeout(self) -> float:
        """The bus's timeout: the user's, or else what the network's delay calls for."""
        if not self._learns:
            return self._line.timeout
        return min(
            max(self.round_trip.longest, DEFAULT_TIMEOUT), limits.LONGEST_TIMEOUT
        )

    @property
    def may_be_slow(self) -> bool:
        """Whether silence may only mean a slow network, since nothing has answered."""
        return self._learns and not self.round_trip.is_known(self._clock())

    @property
    def command_wait(self) -> float:
        """How long a command may wait for the wire; longer where every turn is long."""
        turn = self._line.wire_time(LONGEST_EXCHANGE) + 2 * self.round_trip.usual
        if self._is_round_trip_lost:
            turn += limits.LONGEST_TIMEOUT
        return max(limits.COMMAND_WAIT, 2 * turn)

    def plan_request(self, unit: UnitHealth, request: Request) -> Attempt:
        """Plan a request that somebody waits for."""
        is_first_read = unit.state is UnitState.NEW and not request.is_write
        is_long = is_first_read and self.may_be_slow
        timeout = limits.LONGEST_TIMEOUT if is_long else self.timeout
        return Attempt(self._tolerable(unit, timeout), unit.state)

    def plan_search(self, unit: UnitHealth, timeout: float) -> Attempt:
        """Plan one try at an address where nothing may be."""
        timeout = max(timeout, self._least_wait(unit, self.timeout))
        return Attempt(self._tolerable(unit, timeout), unit.state, is_search=True)

    def plan_poll(self, unit: UnitHealth, queued: float = 0.0) -> Attempt:
        """Plan a poll, which has queued for so long behind other units' probes."""
        state, resume_at, now = unit.state, unit.resting_until, self._clock()
        rule = UNIT_RULES[state]
        timeout = full = self.timeout
        if self.probe_queue(unit) is not None:
            pause = self._vain_probe_cost * (1 / rule.probe_share - 1)
            resume_at = max(resume_at, self._vain_probe_at + pause)
            if self._is_probe_brief(unit, queued):
                timeout = limits.BRIEF_TIMEOUT
        elif rule.wait is not Wait.FULL:
            timeout *= limits.SHORT_SHARE
        if unit.longest_silence < math.inf:
            timeout = min(timeout, self.keep_alive.shared_wait(unit))
        if state is not UnitState.NEW and self._is_round_trip_lost:
            timeout = max(timeout, self._long_wait(unit))
        return Attempt(
            self._tolerable(unit, max(timeout, self._least_wait(unit, full))),
            state,
            is_poll=True,
            delay=max(resume_at - now, 0.0),
            states_first=unit.misses > 0 and timeout > limits.BRIEF_TIMEOUT,
        )

    def probe_queue(self, unit: UnitHealth) -> UnitState | None:
        """Return the queue in which a unit is looked for, if it may well be absent."""
        is_probed = UNIT_RULES[unit.state].wait is Wait.PROBE
        return (
            unit.state if is_probed and not self.keep_alive.may_yet_trip(unit) else None
        )

    def reply_deadline(self, last_byte_at: float, timed_out_at: float) -> float:
        """Return when to give up on a reply of which a part has come."""
        return min(last_byte_at + limits.PIECE_GAP, timed_out_at + self._line.timeout)

    # When to repeat

    def repeats_read(
        self, unit: UnitHealth, attempt: Attempt, outcome: Outcome
    ) -> bool:
        """Return whether an unanswered read is tried a second time."""
        if outcome in (Outcome.ECHO, Outcome.NOT_CONNECTED):
            return False
        if attempt.state is UnitState.NEW:
            return not attempt.is_poll
        return unit.state is not UnitState.SILENT

    def must_hand_on(self, unit: UnitHealth) -> bool:
        """Return whether one more read in this turn may let another unit trip."""
        turn = self.round_trip.usual
        # The read, the quiet after it, and the other unit's request
        return self.keep_alive.spare_time(turn, unit.unit_id) < 3 * turn

    def lets_command_pass(self) -> bool:
        """Return whether overdue polls can wait, on a link so slow that they queue."""
        turn = self.round_trip.usual
        return turn > limits.SLOW_TURN and self.keep_alive.spare_time(turn) > 3 * turn

    def retry_delay(self, unit: UnitHealth, failures: int) -> float:
        """Return the pause after a poll or an identification has failed so often."""
        is_urgent = unit.misses and self.keep_alive.may_yet_trip(unit)
        doublings = min(failures - 1, 1 if is_urgent else 10)
        return min(limits.FIRST_RETRY * 2.0**doublings, limits.LONGEST_RETRY)

    # What happened

    def expect(self, unit: UnitHealth) -> None:
        """Note that a unit answered before the last stop, so that it goes first."""
        unit.state = UnitState.EXPECTED
        self._vain_probe_at, self._vain_probe_cost = self._clock(), self.timeout
        self.keep_alive.expect(unit)

    def rest(self, unit: UnitHealth) -> None:
        """Hold a unit's polls back: a late reply drains, and others get the wire."""
        unit.resting_until = self._clock() + min(
            self.timeout, unit.longest_interval / 4
        )

    def await_further_reply(self, unit: UnitHealth, request: Request) -> None:
        """Keep the wire quiet for a reply that another frame may have held up."""
        margin = self._reply_margin(unit)
        if self.may_agree_by_chance(unit, request):
            margin = max(margin, min(unit.latency, self.timeout))
        wait = 1.5 * self._line.exchange_time(request) + margin
        self.doubts.quiet_until = self._clock() + wait

    def may_agree_by_chance(self, unit: UnitHealth, request: Request) -> bool:
        """Return whether two foreign replies can come before the first of ours."""
        is_far = (unit.usual_latency or 0) > 2 * self._line.exchange_time(request)
        return is_far and self.doubts.hears_others

    def record(
        self,
        unit: UnitHealth,
        request: Request,
        attempt: Attempt,
        outcome: Outcome,
        elapsed: float,
    ) -> bool:
        """Take the outcome of a request, and return whether to reconnect."""
        now = self._clock()
        if outcome is Outcome.ANSWER or outcome is Outcome.REFUSAL:
            self.connection.note_reply()
            self._note_answer(unit, request, outcome, now - elapsed, now)
            return False
        is_hung = self.connection.note_miss(
            unit, request, attempt, outcome, now - elapsed
        )
        if outcome is not Outcome.NOT_CONNECTED:
            # A gateway's error is a reply, but the unit's own may still follow.
            window = max(limits.LATE_REPLY_WINDOW, 4 * self.timeout)
            self.doubts.late.expect(unit.unit_id, request, now + window)
            self.keep_alive.note_miss(unit, elapsed)
        if outcome is Outcome.CANCELLED:
            self._await_reply(unit, now - elapsed + self._line.exchange_time(request))
            return is_hung
        if attempt.is_poll and self.probe_queue(unit) is not None:
            # While nothing answers, there is nobody to leave the wire to.
            is_free = self._is_round_trip_lost and unit.state is not UnitState.NEW
            self._vain_probe_at, self._vain_probe_cost = (
                now,
                0.0 if is_free else elapsed,
            )
        if outcome is Outcome.TIMEOUT:
            self.round_trip.note_timeout(unit.unit_id, now)
            if self.connection.was_unheard:
                return is_hung
        unit.state, unit.misses = UNIT_RULES[unit.state].after_miss, unit.misses + 1
        self.rest(unit)
        return is_hung

    def _note_answer(
        self,
        unit: UnitHealth,
        request: Request,
        outcome: Outcome,
        sent_at: float,
        now: float,
    ) -> None:
        on_the_wire = self._line.exchange_time(request)
        latency = now - sent_at - on_the_wire
        unit.comebacks += unit.misses > 0
        unit.state, unit.misses = UnitState.ANSWERING, 0
        unit.latency = max(latency, unit.latency * limits.LATENCY_MEMORY)
        unit.was_early = False
        if outcome is Outcome.ANSWER:
            unit.note_pace(latency, on_the_wire)
        unit.was_suspect = unit.was_early or self.doubts.suspects(unit.unit_id, now)
        is_sure = not (unit.was_suspect and self._await_own(unit, now - latency, now))
        self.round_trip.note_answer(unit.unit_id, latency, now, is_sure)
        self.keep_alive.note_answer(unit, sent_at)
        if unit.was_slow:
            self.keep_alive.note_slow_link(min(2 * self.round_trip.usual, self.timeout))

    def _await_own(self, unit: UnitHealth, earliest: float, now: float) -> bool:
        """Keep the wire quiet if a request's own reply may follow; return whether."""
        missing = self.doubts.late.count(unit.unit_id, now)
        if may_follow := unit.was_early or missing > 0:
            self._await_reply(unit, earliest)
        # On a link that has turned slow, each request would take an earlier one's
        # reply and leave its own to the next, unless all are left to come first.
        is_behind = missing > 1 and (unit.was_slow or unit.was_early) and self._learns
        if is_behind and not self.round_trip.is_known(now, without=unit.unit_id):
            wait = self._tolerable(unit, limits.LONGEST_ROUND_TRIP + limits.PIECE_GAP)
            self.doubts.quiet_until = earliest + wait
        self.doubts.await_repeat()
        return may_follow

    def _await_reply(self, unit: UnitHealth, earliest: float) -> None:
        """Keep the wire quiet until a request's own reply would have come."""
        self.doubts.quiet_until = earliest + self._reply_margin(unit)

    def _reply_margin(self, unit: UnitHealth) -> float:
        usual = unit.usual_latency
        margin = limits.BRIEF_TIMEOUT if usual is None else 2 * max(usual, 0)
        return min(margin + self._line.gap, self.timeout)

    @property
    def _is_round_trip_lost(self) -> bool:
        return self._learns and self._clock() > self.round_trip.lost_at

    def _long_wait(self, unit: UnitHealth) -> float:
        """Return the wait that finds a slow link, unless a starter needs the time."""
        left = self._longest_wait()
        if left < math.inf and not self.keep_alive.may_yet_trip(unit):
            return 0.0
        return min(limits.LONGEST_TIMEOUT, left)

    def _longest_wait(self, unit_id: int | None = None) -> float:
        """Return how long a request may hold the wire before another unit trips."""
        spare = self.keep_alive.spare_time(self.round_trip.usual, unit_id)
        return max(spare - limits.KEEP_ALIVE_MARGIN, limits.KEEP_ALIVE_MARGIN)

    def _is_probe_brief(self, unit: UnitHealth, queued: float) -> bool:
        is_due_in_full = (unit.misses + unit.unit_id) % limits.FULL_PROBE_EVERY == 0
        # A gateway waits out its own timeout, however soon we give up.
        return (
            self._line.framing is not Framing.MODBUS_TCP
            and queued > limits.LONG_PROBE_QUEUE
            and self._clock() - self._vain_probe_at < limits.LONG_PROBE_QUEUE
            and not (unit.misses and is_due_in_full)
        )

    def _least_wait(self, unit: UnitHealth, timeout: float) -> float:
        """Allow for how slow the unit and the link have been, up to the timeout."""
        return min(2 * max(unit.latency, self.round_trip.usual), timeout)

    def _tolerable(self, unit: UnitHealth, timeout: float) -> float:
        """Cut a wait down to what other units tolerate, but not below any use."""
        if timeout <= limits.KEEP_ALIVE_MARGIN:
            return timeout
        longest = self._longest_wait(unit.unit_id)
        return min(timeout, max(longest, self.round_trip.usual * 1.2))
