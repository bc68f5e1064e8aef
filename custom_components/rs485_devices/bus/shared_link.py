"""The link that Home Assistant shares between integrations."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress
from itertools import islice
import math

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
from serialx import SerialException

from .framing import RtuDialect
from .line import Framing, Line
from .link import NEGLIGIBLE
from .logs import LibraryLog
from .port import CONNECT_TIMEOUT
from .request import Function, Request
from .shared_unit import WatchedUnit, link_timeout, sends_once, transport_of, watched
from .tcp_reset import reset_on_close
from .transport_errors import BusBusyError, EchoError, LinkError, LinkLostError

type Acquire = Callable[[int, AsyncExitStack], Awaitable[ModbusUnit]]

_SHORTEST_FRAME = 5
# Home Assistant's own integrations open a serial server so, whatever is behind it.
_SERIAL_SERVER_BAUDRATE = 115200


def connection_params(line: Line) -> list[ModbusSerialParams | ModbusTcpParams]:
    """Return the ways in which others may have opened the line, the usual one first.

    The connection is shared only between users who describe it alike.
    """
    if line.framing is Framing.MODBUS_TCP:
        return [ModbusTcpParams(host=str(line.host), port=line.port)]
    real = ModbusSerialParams(
        device=line.device or f"socket://{line.address}",
        baudrate=line.baudrate,
        bytesize=line.bytesize,
        parity=line.parity.letter,
        stopbits=line.stopbits,
        framer="ascii" if line.framing is Framing.ASCII else "rtu",
    )
    if not real.device.startswith("socket://"):
        return [real]
    usual = ModbusSerialParams(
        device=real.device, baudrate=_SERIAL_SERVER_BAUDRATE, framer=real.framer
    )
    return [usual, real]


class _WithdrawnError(Exception):
    """Carries our own error through the library, which would quote values in it."""


class SharedLink:
    """A link over the connection of Home Assistant's `modbus` integration.

    All its users share one timeout, so we apply our own to each request.
    """

    def __init__(self, line: Line, acquire: Acquire) -> None:
        """Take units from acquire as they are needed."""
        self._line = line
        self._acquire = acquire
        self._holds = AsyncExitStack()
        self._units: dict[int, ModbusUnit] = {}
        self._clock = asyncio.get_running_loop().time
        self._on_turn: Callable[[], None] = lambda: None
        self._quiet_since = -math.inf
        self._log = LibraryLog()

    @property
    def may_repeat(self) -> bool:
        """Whether the library may send a request again by itself."""
        return not all(map(sends_once, self._units.values()))

    @property
    def is_connected(self) -> bool:
        """Whether the connection is open."""
        return any(unit.connected for unit in islice(self._units.values(), 1))

    async def prepare(self, unit_id: int, silence: float) -> None:
        """Get hold of the unit, and let the line be silent for so many seconds."""
        if (unit := self._units.get(unit_id)) is None:
            unit = await self._acquire(unit_id, self._holds)
            unit = watched(unit, unit_id, lambda: self._on_turn())  # noqa: PLW0108
            self._units[unit_id] = unit
            self._holds.callback(unit.require_timeout, None)
            self._holds.callback(unit.set_message_spacing, 0)
        # The connection keeps the real line's silence around others' requests too.
        unit.set_message_spacing(silence)
        if (wait := self._quiet_since + silence - self._clock()) > NEGLIGIBLE:
            await asyncio.sleep(wait)

    async def exchange(
        self,
        unit_id: int,
        request: Request,
        timeout: float,
        on_send: Callable[[], None],
    ) -> list[int]:
        """Send a request once, and return the words or bits of its reply."""
        unit, line, is_sent = self._units[unit_id], self._line, False
        timeout += line.exchange_time(request)
        if link_timeout(unit) < timeout:
            unit.require_timeout(2 * timeout)
        deadline = asyncio.timeout(
            link_timeout(unit) + 1 if unit.connected else CONNECT_TIMEOUT
        )

        def on_turn() -> None:
            nonlocal is_sent
            try:
                on_send()
            except Exception as err:
                raise _WithdrawnError from err
            is_sent = True
            deadline.reschedule(self._clock() + timeout)

        self._on_turn = on_turn
        try:
            async with deadline:
                if not isinstance(unit, WatchedUnit):
                    on_turn()
                with self._log.request():
                    return await _call(unit, request)
        except _WithdrawnError as withdrawn:
            raise withdrawn.__cause__ or withdrawn from None
        except (ModbusError, OSError, SerialException) as err:
            if _is_echo(err, line, unit_id, request):
                # The unit's own reply is still on its way.
                await asyncio.sleep(2 * line.exchange_time(request))
                raise EchoError from None
            # The library's messages quote written values, which may be a password.
            if is_sent:
                raise _restate(err) from None
            if unit.connected:
                raise BusBusyError("other integrations hold the connection") from None
            raise LinkError.caused_by(err) from None
        finally:
            self._quiet_since = self._clock()

    async def send(self, unit_id: int, request: Request) -> None:
        """Send a request to which the device gives no reply."""
        try:
            await self.exchange(unit_id, request, self._line.timeout, lambda: None)
        except ModbusTimeoutError:
            if self._line.is_networked:
                await self.disconnect()  # TCP might deliver it much later.

    async def disconnect(self) -> bool:
        """Drop the connection, and return whether nothing sent can still arrive."""
        if not self.is_connected:
            return True
        unit = next(iter(self._units.values()))
        is_dropped = not self._line.is_networked or reset_on_close(transport_of(unit))
        with suppress(ModbusConnectionError, OSError):
            await unit.disconnect()
        return is_dropped

    async def close(self) -> None:
        """Release the units acquired from the shared connection."""
        self._units.clear()
        self._log.is_closed = True
        await self._holds.aclose()


async def _call(unit: ModbusUnit, request: Request) -> list[int]:
    function, address, quantity, values = request
    match function:
        case Function.READ_HOLDING:
            return await unit.read_holding_registers(address, quantity)
        case Function.READ_INPUT:
            return await unit.read_input_registers(address, quantity)
        case Function.READ_COILS:
            return list(await unit.read_coils(address, quantity))
        case Function.READ_DISCRETE_INPUTS:
            return list(await unit.read_discrete_inputs(address, quantity))
        case Function.REPORT_SERVER_ID:
            return list(await unit.report_server_id())
        case Function.WRITE_COIL:
            await unit.write_coil(address, bool(values[0]))
        case Function.WRITE_COILS:
            await unit.write_coils(address, [bool(value) for value in values])
        case Function.WRITE_REGISTER:
            await unit.write_register(address, values[0])
        case Function.WRITE_REGISTERS:
            await unit.write_registers(address, list(values))
    return []


def _is_echo(error: Exception, line: Line, unit_id: int, request: Request) -> bool:
    """Return whether the reply that tmodbus rejected was the request itself."""
    heard: bytes = getattr(error.__cause__, "response_bytes", b"")
    if len(heard) < _SHORTEST_FRAME:
        return False
    # It quotes the PDU if the checksum held, or else as much as it took for a frame.
    frame = RtuDialect(line).frame(unit_id, request)
    return heard == request.encode() or heard.startswith(frame[: len(heard)])


def _restate(error: Exception) -> ModbusError:
    """Return the error that our own link gives in the same case."""
    if isinstance(error, ModbusExceptionError):
        return ModbusExceptionError.from_code(error.exception_code)
    if isinstance(error, ModbusProtocolError):
        return ModbusProtocolError("garbled reply")
    if isinstance(error, TimeoutError):
        return ModbusTimeoutError("no answer")
    return LinkLostError("connection lost")
