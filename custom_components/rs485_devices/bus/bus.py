"""A bus: one link, the scheduler that shares it out, and the record of its health."""

from array import array
import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
import logging
import math

from modbus_connection import ModbusError, ModbusExceptionError

from .health.bus_health import Attempt, BusHealth, LinkState
from .health.unit_health import UnitHealth
from .line import Line
from .link import Link, OwnLink
from .logs import OutageLog, hide_from_library_logs
from .request import Function, Priority, Request
from .scheduler import Scheduler
from .traffic import EXCHANGES_KEPT, Counters, Exchange
from .transport_errors import (
    AmbiguousReplyError,
    EchoError,
    LinkError,
    MayStillArriveError,
    Outcome,
    UnreadableReplyError,
)

_LOGGER = logging.getLogger(__name__)

# The seconds of total silence after which every unit is asked, and all are offline.
_ROLL_CALL_AFTER, _OUTAGE_AFTER = 1.0, 8.0
# The echo of this request is a whole frame in itself, so it cannot be overlooked.
_ECHO_TEST = Request(Function.READ_DISCRETE_INPUTS, 0x0300)


class Bus:
    """One RS-485 bus: sends its units' requests, and records how each ended."""

    def __init__(self, line: Line, link: Link | None = None) -> None:
        """Use a link of our own unless one is given."""
        self._loop = asyncio.get_running_loop()
        hide_from_library_logs(line.device or "")
        self.line = line
        self.health = BusHealth(line, self._loop.time)
        self.link = link or OwnLink(line, self.health.trust)
        self.scheduler = Scheduler(line, self.health)
        self.counters = Counters()
        self.traffic = deque[Exchange](maxlen=EXCHANGES_KEPT)
        self.is_closed = False
        self.link_error: LinkError | None = None
        self.on_outage: list[Callable[[ModbusError], None]] = []
        """Called with the cause when nothing on the bus has answered for seconds."""
        self._silence_timers: list[asyncio.TimerHandle] = []
        self._lender: Bus | None = None
        self._log = OutageLog(_LOGGER, f"The bus at {line.address}")

    @property
    def echoes(self) -> bool:
        """Whether the adapter echoes requests on a shared link, which breaks it."""
        return self.line.shared and self.health.trust.echoes

    @property
    def is_down(self) -> bool:
        """Whether the link is at fault, which the bus logs for all of its units."""
        return self.health.link_state is LinkState.DOWN or self.echoes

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
        """Close the bus and its link permanently."""
        self.is_closed = True
        self._end_silence()
        self.scheduler.close()
        self._log.mute()
        await self.link.close()

    @asynccontextmanager
    async def borrow(self, line: Line) -> AsyncIterator[Bus]:
        """Lend the port to a bus with other settings; this one waits meanwhile."""
        await self.scheduler.lend()
        other = Bus(line)
        other._lender, other.health.watchdogs = self, self.health.watchdogs
        other._log.mute()  # Failures are expected while trying line settings.
        try:
            await self.link.disconnect()
            yield other
        finally:
            try:
                await other.close()
            finally:
                self.scheduler.release()

    async def drain(self) -> None:
        """Wait for a reply that may still be on its way."""
        if (wait := self.health.trust.quiet_until - self._loop.time()) > 0:
            await asyncio.sleep(wait)

    async def prepare(self, unit_id: int, silence: float) -> None:
        """Connect if need be, and let the line be silent for so many seconds."""
        if (lender := self._lender) and lender.scheduler.has_keep_alive_due:
            await self.link.disconnect()
            await lender.scheduler.pause_loan()
            await lender.link.disconnect()
        await self.drain()
        if not self.link.is_connected:
            self.health.note_opening()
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
        clock, sent_at = self._loop.time, math.inf

        def on_send() -> None:
            nonlocal sent_at
            if before_sending is not None:
                before_sending()
            sent_at = clock()

        try:
            await self.prepare(unit.unit_id, unit.spacing)
            reply = await self.link.exchange(
                unit.unit_id, request, attempt.timeout, on_send
            )
        except ModbusError as err:
            if sent_at < math.inf or isinstance(err, LinkError):
                await self._note_error(
                    unit, request, attempt, err, min(sent_at, clock())
                )
            raise
        except asyncio.CancelledError:
            if sent_at < math.inf:
                is_stuck = self.health.note_cancelled(unit, request, sent_at)
                await self.drain()
                if is_stuck:
                    await self.link.disconnect()
            raise
        # A list would take eight times the memory, for each exchange that is kept.
        words, now = array("i", reply), clock()
        self._record(Exchange(now, now - sent_at, unit, request, Outcome.ANSWER, words))
        self._note_answer(unit, request, sent_at)
        return reply

    def _record(self, exchange: Exchange) -> None:
        self.traffic.append(exchange)
        if exchange.outcome is not Outcome.NOT_CONNECTED:
            self.link_error = None
            self.counters.count(exchange, self.line.gap)

    def _note_answer(self, unit: UnitHealth, request: Request, sent_at: float) -> None:
        self.health.note_answer(unit, request, sent_at)
        self._end_silence()
        if self.line.shared and not request.is_write:
            self.health.trust.note_echo(False)
        if not self.echoes:
            self._log.up()

    async def _note_error(
        self,
        unit: UnitHealth,
        request: Request,
        attempt: Attempt,
        error: ModbusError,
        sent_at: float,
    ) -> None:
        """Record a failure, reconnect if needed, and raise any more exact error."""
        health, outcome, now = self.health, Outcome.of(error), self._loop.time()
        code = error.exception_code if isinstance(error, ModbusExceptionError) else None
        heard = outcome is Outcome.GARBLED or isinstance(error, UnreadableReplyError)
        self._record(
            Exchange(now, now - sent_at, unit, request, outcome, (), code, heard)
        )
        if outcome is Outcome.REFUSAL:
            self._note_answer(unit, request, sent_at)
            if request.is_write and health.trust.doubts_refusal(unit, request):
                raise AmbiguousReplyError("a late refusal may be in the way") from error
            return
        # On the shared link an echo also shows as lost and garbled replies.
        is_echo = outcome is Outcome.ECHO or (
            self.echoes and unit.has_answered and not unit.misses
        )
        must_reconnect = health.note_miss(unit, request, attempt, outcome, sent_at)
        self._watch_silence(error)
        if isinstance(error, LinkError):
            self.link_error = error
        if is_echo:
            self._note_echo()
        elif health.link_state is LinkState.DOWN:
            self._log.down(error)
        if must_reconnect and not await self.link.disconnect() and request.is_write:
            raise MayStillArriveError("no answer") from error
        if outcome is Outcome.TIMEOUT and await self._finds_echo(unit):
            raise EchoError from error

    def _watch_silence(self, cause: ModbusError) -> None:
        """Start the timers that poll all units and then report a bus outage."""
        if self._silence_timers or self.is_closed or not self.health.is_silent:
            return

        def report() -> None:
            for listener in tuple(self.on_outage):
                listener(cause)

        later, wake = self._loop.call_later, self.scheduler.wake_early
        self._silence_timers = [
            later(_ROLL_CALL_AFTER, wake, Priority.SETTING),
            later(max(_OUTAGE_AFTER, 3 * self.health.timeout), report),
        ]

    def _end_silence(self) -> None:
        while self._silence_timers:
            self._silence_timers.pop().cancel()

    def _note_echo(self) -> None:
        self.health.trust.note_echo(True)
        self._log.down(EchoError())

    async def _finds_echo(self, unit: UnitHealth) -> bool:
        """Return whether the adapter echoes, testing once if nothing ever answered."""
        is_first = self.counters.requests == self.counters.unanswered == 1
        if self.line.shared and is_first and not self.scheduler.has_keep_alive_due:
            await self.link.disconnect()
            with suppress(ModbusError):
                await self.prepare(unit.unit_id, self.line.gap)
                try:
                    await self.link.exchange(
                        unit.unit_id, _ECHO_TEST, self.line.timeout, lambda: None
                    )
                except EchoError:
                    self._note_echo()
        return self.echoes
