"""The runtime object for one unit on a bus, and its connectivity sensor's state."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
import logging
import math
from typing import Any, override

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import EntityCategory
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_track_time_interval
from modbus_connection import ModbusError

from ..backup.parsing import BackupError
from ..bus import Bus, Priority, Unit
from ..commissioning.probing import bus_with_line
from ..const import (
    CONF_ALLOW_CONTROL,
    CONF_FROM_YAML,
    CONF_UNIT_ID,
    DOMAIN,
    SIGNAL_EVENT,
)
from ..driver.base import LAYOUT, ONLINE, Driver, Event
from ..driver.device_errors import DeviceError, PasswordError
from ..driver.line_settings import Station
from ..driver.memory import Memory
from ..driver.model import Model
from ..driver.poller import Poller
from ..entities import describe_entities
from ..entities.descriptions import BinarySensorDescription
from ..entities.owner import EntityOwner
from ..entities.repairs import shown_name
from ..entities.unit_address import describe_unit_address
from .connection import silence_of
from .error_messages import name_settings, translate_error
from .needed_entities import async_enable_when_needed
from .repairs import (
    async_report_left_behind,
    async_report_unheard_failure,
    async_watch_issues,
    async_withdraw_issues,
)
from .yaml_rows import async_take_over_rows

# The minimum seconds to wait for a device's first answer before showing it
# disconnected.
_START_GRACE = 5.0
# The same for a device that answered last time; measuring a slow network takes seconds.
_RETURN_GRACE = 10.0
_GRACE_EXTENSION = 1.0


_LOGGER = logging.getLogger(__name__)

# The store is saved this often even without a change, or its data would look stale.
SIGN_OF_LIFE = timedelta(hours=1)


class ConnectionState:
    """The connectivity sensor's state: unknown, not off, while we start or stop."""

    def __init__(self, driver: Driver, poller: Poller) -> None:
        """Create the state, unknown until the device answers or its grace time ends."""
        self._driver = driver
        self._poller = poller
        self._loop = asyncio.get_running_loop()
        self._is_known = False
        self._grace: asyncio.TimerHandle | None = None
        driver.updates.add(LAYOUT, self._note_answer)

    def is_connected(self) -> bool | None:
        """Return whether the device answers, if that is known."""
        return self._driver.online or (False if self._is_known else None)

    def start(self) -> None:
        """Start the grace period for the device's first answer."""
        has_answered = self._driver.memory.data.get("answered")
        grace = _RETURN_GRACE if has_answered else _START_GRACE
        self._grace = self._loop.call_later(grace, self._end_grace)

    def stop(self) -> None:
        """Cancel the grace period; a connected device becomes unknown, not lost."""
        if self._driver.online:
            self._is_known = False
        if self._grace is not None:
            self._grace.cancel()

    def _note_answer(self) -> None:
        self._is_known = True

    def _end_grace(self) -> None:
        """Mark a silent device disconnected once a poll has failed, or wait longer."""
        if self._is_known:
            return
        if self._poller.last_error or self._driver.unit.bus.is_down:
            self._is_known = True
            self._driver.updates.notify(ONLINE)
        else:
            self._grace = self._loop.call_later(_GRACE_EXTENSION, self._end_grace)


class UnitDevice(EntityOwner):
    """Ties a subentry to its driver, its entities and the device registry."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        subentry: ConfigSubentry,
        *,
        model: Model[Any],
        bus: Bus,
        memory: Memory,
    ) -> None:
        """Create the driver, without touching the device."""
        super().__init__(hass, entry, subentry)
        self.config = subentry.data
        self.model = model
        self._memory = memory
        self.station = Station(self.config[CONF_UNIT_ID], bus.line)
        """The unit's address and line. A move changes it, and stops the driver."""
        self.driver = self.create_driver(bus, self.station.unit_id)
        self.driver.commands.on_unheard_failure = self._async_report_unheard
        self.poller = Poller(self.driver, self.name)
        self.updates, self.events = self.driver.updates, self.driver.events
        self._new_problems: list[str] = []
        self.intervals: Mapping[Priority, float] = {}
        self._polling: asyncio.Task[None] | None = None
        self._on_stop: list[CALLBACK_TYPE] = []
        self._connection = ConnectionState(self.driver, self.poller)

    @property
    def is_running(self) -> bool:
        """Whether the device has been started, and not stopped since."""
        return self._polling is not None

    @property
    def is_kept_fresh(self) -> bool:
        """Whether the device's state is polled regularly, and not only on request."""
        return self.intervals.get(Priority.STATE, math.inf) < math.inf

    def create_driver(self, bus: Bus, unit_id: int) -> Driver:
        """Return a driver for this device, at any address of any bus."""
        unit = Unit(
            bus,
            unit_id,
            writable=self.config[CONF_ALLOW_CONTROL],
            silence=silence_of(self.config),
        )
        driver: Driver = self.model.driver(unit, self.config, self._memory)
        return driver

    @callback
    def async_register(self, bus_device_id: str) -> None:
        """Add the device to the registry, and subscribe to its driver's updates."""
        self._register(
            manufacturer=self.driver.manufacturer or None,
            model=self.driver.model_name,
            # Unlike the sensor, this shows while the unit does not answer.
            model_id=f"#{self.config[CONF_UNIT_ID]}",
            via_device_id=bus_device_id,
        )
        self._describe()
        async_take_over_rows(self, self.config.get(CONF_FROM_YAML, {}))
        self.updates.add(LAYOUT, self._async_layout_changed)
        self.events.add("protection", self._async_signal)

    @callback
    @override
    def async_rename(self, name: str) -> None:
        """Rename the device, and its poller's name in the log."""
        super().async_rename(name)
        self.poller.rename(name)

    @callback
    def async_poll(self, intervals: Mapping[Priority, float]) -> None:
        """Start polling, or change the intervals if it has already started."""
        if intervals != self.intervals:
            self.intervals = intervals
            self.poller.set_intervals(intervals)
        if self._polling is None:
            self._on_stop = [
                self._connection.stop,
                async_watch_issues(self, self.driver),
                *async_enable_when_needed(self),
                async_track_time_interval(
                    self.hass, self._async_touch_store, SIGN_OF_LIFE
                ),
            ]
            self._async_touch_store()
            self._connection.start()
            self._polling = self.hass.async_create_background_task(
                self.poller.run(), f"{DOMAIN} {self.name}"
            )

    @override
    def is_fresh(self, polls: Iterable[str]) -> bool:
        """Return whether the device is online and these polls have valid readings."""
        driver = self.driver
        return driver.online and all(map(driver.read_at.__contains__, polls))

    @override
    def wake(self, poll: str) -> None:
        """Schedule an immediate read of a poll."""
        self.driver.wake(poll)

    @override
    def async_poll_as_power(self, key: str) -> Callable[[], None]:
        """Read a sensor as often as the power, and return what ends that."""
        return self.driver.poll_as_power(key)

    @override
    async def async_read(self, polls: Collection[str]) -> None:
        """Read these polls now, or the device's states if there are none."""
        await self.poller.read_now(polls)

    @override
    def report_problem(self, name: str) -> None:
        """Signal a new problem to triggers, batched with others from the same reply."""
        if not self._new_problems:
            self.hass.loop.call_soon(self._async_signal_problems)
        self._new_problems.append(name)

    async def async_stop(self) -> None:
        """Finish the running commands, stop polling, and close the driver."""
        # First, so that repair issues still track what a command changes.
        await self.driver.commands.finish()
        polling, self._polling = self._polling, None
        if polling is None:
            return
        while self._on_stop:
            self._on_stop.pop()()
        polling.cancel()
        await asyncio.wait([polling])
        await self.driver.close()

    async def async_give_up_control(self) -> None:
        """Undo temporary settings on a stopped device if "Allow control" went off."""
        if self._is_losing_control and self.driver.has_temporary_state:
            # If this fails, the next driver raises a repair issue.
            with suppress(ModbusError, DeviceError):
                await self._async_undo_temporary()

    async def async_release(self) -> None:
        """Undo temporary settings on a stopped device that is removed or disabled."""
        async_withdraw_issues(self)
        if not self.driver.has_temporary_state:
            return
        try:
            await self._async_undo_temporary()
        except (ModbusError, DeviceError) as err:
            _LOGGER.warning(
                "%s keeps a temporary setting until it restarts: %s", self.name, err
            )
            async_report_left_behind(self)

    @property
    def _is_losing_control(self) -> bool:
        """Whether "Allow control" has just been turned off, which ends all writes."""
        subentry = self.entry.subentries.get(self.unique_id)
        is_allowed = subentry is None or subentry.data[CONF_ALLOW_CONTROL]
        return self.config[CONF_ALLOW_CONTROL] and not is_allowed

    async def _async_undo_temporary(self) -> None:
        unit_id, line = self.station
        unit = self.driver.unit
        async with bus_with_line(unit.bus, line) as bus:
            has_moved = (bus, unit_id) != (unit.bus, unit.unit_id)
            driver = self.create_driver(bus, unit_id) if has_moved else self.driver
            await driver.release_and_close()

    @override
    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Translate bus and device errors; a refused password also starts reauth."""
        try:
            yield
        except (ModbusError, DeviceError) as err:
            if isinstance(err, PasswordError):
                self.entry.async_start_reauth(
                    self.hass,
                    context={"title_placeholders": {"name": shown_name(self)}},
                    data={"subentry_id": self.subentry_id},
                )
            raise self.translate(err) from err

    @override
    async def async_command[T](self, name: str, job: Callable[[], Awaitable[T]]) -> T:
        """Run a command; a stop, or one that has written, survives cancellation."""
        with self.translating_errors():
            return await self.driver.commands.run(name, job)

    def translate(self, error: ModbusError | DeviceError) -> HomeAssistantError:
        """Return the error to show for a failure at this device."""
        driver, name = self.driver, shown_name(self)
        shown = translate_error(error, name, driver.unit.bus.line, driver.refusals)
        shown.translation_placeholders = name_settings(
            self,
            shown.translation_placeholders or {},
            keep_keys=isinstance(error, BackupError),
        )
        return shown

    @callback
    def _async_report_unheard(self, command: str, error: BaseException) -> None:
        if isinstance(error, ModbusError | DeviceError):
            cause = str(self.translate(error))
            _LOGGER.error("%s failed: %s", command, cause)
        else:
            cause = repr(error)
            _LOGGER.error("Unexpected error in %s", command, exc_info=error)
        async_report_unheard_failure(self, command, cause)

    @callback
    def _async_touch_store(self, now: datetime | None = None) -> None:
        self._memory.changed()

    @callback
    def _async_layout_changed(self) -> None:
        if dr.async_get(self.hass).async_get(self.device_id) is None:
            return  # It has just been removed, and is about to stop.
        identity = self.driver.identity
        dr.async_get(self.hass).async_update_device(
            self.device_id,
            model=identity.model or self.driver.model_name,
            sw_version=identity.firmware,
            serial_number=identity.serial_number,
        )
        self._describe()
        self.redescribed.notify(LAYOUT)

    def _describe(self) -> None:
        online = BinarySensorDescription(
            key="online",
            polls=(),
            always_available=True,
            device_class=BinarySensorDeviceClass.CONNECTIVITY,
            entity_category=EntityCategory.DIAGNOSTIC,
            value_fn=self._connection.is_connected,
        )
        address = describe_unit_address(self.driver)
        self.descriptions = (*describe_entities(self.driver), online, address)

    @callback
    def _async_signal_problems(self) -> None:
        problems, self._new_problems = self._new_problems, []
        self._async_signal(Event("problem", "problem", {"problems": sorted(problems)}))

    @callback
    def _async_signal(self, event: Event) -> None:
        name = shown_name(self)
        async_dispatcher_send(self.hass, SIGNAL_EVENT, self.device_id, name, event)
