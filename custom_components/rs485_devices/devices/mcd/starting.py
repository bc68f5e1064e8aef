"""Starts an MCD's motor, and cancels a start that the starter might run later."""

from collections.abc import Awaitable, Callable
import logging

from modbus_connection import ModbusError, ModbusExceptionError

from ...bus.transport_errors import UNANSWERED
from ...driver.base import Driver
from ...driver.device_errors import (
    DeviceError,
    NotAllowedError,
    OutcomeUnknownError,
    WithdrawnError,
)
from .assumptions import Assumption
from .registers import COMMAND, ON, REFUSALS, Command, State

_LOGGER = logging.getLogger(__name__)

_ON_THE_WAY_TO_READY = (State.STOPPING, State.RESTART_DELAY)
_WHY_NO_START: dict[State | None, str] = {
    State.TRIPPED: "mcd_tripped",
    State.RESTART_DELAY: "mcd_restart_delay",
    State.PROGRAMMING: "mcd_programming",
    None: "mcd_state_unknown",
}


class MotorStart:
    """Checks that the motor can start, sends the start, and cancels it if it fails."""

    def __init__(
        self,
        driver: Driver,
        state: Callable[[], State | None],
        stop: Callable[[], Awaitable[None]],
    ) -> None:
        """Create the start command for a driver.

        `state` returns the starter's state as last read, and `stop` sends the stop that
        cancels a pending start.
        """
        self._driver, self._state, self._stop = driver, state, stop
        self.is_held_by_restore = False
        self.may_be_waiting = False
        """Whether the starter may hold a start that no acknowledged stop has ended."""
        self._was_withdrawn = False

    async def run(self) -> None:
        """Start the motor, or raise with no start left waiting in the starter."""
        sent = False

        async def start_if_possible() -> None:
            nonlocal sent
            if await self._is_needed():
                sent, self._was_withdrawn = True, False
                try:
                    await self._driver.unit.write_register(COMMAND, Command.START)
                finally:
                    self.may_be_waiting = True

        try:
            await self._driver.commands.start(
                "motor",
                start_if_possible,
                poll="status",
                done=lambda: self._state() in (*ON, State.TRIPPED),
            )
        except DeviceError as err:
            if not (sent and self._may_be_kept(err)):
                raise
            if err.key == "may_still_arrive":
                # A stop cancels only a start that has arrived, so still raise the
                # error.
                await self._withdraw()
                raise
        if self._state() not in ON:
            key = _WHY_NO_START.get(self._state(), "mcd_start_ignored")
            if sent:
                await self._withdraw()
            has_tripped = self._state() is State.TRIPPED
            raise (DeviceError if has_tripped else WithdrawnError)(key)

    def watch(self) -> None:
        """Check from the state just read whether a withdrawn start was cancelled."""
        state, evidence = self._state(), self._driver.evidence
        self.may_be_waiting &= state in _ON_THE_WAY_TO_READY
        if not self._was_withdrawn or state in _ON_THE_WAY_TO_READY:
            return
        self._was_withdrawn = False
        if state is State.READY:
            evidence.note(Assumption.STOP_CANCELS_START, True)
        elif state in ON:
            evidence.note(Assumption.STOP_CANCELS_START, False)
            _LOGGER.warning(
                "The motor of MCD unit %d started although its start was withdrawn. "
                "From now on a start is refused until the motor has stopped",
                self._driver.unit.unit_id,
            )

    def forget(self) -> None:
        """Stop checking a withdrawn start: in an outage anyone may start the motor."""
        self._was_withdrawn = False

    def _may_be_kept(self, error: DeviceError) -> bool:
        """Return whether a failed start may be pending; a ready starter holds none."""
        is_unsure = error.key == "reply_lost" or isinstance(error, OutcomeUnknownError)
        return error.key == "not_carried_out" or (
            is_unsure and self._state() is not State.READY
        )

    async def _is_needed(self) -> bool:
        """Read the status, and return whether a start must be sent.

        Raise if the motor cannot start now, since the starter might run the start
        later.
        """
        try:
            await self._driver.refresh("status")
        except UNANSWERED as err:
            # Raise another error, or the caller would assume that the start was sent
            # and lost its reply.
            code = err.exception_code if isinstance(err, ModbusExceptionError) else 0
            raise DeviceError(REFUSALS.get(code or 0, "no_answer")) from err
        state = self._state()
        if key := _WHY_NO_START.get(state):
            raise NotAllowedError(key)
        if self.is_held_by_restore:
            raise NotAllowedError("restore_running")
        keeps_starts = (
            self._driver.evidence.holds(Assumption.STOP_CANCELS_START) is False
        )
        if keeps_starts and state is State.STOPPING:
            raise NotAllowedError("mcd_still_stopping")
        return state not in ON

    async def _withdraw(self) -> None:
        """Send a stop, so that a start reported as failed cannot take effect later."""
        try:
            await self._stop()
        except (ModbusError, DeviceError) as err:
            raise OutcomeUnknownError("mcd_start_not_withdrawn") from err
        self._was_withdrawn = self._state() in _ON_THE_WAY_TO_READY
