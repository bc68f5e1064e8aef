"""The MCK-107's commands: shut the pumps down, release them, and restart."""

from contextlib import suppress
from functools import partial

from modbus_connection import IllegalDataValueError, ModbusError, ModbusProtocolError

from ...bus import Priority, at_priority
from ...bus.transport_errors import UNANSWERED
from ...driver.base import Driver
from ...driver.commands import Intent
from ...driver.device_errors import DeviceError, NotAllowedError, OutcomeUnknownError
from .assumptions import Assumption
from .registers import COMMAND_REGISTER, Command, Operation, State
from .status import REMOTE_SHUTDOWN, Condition, bit

# The manual asks for at least 100 ms.
SILENCE_BEFORE_RESTART = 0.11
_SUBJECT, _SHUT_DOWN = "pumping", "shut_down"


class Pumping:
    """Sends an MCK-107's pump commands, and confirms them by reading the state back."""

    def __init__(self, driver: Driver, operation: Operation, state: State) -> None:
        """Create the commands; the driver's polls update `operation` and `state`."""
        self._driver, self._operation, self._state = driver, operation, state
        self._commands = 0

    @property
    def is_allowed(self) -> bool | None:
        """Whether the pumps may run, that is, no shutdown from the bus is in force."""
        shut_down = bit(self._state.own_faults, REMOTE_SHUTDOWN)
        return None if shut_down is None else not shut_down

    @property
    def has_lapsed(self) -> bool | None:
        """Whether the pumps may run, though the last command was to shut them down."""
        if not self._driver.commands.is_settled(_SUBJECT, "state"):
            return None
        return bool(self._driver.memory.data.get(_SHUT_DOWN) and self.is_allowed)

    async def shut_down(self) -> None:
        """Stop the pumps, and raise unless their relays are then read as open."""
        note = self._driver.evidence.note
        try:
            await self._driver.commands.stop(
                _SUBJECT,
                partial(self._send, Command.SHUT_DOWN),
                poll="state",
                done=lambda: self.is_allowed is False and self._is_idle(),
                intent=Intent(_SHUT_DOWN, True),
            )
        except (DeviceError, IllegalDataValueError) as err:
            if self.is_allowed is False and self._driver.online:
                # The shutdown is in force, whatever keeps a pump running.
                await self._driver.commands.store(Intent(_SHUT_DOWN, True))
            if isinstance(err, DeviceError) and err.key != "not_carried_out":
                raise
            # The mode or the functional relay's use may have changed at the panel.
            try:
                await self._require_automatic_mode()
            except ModbusError as unread:
                raise OutcomeUnknownError("outcome_unknown") from unread
            if self.is_allowed is not False:
                note(Assumption.SHUTDOWN_CODE, False)
                raise
        note(Assumption.SHUTDOWN_CODE, True)
        note(Assumption.SHUTDOWN_STOPS, is_idle := self._is_idle())
        if not is_idle:
            raise DeviceError("pump_still_running")

    async def release(self) -> None:
        """End a shutdown, so that the controller may run the pumps again."""
        try:
            await self._driver.commands.start(
                _SUBJECT,
                self._send_release,
                poll="state",
                done=lambda: self.is_allowed is True,
                intent=Intent(_SHUT_DOWN, False),
            )
        except DeviceError as err:
            if err.key == "not_carried_out":
                await self._require_automatic_mode()
            raise

    async def restart(self) -> None:
        """Restart the controller, unless that is unsafe at the moment of sending."""
        driver, commands = self._driver, self._commands
        driver.require_online()

        def still_safe() -> None:
            if self._commands != commands:
                raise DeviceError("restart_withdrawn")
            self.require_safe_restart()

        async with driver.settings_lock:
            await driver.refresh("operation")
            await driver.refresh("state")
            still_safe()
            with at_priority(Priority.COMMAND, still_safe):
                await driver.unit.write_unanswered(
                    COMMAND_REGISTER, Command.RESTART, SILENCE_BEFORE_RESTART
                )

    def require_safe_restart(self) -> None:
        """Refuse while a pump runs (2.6.9), or a shutdown would be forgotten."""
        if not self._is_idle():
            raise NotAllowedError("pump_is_running")
        if not self.is_allowed:
            raise NotAllowedError("restart_releases_pumps")

    def _is_idle(self) -> bool:
        relays = [Condition.LOAD_RELAY]
        if self._operation.functional_relay != "alarm":
            relays.append(Condition.FUNCTIONAL_RELAY)
        return all(bit(self._state.condition, relay) is False for relay in relays)

    async def _send_release(self) -> None:
        if self._operation.operation_mode == "manual":
            # A failure of this read must not be reported as a failure of the command.
            with suppress(*UNANSWERED):
                await self._require_automatic_mode()
        await self._send(Command.RELEASE)

    async def _send(self, command: Command) -> None:
        try:
            await self._driver.unit.write_register(COMMAND_REGISTER, command)
        finally:
            self._commands += 1

    async def _require_automatic_mode(self) -> None:
        await self._driver.refresh("operation")
        if self._operation.operation_mode == "manual":
            # A reply of zeros reads as manual mode too, but no sensitivity is 0.
            if not self._operation.electrode_sensitivity:
                raise ModbusProtocolError("the settings read as zeros")
            raise NotAllowedError("pump_in_manual_mode")
