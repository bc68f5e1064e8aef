"""Starts the motor now or not at all, though a starter may keep a start for later."""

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
    """Checks that a start can act, sends it, and withdraws it if it has not."""

    def __init__(
        self,
        driver: Driver,
        state: Callable[[], State | None],
        stop: Callable[[], Awaitable[None]],
    ) -> None:
        """Go by the state that the driver last read, and withdraw with its stop."""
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
                # A stop cancels only a start that has arrived, so the warning stands.
                await self._withdraw()
                raise
        if self._state() not in ON:
            key = _WHY_NO_START.get(self._state(), "mcd_start_ignored")
            if sent:
                await self._withdraw()
            has_tripped = self._state() is State.TRIPPED
            raise (DeviceError if has_tripped else WithdrawnError)(key)

    def watch(self) -> None:
        """See from a new state whether a withdrawn start was really cancelled."""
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
        """Stop watching: after an outage, anyone may have started the motor."""
        self._was_withdrawn = False

    def _may_be_kept(self, error: DeviceError) -> bool:
        """Return whether a failed start may be waiting. A ready starter keeps none."""
        is_unsure = error.key == "reply_lost" or isinstance(error, OutcomeUnknownError)
        return error.key == "not_carried_out" or (
            is_unsure and self._state() is not State.READY
        )

    async def _is_needed(self) -> bool:
        """Look afresh, since a starter that cannot start now might do so later."""
        try:
            await self._driver.refresh("status")
        except UNANSWERED as err:
            # Not to be taken for a lost reply to the start itself, which never went.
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
        """Keep the starter from acting on a start whose caller gets an error."""
        try:
            await self._stop()
        except (ModbusError, DeviceError) as err:
            raise OutcomeUnknownError("mcd_start_not_withdrawn") from err
        self._was_withdrawn = self._state() in _ON_THE_WAY_TO_READY
