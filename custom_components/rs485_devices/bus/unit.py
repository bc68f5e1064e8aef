"""One address on the bus, as drivers see it."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, cast

from modbus_connection import ModbusExceptionError, ModbusUnit

from .errors import (
    UNANSWERED,
    AmbiguousReplyError,
    BusBusyError,
    ControlDisabledError,
    LinkError,
    StalledError,
)
from .late_replies import LateReplies
from .request import Function, Request
from .scheduler import Priority, current_errand

if TYPE_CHECKING:
    from .bus import Bus

# A unit that misses this many requests in a row is taken to be off.
MISSES_UNTIL_SILENT = 3
# A command that cannot be sent by then is refused rather than sent late.
COMMAND_WAIT = 1.5
LATE_REPLY_WINDOW = 5.0


class Unit:
    """The part of ModbusUnit that the devices use, behind the scheduler.

    A read is tried twice. A write is never repeated here: only its driver knows
    whether that is safe.
    """

    def __init__(
        self, bus: Bus, unit_id: int, *, writable: bool = False, silence: float = 0.0
    ) -> None:
        """Address a unit, which needs so many seconds of silence before a request."""
        self.bus = bus
        self.unit_id = unit_id
        self.writable = writable
        self.misses = 0
        self.last_read: dict[Request, list[int]] = {}
        self._silence = max(silence, bus.line.gap)
        self._late = LateReplies(max(LATE_REPLY_WINDOW, 4 * bus.line.timeout))
        self._resting_until = 0.0
        self._clock = asyncio.get_running_loop().time

    @property
    def modbus(self) -> ModbusUnit:
        """This unit, typed for modbus-connection's components."""
        return cast(ModbusUnit, self)

    @property
    def is_silent(self) -> bool:
        """Whether the unit has stopped answering."""
        return self.misses >= MISSES_UNTIL_SILENT

    def set_message_spacing(self, seconds: float) -> None:
        """Keep at least this much silence before each request."""
        self._silence = max(self._silence, seconds)

    async def read_holding_registers(self, address: int, count: int) -> list[int]:
        """Read with function 03."""
        return await self._read(Request(Function.READ_HOLDING, address, count))

    async def read_input_registers(self, address: int, count: int) -> list[int]:
        """Read with function 04."""
        return await self._read(Request(Function.READ_INPUT, address, count))

    async def read_discrete_inputs(self, address: int, count: int) -> list[bool]:
        """Read with function 02."""
        bits = await self._read(Request(Function.READ_DISCRETE_INPUTS, address, count))
        return [bool(bit) for bit in bits]

    async def read_in_order(self, *addresses: int) -> list[int]:
        """Read holding registers one by one, with nothing between them."""
        return await self._read(
            *(Request(Function.READ_HOLDING, address) for address in addresses)
        )

    async def write_coil(self, address: int, value: bool) -> None:
        """Write with function 05."""
        await self._write(Request(Function.WRITE_COIL, address, values=(int(value),)))

    async def write_register(self, address: int, value: int) -> None:
        """Write with function 06."""
        await self.write_in_order((address, value))

    async def write_registers(self, address: int, values: list[int]) -> None:
        """Write with function 16."""
        await self._write(
            Request(Function.WRITE_REGISTERS, address, len(values), tuple(values))
        )

    async def write_in_order(self, *writes: tuple[int, int]) -> None:
        """Write (address, value) pairs one by one, with nothing between them."""
        await self._write(
            *(
                Request(Function.WRITE_REGISTER, address, values=(value,))
                for address, value in writes
            )
        )

    async def write_unanswered(self, address: int, value: int, silence: float) -> None:
        """Write a register after a silence, where the device gives no reply."""
        self.require_writable()
        request = Request(Function.WRITE_REGISTER, address, values=(value,))
        async with self._turn():
            await self._prepare(request, max(silence, self._silence))
            await self.bus.link.send(self.unit_id, request)

    async def _read(self, *requests: Request) -> list[int]:
        try:
            return await self._read_once(requests)
        except UNANSWERED as err:
            if self.is_silent or isinstance(err, StalledError):
                raise
        return await self._read_once(requests)

    async def _read_once(self, requests: Sequence[Request]) -> list[int]:
        async with self._turn():
            lookalikes = self._late.lookalikes(requests, self._clock())
            replies = [await self._exchange(request) for request in requests]
            # With more equal answers than replies are owed, one of them is true.
            for _ in range(lookalikes):
                if [await self._exchange(request) for request in requests] != replies:
                    self._rest()
                    raise AmbiguousReplyError("a late reply may be in the way")
        self.last_read.update(zip(requests, replies, strict=True))
        return [word for reply in replies for word in reply]

    async def _write(self, *requests: Request) -> None:
        self.require_writable()
        async with self._turn():
            for request in requests:
                await self._exchange(request)

    def require_writable(self) -> None:
        """Refuse if control of this unit is not allowed."""
        if not self.writable:
            raise ControlDisabledError("control is not allowed")

    @asynccontextmanager
    async def _turn(self) -> AsyncIterator[None]:
        """Hold the wire."""
        scheduler = self.bus.scheduler
        priority = current_errand.get().priority
        if priority is Priority.COMMAND:
            try:
                async with asyncio.timeout(COMMAND_WAIT):
                    await scheduler.acquire(priority)
            except TimeoutError:
                raise BusBusyError("the bus is busy") from None
        else:
            await scheduler.acquire(priority)
        while priority > Priority.COMMAND and self._resting_until > self._clock():
            scheduler.release()
            await asyncio.sleep(self._resting_until - self._clock() + 0.001)
            await scheduler.acquire(priority)
        try:
            yield
        finally:
            scheduler.release()

    async def _prepare(self, request: Request, silence: float) -> None:
        await self.bus.link.prepare(self.unit_id, silence)
        if request.is_write and (check := current_errand.get().before_write):
            check()

    async def _exchange(self, request: Request) -> list[int]:
        try:
            await self._prepare(request, self._silence)
            reply = await self.bus.exchange(self.unit_id, request)
        except LinkError as err:
            self.bus.report_link_down(err)
            self._miss()
            raise
        except UNANSWERED:
            self._late.expect(request, self._clock())
            self._miss()
            raise
        except ModbusExceptionError:
            self.misses = 0
            self._late.doubt_refusal(request, self._clock())
            raise
        self.misses = 0
        return reply

    def _miss(self) -> None:
        self.misses += 1
        self._rest()

    def _rest(self) -> None:
        """Keep polls away for a while: a late reply drains, and others get the wire."""
        self._resting_until = self._clock() + self.bus.line.timeout
