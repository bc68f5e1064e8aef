"""A bus: one link, the scheduler that shares it out, and the record of its health."""

from array import array
import asyncio
from collections import defaultdict, deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
import logging
import math
from weakref import WeakKeyDictionary

from modbus_connection import ModbusError, ModbusExceptionError

from .health import (
    Attempt,
    BusHealth,
    LinkHistory,
    LinkState,
    Outcome,
    UnitHealth,
    UnitState,
)
from .line import Line
from .link import Link, OwnLink
from .outage import OutageLog
from .request import Function, Request
from .scheduler import Scheduler
from .traffic import EXCHANGES_KEPT, Exchange
from .transport_errors import (
    AmbiguousReplyError,
    EchoError,
    LinkError,
    MayStillArriveError,
    UnreadableReplyError,
)
from .url_secrets import hide_from_library_logs

_LOGGER = logging.getLogger(__name__)

# Under a half, since the silence after each request is not counted.
SHARE_OF_A_SHARED_WIRE = 0.47
# The echo of this request is a whole frame in itself, so it cannot be overlooked.
_ECHO_TEST = Request(Function.READ_DISCRETE_INPUTS, 0x0300)
_HISTORY_BY_ADDRESS = WeakKeyDictionary[
    asyncio.AbstractEventLoop, dict[str, LinkHistory]
]()


@dataclass(slots=True)
class Counters:
    """What the bus has done since it was opened."""

    requests: int = 0
    unanswered: int = 0
    refused: int = 0
    busy_time: float = 0.0
    answer_time: float = 0.0


class Bus:
    """Carries the requests of all units on one wire, as its health decides."""

    def __init__(self, line: Line, link: Link | None = None) -> None:
        """Use a link of our own unless one is given."""
        loop = asyncio.get_running_loop()
        histories = _HISTORY_BY_ADDRESS.setdefault(loop, defaultdict(LinkHistory))
        hide_from_library_logs(line.device or "")
        self.line = line
        self.health = BusHealth(line, loop.time, histories[line.address])
        self.link = link or OwnLink(line, self.health)
        self.scheduler = Scheduler(
            line.gap,
            SHARE_OF_A_SHARED_WIRE if line.shared else 1.0,
            self.health.lets_command_pass,
        )
        self.probe_queues = defaultdict[UnitState, asyncio.Lock](asyncio.Lock)
        self.counters = Counters()
        self.traffic = deque[Exchange](maxlen=EXCHANGES_KEPT)
        self.is_closed = False
        self.link_error: LinkError | None = None
        self.before_long_wait: list[Callable[[float], None]] = []
        """Called with the seconds for which the wire may soon be held in vain."""
        self.unread_polls: set[object] = set()
        """The polls of all units that have not had their first turn yet."""
        self._lender: Bus | None = None
        self._outage = OutageLog(_LOGGER, f"The bus at {line.address}")
        self._clock = loop.time

    @property
    def echoes(self) -> bool:
        """Whether the adapter echoes, on a link that cannot take it."""
        return self.line.shared and self.health.doubts.echoes

    @property
    def is_down(self) -> bool:
        """Whether the link is at fault, which the bus logs for all of its units."""
        return self.health.connection.state is LinkState.DOWN or self.echoes

    async def open(self) -> None:
        """Connect, or raise a LinkError that names the cause."""
        await self.prepare(1, self.line.gap)
        if self.line.shared:
            # The shared connection opens only for a request; any outcome will do.
            try:
                request = Request(Function.READ_HOLDING, 0)
                await self.link.exchange(1, request, self.line.timeout, lambda: None)
            except LinkError:
                raise
            except ModbusError:
                pass

    async def close(self) -> None:
        """Give the link up for good."""
        self.is_closed = True
        self.scheduler.close()
        self._outage.mute()
        await self.link.close()

    @asynccontextmanager
    async def borrow(self, line: Line) -> AsyncIterator[Bus]:
        """Lend the port to a bus with other settings; this one waits meanwhile."""
        await self.scheduler.acquire_for_long()
        other = Bus(line)
        other._lender = self
        other._outage.mute()  # Its failures are only guesses ruled out.
        try:
            await self.link.disconnect()
            yield other
        finally:
            try:
                await other.close()
            finally:
                self.scheduler.release()

    async def let_states_go_first(self, wait: float) -> None:
        """Have the states that would fall due during so long a wait queue now."""
        for wake in tuple(self.before_long_wait):
            wake(wait)
        await asyncio.sleep(self.line.gap)

    async def prepare(self, unit_id: int, silence: float) -> None:
        """Connect if need be, and let the line be silent for so many seconds."""
        if (lender := self._lender) is not None and lender.scheduler.has_overdue:
            await self.link.disconnect()
            await lender.scheduler.let_overdue_pass()
            await lender.link.disconnect()
        await self.wait_for_quiet()
        if not self.link.is_connected:
            self.health.connection.note_opening()
        if not self.is_closed:
            await self.link.prepare(unit_id, silence)
        # A request that outlives the bus must not leave its port open again.
        if self.is_closed:
            await self.link.close()
            raise LinkError("bus_closed")

    async def exchange(
        self,
        unit: UnitHealth,
        request: Request,
        attempt: Attempt,
        before_sending: Callable[[], None] | None = None,
    ) -> list[int]:
        """Send a request during the caller's turn, and record how that ended."""
        try:
            if not self._is_prepared(unit.spacing):
                await self.prepare(unit.unit_id, unit.spacing)
        except LinkError as err:
            await self._note_failure(unit, request, attempt, err, 0.0)
            raise
        timeout, sent_at = attempt.timeout, math.inf

        def on_send() -> None:
            nonlocal sent_at
            if before_sending is not None:
                before_sending()
            sent_at = self._clock()

        try:
            reply = await self.link.exchange(unit.unit_id, request, timeout, on_send)
        except ModbusError as err:
            if sent_at < math.inf or isinstance(err, LinkError):
                elapsed = max(self._clock() - sent_at, 0.0)
                await self._note_failure(unit, request, attempt, err, elapsed)
            is_refusal = Outcome.of(err) is Outcome.REFUSAL
            if is_refusal and self.health.doubts.doubts_refusal(unit.unit_id, request):
                raise AmbiguousReplyError("a late refusal may be in the way") from err
            raise
        except asyncio.CancelledError:
            if sent_at < math.inf:
                await self._note_cancelled(unit, request, attempt, sent_at)
            raise
        now = self._clock()
        # A list would take eight times the memory, for each exchange that is kept.
        words = array("i", reply)
        self._note(
            Exchange(now, now - sent_at, unit, request, Outcome.ANSWER, words), attempt
        )
        return reply

    async def wait_for_quiet(self) -> None:
        """Wait for a reply that may still be on its way."""
        # What comes meanwhile may call for more, but must not hold us for ever.
        for _ in range(3):
            if (wait := self.health.doubts.quiet_until - self._clock()) <= 0:
                return
            await asyncio.sleep(wait)

    def _is_prepared(self, silence: float) -> bool:
        is_quiet = self.health.doubts.quiet_until <= self._clock()
        is_ours = self._lender is None and not self.is_closed
        return is_quiet and is_ours and self.link.is_prepared(silence)

    def _note(self, exchange: Exchange, attempt: Attempt) -> bool:
        """Count a request and tell the health; return whether to reconnect."""
        _, elapsed, unit, request, outcome, _, _, _ = exchange
        counters = self.counters
        self.traffic.append(exchange)
        if outcome is not Outcome.NOT_CONNECTED:
            self.link_error = None
            counters.requests += 1
            counters.busy_time += elapsed + self.line.gap
            if outcome is Outcome.ANSWER or outcome is Outcome.REFUSAL:
                counters.answer_time += elapsed
                counters.refused += outcome is Outcome.REFUSAL
                if self.line.shared and not request.is_write:
                    self.health.doubts.note_echo(False)
                if self._outage.is_down and not self.echoes:
                    self._outage.up()
            else:
                counters.unanswered += 1
        return self.health.record(unit, request, attempt, outcome, elapsed)

    async def _note_failure(
        self,
        unit: UnitHealth,
        request: Request,
        attempt: Attempt,
        error: ModbusError,
        elapsed: float,
    ) -> None:
        code = error.exception_code if isinstance(error, ModbusExceptionError) else None
        outcome = Outcome.of(error)
        heard = outcome is Outcome.GARBLED or isinstance(error, UnreadableReplyError)
        exchange = Exchange(
            self._clock(), elapsed, unit, request, outcome, (), code, heard
        )
        is_unexpected = unit.state is UnitState.ANSWERING
        is_hung = self._note(exchange, attempt)
        if isinstance(error, LinkError):
            self.link_error = error
        if isinstance(error, EchoError):
            self._note_echo(error)
        elif self.echoes and is_unexpected and exchange.outcome is not Outcome.REFUSAL:
            self.health.doubts.note_echo(True)
        elif self.health.connection.state is LinkState.DOWN:
            self._outage.down(error)
        if is_hung and not await self.link.disconnect() and request.is_write:
            raise MayStillArriveError("no answer") from error
        # An echo can swallow the reply, too.
        if exchange.outcome is Outcome.TIMEOUT and await self._finds_echo(unit):
            raise EchoError from error

    async def _note_cancelled(
        self, unit: UnitHealth, request: Request, attempt: Attempt, sent_at: float
    ) -> None:
        elapsed = self._clock() - sent_at
        is_stuck = self.health.record(
            unit, request, attempt, Outcome.CANCELLED, elapsed
        )
        # Here, since the next to send may be another bus, after a reload.
        await self.wait_for_quiet()
        if is_stuck:
            await self.link.disconnect()

    def _note_echo(self, error: EchoError) -> None:
        self.health.doubts.note_echo(True)
        self._outage.down(error)

    async def _finds_echo(self, unit: UnitHealth) -> bool:
        """Return whether the adapter echoes, trying once if nothing ever answered."""
        counters = self.counters
        is_first = counters.requests == counters.unanswered == 1
        if self.line.shared and is_first and not self.scheduler.has_overdue:
            await self.link.disconnect()
            with suppress(ModbusError):
                await self.prepare(unit.unit_id, self.line.gap)
                try:
                    await self.link.exchange(
                        unit.unit_id, _ECHO_TEST, self.line.timeout, lambda: None
                    )
                except EchoError as err:
                    self._note_echo(err)
        return self.echoes
