"""One address on the bus, as drivers see it."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from operator import attrgetter
from typing import cast

from modbus_connection import ModbusError, ModbusUnit

from .bus import Bus
from .health.read import Read
from .health.unit_health import UnitHealth
from .line import DEFAULT_TIMEOUT
from .request import Function, Priority, Request
from .scheduler import current_terms
from .transport_errors import BusBusyError, ControlDisabledError, EchoError


class Unit:
    """Reads and writes one device's registers, taking the bus lock each time.

    It is the part of modbus-connection's ModbusUnit that the drivers use. A read
    may be repeated. A write never is: only its driver knows whether that is safe.
    """

    def __init__(
        self, bus: Bus, unit_id: int, *, writable: bool = False, silence: float = 0.0
    ) -> None:
        """Address a unit, which needs so many seconds of silence before a request."""
        self.bus = bus
        self.unit_id = unit_id
        self.writable = writable
        self.health = UnitHealth(unit_id, spacing=max(silence, bus.line.gap))
        self.on_write: Callable[[], None] = lambda: None
        """Called as each write goes out."""

    @property
    def modbus(self) -> ModbusUnit:
        """This unit, typed for modbus-connection's components."""
        return cast(ModbusUnit, self)

    @property
    def is_silent(self) -> bool:
        """Whether the unit has stopped answering."""
        return self.health.is_silent

    def set_message_spacing(self, seconds: float) -> None:
        """Keep at least this much silence before each request."""
        self.health.spacing = max(self.health.spacing, seconds)

    async def read(self, request: Request) -> list[int]:
        """Read words or bits with any function."""
        return await self._read(request)

    async def read_holding_registers(self, address: int, count: int) -> list[int]:
        """Read with function 03."""
        return await self._read(Request(Function.READ_HOLDING, address, count))

    async def read_input_registers(self, address: int, count: int) -> list[int]:
        """Read with function 04."""
        return await self._read(Request(Function.READ_INPUT, address, count))

    async def read_coils(self, address: int, count: int) -> list[bool]:
        """Read with function 01."""
        bits = await self._read(Request(Function.READ_COILS, address, count))
        return [bool(bit) for bit in bits]

    async def read_discrete_inputs(self, address: int, count: int) -> list[bool]:
        """Read with function 02."""
        bits = await self._read(Request(Function.READ_DISCRETE_INPUTS, address, count))
        return [bool(bit) for bit in bits]

    async def read_server_id(self, size: int) -> int | None:
        """Read the server id (function 0x11): the first of `size` bytes."""
        reply = await self._read(Request(Function.REPORT_SERVER_ID, 0, size))
        return reply[0] if reply else None

    async def read_in_order(self, *addresses: int) -> list[int]:
        """Read holding registers one by one, with nothing between them."""
        return await self._read(
            *(Request(Function.READ_HOLDING, address) for address in addresses)
        )

    async def write_coil(self, address: int, value: bool) -> None:
        """Write with function 05."""
        await self._write(Request(Function.WRITE_COIL, address, values=(int(value),)))

    async def write_coils(self, address: int, values: list[bool]) -> None:
        """Write with function 15."""
        bits = tuple(map(int, values))
        await self._write(Request(Function.WRITE_COILS, address, len(bits), bits))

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
        await self._acquire(current_terms.get().priority)
        try:
            await self.bus.prepare(self.unit_id, max(silence, self.health.spacing))
            self._check_write()
            await self.bus.link.send(self.unit_id, request)
        finally:
            self.bus.scheduler.release()

    async def probe(self, request: Request, timeout: float) -> list[int]:
        """Read where no answer may come: with a timeout of its own, and no retry."""
        return await self._read(request, timeout=timeout)

    def require_writable(self) -> None:
        """Refuse if control of this unit is not allowed."""
        if not self.writable:
            raise ControlDisabledError("control is not allowed")

    async def _acquire(self, priority: Priority) -> None:
        """Acquire the bus lock; a command that cannot get it in time is refused."""
        bus = self.bus
        if priority is not Priority.COMMAND:
            await bus.scheduler.acquire(priority, self.health)
            return
        try:
            # A poll that gets no answer may hold the wire for its longest wait.
            patience = max(bus.health.patient_timeout - DEFAULT_TIMEOUT, 0)
            async with asyncio.timeout(bus.health.command_wait + patience):
                await bus.scheduler.acquire(priority, self.health)
        except TimeoutError:
            raise BusBusyError("the bus is busy") from None

    async def _read(
        self, *requests: Request, timeout: float | None = None
    ) -> list[int]:
        """Read under the bus lock, with retries and re-reads of suspect replies."""
        bus, unit, priority = self.bus, self.health, current_terms.get().priority
        read, rank = Read(bus.health, unit, requests), priority
        while True:
            await self._acquire(rank)
            attempt, rank = bus.health.plan_read(unit, priority, timeout), priority
            try:
                read.begin_try()
                for request in requests:
                    read.before(request)
                    read.note_reply(request, await bus.exchange(unit, request, attempt))
                if read.is_believed():
                    return read.accept()
                await bus.drain()
            except ModbusError as err:
                if not read.is_retried(err, attempt):
                    raise
                if not bus.link.is_connected:
                    # It goes first, before another unit can hang the new connection.
                    rank = min(priority, Priority.COMMAND)
            else:
                if read.is_confirmed():
                    return read.accept()
            finally:
                bus.scheduler.release()

    async def _write(self, *requests: Request) -> None:
        self.require_writable()
        bus, unit = self.bus, self.health
        await self._wait_until_heard()
        await self._acquire(priority := current_terms.get().priority)
        unit.revision += 1
        try:
            for request in requests:
                attempt = bus.health.plan_write(priority)
                await bus.exchange(unit, request, attempt, self._check_write)
        finally:
            bus.scheduler.release()

    async def _wait_until_heard(self) -> None:
        """Test a new connection with a read, since a write is never retried."""
        bus, known = self.bus, self.health.last_read
        is_new = bus.health.is_warming_up or not bus.link.is_connected
        if is_new and bus.line.is_networked and known:
            with suppress(ModbusError):
                shortest = min(known, key=attrgetter("quantity"))
                await self.probe(shortest, bus.health.timeout)

    def _check_write(self) -> None:
        """Run the last checks before a write is sent; raising cancels the write."""
        terms = current_terms.get()
        # An echo passes for the acknowledgement. A stop is worth sending even so.
        if self.bus.echoes and terms.priority is not Priority.STOP:
            raise EchoError
        if terms.before_write:
            terms.before_write()
        self.on_write()
