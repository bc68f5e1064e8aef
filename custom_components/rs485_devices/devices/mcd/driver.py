"""Polls an MCD 201, 202 or 3000, and starts and stops its motor."""

from collections.abc import Callable
from functools import partial
from typing import override

from modbus_connection import ModbusExceptionError, ServerDeviceBusyError

from ...bus import Framing, Priority, Unit
from ...bus.transport_errors import UNANSWERED
from ...driver.base import Driver, Identity, Poll
from ...driver.device_errors import NotAllowedError, WrongModelError
from .assumptions import Assumption
from .parameters import PASSWORD_REGISTERS, UNNAMED, Parameters
from .readings import Readings
from .registers import (
    COMMAND,
    CURRENT,
    IDLE,
    LARGEST_BYTE,
    NO_TRIP,
    ON,
    PRODUCT,
    PROTOCOL_VERSION,
    RANGE_ERROR,
    RANGE_ERROR_CANDIDATES,
    REFUSALS,
    STARTER_LOST,
    STARTER_LOST_IN_HEX,
    STATUS,
    THERMAL_LOAD,
    TRIP_CODE,
    TRIPS,
    UNKNOWN_TRIP,
    Command,
    Product,
    State,
    Status,
)
from .starting import MotorStart


class Mcd(Driver):
    """The driver for an MCD soft starter: reads its status, and commands the motor."""

    manufacturer = "Danfoss"
    model_name = "MCD"
    factory_unit_id = 20
    refusals = REFUSALS
    assumptions = Assumption
    secret_registers = PASSWORD_REGISTERS
    unnamed_settings = frozenset(UNNAMED.values())
    # The shortest communications timeout that the Modbus Module can be set to.
    watchdog = 10.0

    @override
    def declare(self) -> None:
        """Create the common polls; identify() adds the parameters of an MCD 3000."""
        self.product: Product | None = None
        self.parameter_list_version: int | None = None
        self.status = Status()
        self.trip_code: int | None = None
        self.readings = Readings(self)
        self.motor_start = MotorStart(
            self, lambda: self.status.state, partial(self.set_motor, False)
        )
        self._parameters = Parameters(self, self.require_programmable)
        self._was_tripped: bool | None = None
        self._last_trip: int | None = None
        self._common_polls = {
            # Always polled: the module's watchdog may trip the motor on a quiet bus.
            "status": Poll(Priority.STATE, self._read_status, always=True),
            "current": Poll(
                Priority.STATE,
                self._read_current,
                when=lambda: self.readings.is_current_due(self.status),
            ),
            "thermal_load": Poll(
                Priority.READING,
                partial(self.readings.read, THERMAL_LOAD),
                when=lambda: self.readings.are_offered,
            ),
        }
        self.polls = dict(self._common_polls)

    @override
    async def identify(self) -> None:
        """Check the product type, and that status and trip code are plausible."""
        product, version = divmod(await self._read(PRODUCT), 8)
        if product not in Product:
            raise WrongModelError
        status = await read_plausible_status(self.unit)
        self.product, self.parameter_list_version = Product(product), version
        self.motor_start.forget()
        self.readings.forget()
        self.readings.note_status(status)
        self.polls, self.settings = dict(self._common_polls), {}
        if self.product is Product.MCD_3000:
            self._declare_mcd_3000()
        else:
            self.identity = Identity(model=await self.readings.find_mcd_200_model())
        if self.unit.bus.line.framing is not Framing.AP_ASCII:
            self.evidence.note(Assumption.WIRE_ADDRESSES, True)

    @property
    def is_on(self) -> bool | None:
        """Whether the motor is starting or running."""
        return None if (state := self.status.state) is None else state in ON

    @property
    def has_fault(self) -> bool | None:
        """Whether the starter has tripped, or its Remote Operator has a fault."""
        if self.status.operator_fault:
            return True
        return None if (state := self.status.state) is None else state is State.TRIPPED

    @property
    def trip_reason(self) -> str | None:
        """Why the starter is tripped, or "none"."""
        if self.trip_code is not None:
            return TRIPS.get(self.trip_code)
        return None if self.status.state is None else "none"

    @property
    def is_above_full_load(self) -> bool | None:
        """Whether an MCD 202's motor draws more than its full load current."""
        return None if self.readings.are_only_zeros else self.status.above_full_load

    async def set_motor(self, on: bool) -> None:
        """Start the motor, or stop it with the starter's configured stop mode."""
        if on:
            await self.motor_start.run()
        else:
            await self._send_stop(Command.STOP, lambda: self.is_on is False)

    async def quick_stop(self) -> None:
        """Let the motor coast, whatever soft stop is set."""
        await self._send_stop(Command.QUICK_STOP, lambda: self.status.state in IDLE)

    async def force_trip(self) -> None:
        """Trip the starter, so that it stays off until it is reset."""
        await self._send_stop(
            Command.FORCE_TRIP, lambda: self.status.state is State.TRIPPED
        )

    async def reset(self) -> None:
        """Clear a trip. It is sent only once, since a wired start may be waiting."""
        await self.commands.start(
            "motor",
            partial(self._write_command, Command.RESET),
            poll="status",
            done=lambda: self.status.state not in (State.TRIPPED, None),
        )

    async def read_parameter(self, number: int) -> int:
        """Read one of an MCD 3000's parameters."""
        self._require_parameters()
        return await self._parameters.fetch(number)

    async def write_parameter(self, number: int, value: int) -> bool:
        """Set one of an MCD 3000's parameters, and return whether it changed."""
        self._require_parameters()
        return await self._parameters.store(number, value)

    async def require_programmable(self) -> None:
        """Read the status, and raise if the starter is tripped or the motor turns."""
        await self.refresh("status")
        if self.status.state is State.TRIPPED:
            raise NotAllowedError("mcd_tripped_takes_no_parameters")
        if self.status.state in (*ON, State.STOPPING):
            raise NotAllowedError("mcd_unsupported_command")

    def _require_parameters(self) -> None:
        self.require_online()
        if self.product is not Product.MCD_3000:
            raise NotAllowedError("other_model", model="MCD 3000")

    def _declare_mcd_3000(self) -> None:
        self.readings.are_offered = self.readings.are_measured = True
        self.identity = Identity(model="MCD 3000")
        self.polls |= self._parameters.polls
        self.polls["protocol_version"] = Poll(
            Priority.SETTING, partial(self.readings.read, PROTOCOL_VERSION)
        )
        self.settings |= self._parameters.settings

    async def _read(self, address: int) -> int:
        try:
            (word,) = await self.unit.read_holding_registers(address, 1)
        except ModbusExceptionError as err:
            if err.exception_code == STARTER_LOST_IN_HEX:
                self.evidence.note(Assumption.DECIMAL_EXCEPTION, False)
                raise ModbusExceptionError.from_code(STARTER_LOST) from err
            # A gateway uses the same exception code for a unit that it cannot reach.
            is_direct = self.unit.bus.line.framing is Framing.RTU
            if err.exception_code == STARTER_LOST and is_direct:
                self.evidence.note(Assumption.DECIMAL_EXCEPTION, True)
            raise
        return word

    async def _read_current(self) -> None:
        await self.readings.read_current(self.status)
        if self.status.state is State.RUNNING:
            self._parameters.compare_full_load(self.readings.get(CURRENT) or 0)

    async def _read_status(self) -> None:
        """Read the status, and when tripped the trip code too, under one bus lock."""
        status, code = self.status, None
        if status.state is not State.TRIPPED:
            status = Status.decode(await self._read(STATUS))
        if status.state is State.TRIPPED:
            word, code = await self.unit.read_in_order(STATUS, TRIP_CODE)
            status = Status.decode(word)
        self.status = status
        self.trip_code = code if status.state is State.TRIPPED else None
        self.readings.note_status(status)
        self.motor_start.watch()
        # A stop also reads the status while offline, when no entity can show an event.
        if status.state is not None and self.online:
            self._announce_trip()

    def _announce_trip(self) -> None:
        """Emit an event for a new trip, but not for one present at the first poll."""
        code, was_tripped = self.trip_code, self._was_tripped
        if code in RANGE_ERROR_CANDIDATES and self.product is Product.MCD_3000:
            self.evidence.note(Assumption.RANGE_ERROR_CODE, code == RANGE_ERROR)
        if was_tripped is not None and code is not None:
            # A reset between the two reads leaves a tripped status with no code.
            is_another = code not in (self._last_trip, NO_TRIP)
            if not was_tripped or is_another:
                self.emit("trip", TRIPS.get(code, UNKNOWN_TRIP), code=code)
        self._was_tripped, self._last_trip = code is not None, code

    async def _send_stop(self, command: Command, done: Callable[[], bool]) -> None:
        start = self.motor_start

        async def write() -> None:
            await self._write_command(command)
            start.may_be_waiting = False

        await self.commands.stop(
            "motor",
            write,
            poll="status",
            done=lambda: done() and not start.may_be_waiting,
        )

    async def _write_command(self, command: Command) -> None:
        await self.unit.write_register(COMMAND, command)


async def read_plausible_status(unit: Unit) -> Status:
    """Return the status if it is a starter's, or raise WrongModelError."""
    word, trip_code = await unit.read_in_order(STATUS, TRIP_CODE)
    status = Status.decode(word)
    if max(word, trip_code) > LARGEST_BYTE or (
        status.state is None and trip_code != NO_TRIP
    ):
        raise WrongModelError
    expected = TRIPS if status.state is State.TRIPPED else (NO_TRIP,)
    # A later module keeps its last trip code. It also allows the block read that an
    # early one refuses, but neither lets its command register be read.
    if not (
        trip_code in expected
        or await _refuses(unit, STATUS, 2)
        or await _refuses(unit, COMMAND, 1)
    ):
        raise WrongModelError
    return status


async def _refuses(unit: Unit, address: int, count: int) -> bool:
    try:
        await unit.read_holding_registers(address, count)
    except ModbusExceptionError as err:
        if isinstance(err, (*UNANSWERED, ServerDeviceBusyError)):
            raise
        return True
    return False
