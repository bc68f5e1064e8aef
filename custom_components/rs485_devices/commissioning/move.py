"""Changes a device's address or line settings, and reconnects with the new ones."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from modbus_connection import ModbusError, ModbusExceptionError

from ..bus import Bus, Priority, at_priority
from ..bus.transport_errors import UNANSWERED, LinkError
from ..driver.base import Driver
from ..driver.device_errors import DeviceError, NotAllowedError, PasswordError
from ..driver.line_settings import CommSetting, LineSettings, Station
from .probing import TIMEOUT_SHARE, bus_with_line, is_occupied

# The deadline for a device to answer with new settings, and the retry interval.
RESTART_TIME = 15.0
RETRY_INTERVAL = 1.0
REFUSALS = (ModbusExceptionError, PasswordError)


class Move:
    """One change of a device's address or line settings.

    Call find, check and carry_out in that order. If any of them fails, `station` is
    where the device last answered.
    """

    def __init__(
        self,
        bus: Bus,
        unit_id: int,
        line_settings: type[LineSettings[Any]],
        create_driver: Callable[[Bus, int], Driver],
    ) -> None:
        """Prepare to move the device at `unit_id`, starting on the bus's own line.

        `create_driver` makes the model's driver for a bus and a unit id.
        """
        self.station = Station(unit_id, bus.line)
        self.maybe_at: Station | None = None
        """The address and line that the device may have by now, not yet confirmed."""
        self.unapplied: list[CommSetting] = []
        """The settings that may be written, and would apply at the next restart."""
        self._bus = bus
        self._create_driver = create_driver
        self._line_settings = line_settings(None)

    def is_untouched_at(self, origin: Station) -> bool:
        """Return whether the device is still at `origin` with nothing written."""
        return self.station == origin and not (self.maybe_at or self.unapplied)

    async def find(self, *, on_other_lines: bool) -> None:
        """Set `station` to where the device answers, or raise DeviceError.

        With `on_other_lines`, each line setting of the model is tried after the bus's.
        """
        if await self._answers_at(self.station):
            return
        unit_id, own = self.station
        for line in self._line_settings.lines(own) if on_other_lines else ():
            with suppress(LinkError):
                async with bus_with_line(self._bus, line) as bus:
                    is_there = await is_occupied(
                        bus, unit_id, TIMEOUT_SHARE * own.timeout
                    )
                if is_there and await self._answers_at(Station(unit_id, line)):
                    return
        raise DeviceError("no_answer")

    async def check(self, target: Station) -> None:
        """Raise if the model forbids the change or the address is taken. Read-only."""
        async with self._connected() as line_settings:
            await line_settings.check(self.station, target)
        on_the_way = self.station.taking(CommSetting.UNIT_ID, target)
        for station in {on_the_way, target} - {self.station}:
            # This also proves that the port can be opened with the new settings.
            async with bus_with_line(self._bus, station.line) as bus:
                # Twice, since one lost frame must not put two devices on an address.
                for _ in range(2):
                    answers = await is_occupied(
                        bus, station.unit_id, bus.health.patient_timeout
                    )
                    if answers and not self._might_answer_at(station):
                        raise NotAllowedError("address_in_use", unit_id=station.unit_id)

    async def carry_out(self, target: Station) -> None:
        """Write each setting that differs, make the device use them, and save."""
        try:
            for setting in self.station.settings_unlike(target):
                await self._write(setting, target)
            if self.station != target:
                async with self._connected() as line_settings:
                    self.maybe_at = target
                    with suppress(*UNANSWERED):
                        await line_settings.apply()
                await self._follow(target, wait_for_change=True)
            if self.station != target:
                raise DeviceError("not_taken_up")
        except ModbusError, DeviceError:
            await self._undo_unapplied()
            raise
        self.unapplied = []
        async with self._connected() as line_settings:
            await line_settings.save()

    def _might_answer_at(self, station: Station) -> bool:
        """Return whether this device, as it is set now, might answer at `station`."""
        here, there = self.station.line, station.line
        return station.unit_id == self.station.unit_id and (
            here.baudrate == there.baudrate and here.bytesize == there.bytesize
        )

    async def _write(self, setting: CommSetting, target: Station) -> None:
        there = self.station.taking(setting, target)
        async with self._connected() as line_settings:
            self.unapplied.append(setting)
            try:
                # The reply may already come from the new address, or at the new speed.
                with suppress(*UNANSWERED):
                    await line_settings.write(setting, target)
            except REFUSALS as err:
                # Only parity and stop bits take two writes, so can be refused halfway.
                if setting is not CommSetting.CHARACTER or isinstance(
                    err, PasswordError
                ):
                    self.unapplied.remove(setting)
                raise
        await self._follow(there, wait_for_change=False)
        if self.station == there:
            self.unapplied.remove(setting)

    async def _follow(self, there: Station, *, wait_for_change: bool) -> None:
        """Poll until the device answers at `there` or at its old station, or raise.

        With `wait_for_change`, the old station is tried only after the deadline.
        """
        here, clock = self.station, asyncio.get_running_loop().time
        deadline, self.maybe_at = clock() + RESTART_TIME, there
        while not await self._answers_at(there):
            is_late = clock() >= deadline
            if (is_late or not wait_for_change) and await self._answers_at(here):
                break
            if is_late:
                raise DeviceError("no_answer")
            await asyncio.sleep(RETRY_INTERVAL)
        self.maybe_at = None

    async def _undo_unapplied(self) -> None:
        """Revert the unapplied settings, so that no later restart moves the device."""
        with suppress(ModbusError, DeviceError):
            async with self._connected() as line_settings:
                self.maybe_at = None
                while self.unapplied:
                    await line_settings.write(self.unapplied[-1], self.station)
                    self.unapplied.pop()

    async def _answers_at(self, station: Station) -> bool:
        with suppress(ModbusError, DeviceError):
            async with self._connected(station):
                self.station = station
                return True
        return False

    @asynccontextmanager
    async def _connected(
        self, station: Station | None = None
    ) -> AsyncIterator[LineSettings[Any]]:
        """Yield the line settings, with a driver that has recognised the device."""
        unit_id, line = station or self.station
        async with bus_with_line(self._bus, line) as bus:
            driver = self._line_settings.driver = self._create_driver(bus, unit_id)
            with at_priority(Priority.COMMAND):
                await driver.recognise()
            driver.online = True
            yield self._line_settings
