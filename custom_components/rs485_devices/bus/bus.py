"""A bus: one link, and the scheduler that shares it out."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
import logging

from modbus_connection import ModbusError, ModbusExceptionError, ModbusTimeoutError

from .errors import UNANSWERED, LinkError
from .line import Line
from .link import Link, OwnLink
from .request import Function, Request
from .scheduler import Priority, Scheduler

_LOGGER = logging.getLogger(__name__)

# A gateway can wedge with its socket open; only a new connection helps then.
TIMEOUTS_UNTIL_RECONNECT = 5
SHARE_OF_A_SHARED_WIRE = 0.5


@dataclass(slots=True)
class Counters:
    """What the bus has done since it was opened."""

    requests: int = 0
    unanswered: int = 0
    refused: int = 0
    busy_time: float = 0.0
    answer_time: float = 0.0


class Bus:
    """Everything that the units on one wire have in common."""

    def __init__(self, line: Line, link: Link | None = None) -> None:
        """Use a link of our own unless one is given."""
        self.line = line
        self.link = link or OwnLink(line)
        self.scheduler = Scheduler(
            line.gap, SHARE_OF_A_SHARED_WIRE if line.shared else 1.0
        )
        self.counters = Counters()
        self.link_error: LinkError | None = None
        self._timeouts = 0
        self._clock = asyncio.get_running_loop().time

    async def open(self) -> None:
        """Connect, or raise a LinkError that names the cause."""
        await self.link.prepare(1, self.line.gap)
        if self.line.shared:
            # The shared connection opens only for a request; any outcome will do.
            try:
                await self.link.exchange(1, Request(Function.READ_HOLDING, 0), 0)
            except LinkError:
                raise
            except ModbusError:
                pass

    async def close(self) -> None:
        """Give the link up."""
        await self.link.close()

    @asynccontextmanager
    async def borrow(self, line: Line) -> AsyncIterator[Bus]:
        """Lend the port to a bus with other settings; this one waits meanwhile."""
        await self.scheduler.acquire(Priority.COMMAND)
        other = Bus(line)
        try:
            await self.link.disconnect()
            yield other
        finally:
            try:
                await other.close()
            finally:
                self.scheduler.release()

    async def exchange(self, unit_id: int, request: Request) -> list[int]:
        """Send a request during the caller's turn, and keep count."""
        started = self._clock()
        try:
            reply = await self.link.exchange(unit_id, request, self.line.timeout)
        except UNANSWERED as err:
            self._count(started)
            self.counters.unanswered += 1
            if isinstance(err, ModbusTimeoutError):
                await self._note_timeout()
            raise
        except ModbusExceptionError:
            self._note_answer(started)
            self.counters.refused += 1
            raise
        self._note_answer(started)
        return reply

    def report_link_down(self, error: LinkError) -> None:
        """Log the first failure to connect, for all the units at once."""
        if self.link_error is None:
            _LOGGER.warning("Cannot reach %s: %s", self.line.address, error)
        self.link_error = error

    def _count(self, started: float) -> float:
        elapsed = self._clock() - started
        self.counters.requests += 1
        self.counters.busy_time += elapsed + self.line.gap
        if self.link_error is not None:
            _LOGGER.info("Connected to %s again", self.line.address)
        self.link_error = None
        return elapsed

    def _note_answer(self, started: float) -> None:
        self.counters.answer_time += self._count(started)
        self._timeouts = 0

    async def _note_timeout(self) -> None:
        self._timeouts += 1
        if self._timeouts >= TIMEOUTS_UNTIL_RECONNECT:
            self._timeouts = 0
            await self.link.disconnect()
