"""The link that Home Assistant shares between integrations."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress

from modbus_connection import (
    ModbusConnectionError,
    ModbusError,
    ModbusExceptionError,
    ModbusProtocolError,
    ModbusSerialParams,
    ModbusTcpParams,
    ModbusTimeoutError,
    ModbusUnit,
)

from .errors import LinkError, LinkLostError, StalledError
from .line import Framing, Line
from .request import Function, Request

type Acquire = Callable[[int, AsyncExitStack], Awaitable[ModbusUnit]]

_LONGEST_EXCHANGE = 264
# The connection resends to a busy device after a second. Giving up this soon
# after its own timeout forestalls that, and tells busy from silent.
_STALL_MARGIN = 0.35


def connection_params(line: Line) -> ModbusSerialParams | ModbusTcpParams:
    """Describe a line as the shared connection wants it."""
    if line.framing is Framing.MODBUS_TCP:
        return ModbusTcpParams(host=str(line.host), port=line.port)
    return ModbusSerialParams(
        device=line.device or f"socket://{line.address}",
        baudrate=line.baudrate,
        bytesize=line.bytesize,
        parity=line.parity.letter,
        stopbits=line.stopbits,
        framer="ascii" if line.framing is Framing.ASCII else "rtu",
    )


class SharedLink:
    """Requests go through units that somebody else connects and paces."""

    def __init__(self, line: Line, acquire: Acquire) -> None:
        """Take units from acquire as they are needed."""
        self._acquire = acquire
        self._holds = AsyncExitStack()
        self._units: dict[int, ModbusUnit] = {}
        # The timeout belongs to the link, so it must suit the longest exchange.
        self._timeout = max(line.timeout, line.wire_time(_LONGEST_EXCHANGE) + 0.1)

    async def prepare(self, unit_id: int, silence: float) -> None:
        """Get hold of the unit, and have the connection keep its silence."""
        if (unit := self._units.get(unit_id)) is None:
            unit = self._units[unit_id] = await self._acquire(unit_id, self._holds)
            unit.require_timeout(self._timeout)
            self._holds.callback(unit.require_timeout, None)
            self._holds.callback(unit.set_message_spacing, 0)
        unit.set_message_spacing(silence)

    async def exchange(
        self, unit_id: int, request: Request, patience: float
    ) -> list[int]:
        """Send a request once, and return the words or bits of its reply."""
        unit = self._units[unit_id]
        was_connected = unit.connected
        try:
            async with asyncio.timeout(self._timeout + _STALL_MARGIN):
                return await _call(unit, request)
        except (ModbusError, TimeoutError) as err:
            # The library's messages quote written values, which may be a password.
            raise _restate(err, was_connected or unit.connected) from None

    async def send(self, unit_id: int, request: Request) -> None:
        """Send a request to which the device gives no reply."""
        with suppress(ModbusTimeoutError):
            await self.exchange(unit_id, request, self._timeout)

    async def disconnect(self) -> None:
        """Drop the connection; the next request makes a new one."""
        if unit := next(iter(self._units.values()), None):
            with suppress(ModbusConnectionError):
                await unit.disconnect()

    async def close(self) -> None:
        """Let go of every unit."""
        self._units.clear()
        await self._holds.aclose()


async def _call(unit: ModbusUnit, request: Request) -> list[int]:
    function, address, quantity, values = request
    match function:
        case Function.READ_HOLDING:
            return await unit.read_holding_registers(address, quantity)
        case Function.READ_INPUT:
            return await unit.read_input_registers(address, quantity)
        case Function.READ_DISCRETE_INPUTS:
            return list(await unit.read_discrete_inputs(address, quantity))
        case Function.WRITE_COIL:
            await unit.write_coil(address, bool(values[0]))
        case Function.WRITE_REGISTER:
            await unit.write_register(address, values[0])
        case Function.WRITE_REGISTERS:
            await unit.write_registers(address, list(values))
    return []


def _restate(error: Exception, had_connection: bool) -> ModbusError:
    """Return the error that our own link gives in the same case."""
    if isinstance(error, ModbusExceptionError):
        return ModbusExceptionError.from_code(error.exception_code)
    if isinstance(error, ModbusProtocolError):
        return ModbusProtocolError("garbled reply")
    if not had_connection:
        return LinkError.caused_by(error)
    if isinstance(error, ModbusTimeoutError):
        return ModbusTimeoutError("no answer")
    if isinstance(error, TimeoutError):
        return StalledError("device or shared connection busy")
    return LinkLostError("connection lost")
