"""Switches an OM-121's relay in manual mode, and detects an unexpected change."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial

from modbus_connection import ModbusError

from ...driver.base import Driver
from ...driver.commands import Intent
from ...driver.device_errors import NotAllowedError
from .assumptions import Assumption
from .registers import COMMAND_REGISTER, Command, Protection, Status

_SUBJECT, _LEFT_CLOSED = "relay", "relay_closed"


class Relay:
    """The relay's state, as read and as the user last commanded it."""

    def __init__(self, meter: Driver, settings: Protection) -> None:
        """Create the meter's relay, whose mode is read from `settings`."""
        self._meter, self._settings = meter, settings
        self.is_closed: bool | None = None

    @property
    def has_moved(self) -> bool | None:
        """Whether the relay, in manual mode, differs from its last commanded state.

        It is None until the state has been read after the last command.
        """
        if not self._meter.commands.is_settled(_SUBJECT, "live"):
            return None
        if self._left_closed is None or self.is_closed is None:
            return False
        return self._is_manual and self.is_closed is not self._left_closed

    def observe(self, status: Status | None) -> None:
        """Update the relay's state from the status just polled."""
        self.is_closed = None if status is None else Status.RELAY_OPEN not in status
        if self._left_closed is not None and not self._is_manual:
            self._remember(None)

    async def switch(self, closed: bool) -> None:
        """Close or open the relay."""
        meter = self._meter
        if not self._is_manual:
            await meter.refresh("settings")
        if not self._is_manual:
            raise NotAllowedError("relay_mode_forbids")
        command = Command.RELAY_ON if closed else Command.RELAY_OFF
        await (meter.commands.start if closed else meter.commands.stop)(
            _SUBJECT,
            partial(meter.unit.write_register, COMMAND_REGISTER, command),
            poll="live",
            done=lambda: self.is_closed is closed,
            intent=Intent(_LEFT_CLOSED, closed),
        )

    @asynccontextmanager
    async def changing_settings(self) -> AsyncIterator[None]:
        """Wrap a setting change; on entering manual mode, record the relay's state."""
        was_manual, was_closed = self._is_manual, self.is_closed
        yield
        if was_manual or not self._is_manual:
            return
        self._remember(was_closed)
        with suppress(ModbusError):
            await self._meter.refresh("live")
            if was_closed and self.is_closed is not None:
                self._meter.evidence.note(Assumption.MANUAL_KEEPS_RELAY, self.is_closed)

    def check_restart(self) -> None:
        """Refuse a restart after which nothing would close the relay again."""
        if self._is_manual and self.is_closed:
            raise NotAllowedError("restart_opens_relay")

    @property
    def _is_manual(self) -> bool:
        return self._settings.relay_mode == "manual"

    @property
    def _left_closed(self) -> bool | None:
        return self._meter.memory.data.get(_LEFT_CLOSED)

    def _remember(self, closed: bool | None) -> None:
        self._meter.memory.data[_LEFT_CLOSED] = closed
        self._meter.memory.changed()
