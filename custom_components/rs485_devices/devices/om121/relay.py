"""Switches an OM-121's relay in manual mode, and notices when it does not stay so."""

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
    """The relay's contacts, as read and as the user last left them."""

    def __init__(self, meter: Driver, settings: Protection) -> None:
        """Go on from what was stored."""
        self._meter, self._settings = meter, settings
        self.is_closed: bool | None = None

    @property
    def has_moved(self) -> bool | None:
        """Whether it is in manual mode, and no longer as it was left."""
        if not self._meter.commands.is_settled(_SUBJECT, "live"):
            return None
        if self._left_closed is None or self.is_closed is None:
            return False
        return self._is_manual and self.is_closed is not self._left_closed

    def observe(self, status: Status | None) -> None:
        """Take in one poll."""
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
        """Enclose a change, and if it begins manual mode, expect the relay to stay."""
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
