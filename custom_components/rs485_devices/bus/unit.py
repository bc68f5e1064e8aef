"""One address on the bus, as drivers see it."""

from collections.abc import Callable
from contextlib import suppress
from operator import attrgetter
from typing import cast

from modbus_connection import ModbusError, ModbusUnit

from .bus import Bus
from .health import UnitHealth, UnitState
from .reader import Reader
from .request import Function, Request
from .scheduler import current_terms
from .transport_errors import ControlDisabledError, EchoError
from .turn_order import Priority
from .turns import Turns


class Unit:
    """Reads and writes one device's registers, each time in a turn on the wire.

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
        self._turns = Turns(bus, self.health)
        self._reader = Reader(bus, self.health, self._turns)
        self._read = self._reader.read
        self.last_read = self._reader.known.last_read
        self.spare_answers = self._reader.spare

    @property
    def modbus(self) -> ModbusUnit:
        """This unit, typed for modbus-connection's components."""
        return cast(ModbusUnit, self)

    @property
    def misses(self) -> int:
        """How many requests in a row have gone unanswered."""
        return self.health.misses

    @property
    def revision(self) -> int:
        """A number that stays the same while no register is seen or made to change."""
        return self._reader.known.revision

    @property
    def is_silent(self) -> bool:
        """Whether the unit has stopped answering."""
        return self.health.state is UnitState.SILENT

    def raise_revision(self) -> None:
        """Count it as a change that the same registers now mean something else."""
        self._reader.known.revision += 1

    def keep_alive(self, longest_silence: float) -> None:
        """Have the unit's requests go first before it has gone unasked for so long."""
        self.health.longest_silence = longest_silence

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
        """Return the first of the so many bytes that function 0x11 answers."""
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
        await self._turns.take()
        try:
            await self.bus.prepare(self.unit_id, max(silence, self.health.spacing))
            self._check_write()
            self.spare_answers.clear()
            await self.bus.link.send(self.unit_id, request)
        finally:
            self._turns.release()

    async def probe(self, request: Request, timeout: float) -> list[int]:
        """Read once, and wait only so many seconds for the reply to begin."""
        return await self._reader.search(request, timeout)

    def require_writable(self) -> None:
        """Refuse if control of this unit is not allowed."""
        if not self.writable:
            raise ControlDisabledError("control is not allowed")

    async def _write(self, *requests: Request) -> None:
        self.require_writable()
        await self._wait_until_heard()
        await self._turns.take()
        self._reader.known.note_writes(requests)
        self.spare_answers.clear()
        try:
            for request in requests:
                attempt = self.bus.health.plan_request(self.health, request)
                await self.bus.exchange(
                    self.health, request, attempt, self._check_write
                )
        finally:
            self._turns.release()

    async def _wait_until_heard(self) -> None:
        """Try a new connection with a read, since a write is sent only once."""
        bus = self.bus
        is_new = bus.health.connection.is_warming_up or not bus.link.is_connected
        if is_new and bus.line.is_networked and self.last_read:
            with suppress(ModbusError):
                shortest = min(self.last_read, key=attrgetter("quantity"))
                await self.probe(shortest, bus.health.timeout)

    def _check_write(self) -> None:
        """Withdraw a write at the last moment, by raising."""
        terms = current_terms.get()
        # An echo passes for the acknowledgement. A stop is worth sending even so.
        if self.bus.echoes and terms.priority is not Priority.STOP:
            raise EchoError
        if terms.before_write:
            terms.before_write()
        self.on_write()
