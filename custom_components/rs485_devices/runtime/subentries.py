"""Starts and stops a bus's subentries, its devices and their shedding, one by one."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, cast

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_MODEL
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ..bus import Bus
from ..const import (
    CONF_METER,
    CONF_POWER_SENSOR,
    DOMAIN,
    SUBENTRY_DEVICE,
    SUBENTRY_SHEDDING,
)
from ..devices.om121 import Om121
from ..driver.model import Model
from ..entities.owner import EntityOwner
from ..shedding.identity import name_of
from ..shedding.meter import MeterSource
from ..shedding.sensor import SensorSource
from ..shedding.shared import async_get_shared
from ..shedding.shedder import LoadShedder
from ..shedding.source import Source
from .bus_device import BusDevice
from .connection import intervals_for
from .idle_shedding import IdleShedding
from .profiles import async_get_model
from .store import BusStore
from .unit_device import UnitDevice

type _Running = UnitDevice | LoadShedder


class Subentries:
    """The running subentries of a bus, by subentry id. Call one method at a time.

    A subentry that is disabled or deleted is released, which undoes its temporary
    state: a power limit, or shed loads. One that only restarts resumes that state.
    """

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, bus: Bus) -> None:
        """Create the store and the bus's own device; no subentry is started yet."""
        self._hass = hass
        self._entry = entry
        self._bus = bus
        self.store = BusStore(hass, entry.entry_id)
        self._idle_shedding = IdleShedding(hass, entry, self.store)
        self.bus_device = BusDevice(hass, entry, bus)
        self.devices: dict[str, UnitDevice] = {}
        self.shedders: dict[str, LoadShedder] = {}
        self.platforms: list[Callable[[EntityOwner], None]] = []
        """One callback per platform, which adds a starting subentry's entities."""

    @property
    def owners(self) -> list[EntityOwner]:
        """The entity owners: the bus's own device, the devices and the shedders."""
        return [self.bus_device, *self.devices.values(), *self.shedders.values()]

    @property
    def held_loads(self) -> list[str]:
        """The names of the loads that are shed, whether their shedding runs or not."""
        held = [
            name_of(self._hass, entity_id)
            for shedder in self.shedders.values()
            for entity_id in shedder.holds
        ]
        for subentry in self._entry.get_subentries_of_type(SUBENTRY_SHEDDING):
            if subentry.subentry_id not in self.shedders:
                held += self._idle_shedding.held_loads(subentry.subentry_id)
        return sorted(set(held))

    @property
    def sheds_by_sensor(self) -> bool:
        """Whether any load shedding that should run has a sensor as its source."""
        wanted = async_wanted_subentries(self._hass, self._entry).values()
        return any(CONF_POWER_SENSOR in subentry.data for subentry in wanted)

    async def async_load(self) -> None:
        """Load the store, and find the data of shedding that has been deleted."""
        await self.store.async_load()
        self._idle_shedding.find_deleted()

    async def async_reconcile(self, busy: UnitDevice | None = None) -> None:
        """Start, stop and restart subentries to match the entry; leave `busy` alone."""
        async_remove_shedding_without_meter(self._hass, self._entry)
        # The entry may change during a stop, so each step looks at it afresh.
        while outdated := self._find_outdated(busy):
            await self._async_stop(outdated)
        wanted = async_wanted_subentries(self._hass, self._entry)
        self.bus_device.async_register()
        self._async_start_devices(wanted)
        self._async_start_shedders(wanted)
        self._async_poll(busy)
        self.store.keep_only(
            {*self._entry.subentries, *self.devices, *self._idle_shedding.deleted}
        )

    def forget_entities(self) -> None:
        """Stop adding and updating entities, until the platforms are set up again."""
        self.platforms.clear()
        for owner in self.owners:
            owner.forget_entities()

    async def async_stop_all(self) -> None:
        """Stop everything, and leave the entities for the platforms to unload."""
        # Finish commands while polling still runs, so that no starter's watchdog trips.
        await self._async_finish_commands()
        for running in self._in_stopping_order():
            await self._async_halt(running)
        # Stop commands are accepted until the very end, so wait for those too.
        await self._async_finish_commands()

    async def async_release_idle(self) -> None:
        """Undo what is temporary in the subentries that are not running.

        They may have been disabled or removed while the bus was not loaded.
        """
        for subentry in self._entry.get_subentries_of_type(SUBENTRY_DEVICE):
            model = self._model_of(subentry)
            if model and subentry.subentry_id not in self.devices:
                await self._create_device(subentry, model).async_release()
        await self._idle_shedding.async_release_all(but=self.shedders)

    async def async_release_unwanted_shedding(self) -> None:
        """Restore the loads of disabled or deleted shedding, with no open bus."""
        wanted = async_wanted_subentries(self._hass, self._entry)
        await self._idle_shedding.async_release_all(but=wanted)
        self._idle_shedding.async_report_held_loads()
        await self.store.async_flush()

    async def _async_finish_commands(self) -> None:
        while busy := [d for d in self.devices.values() if d.driver.commands.tasks]:
            await busy[0].driver.commands.finish()

    def _in_stopping_order(self) -> list[_Running]:
        return [*self.shedders.values(), *self.devices.values()]

    def _find_outdated(self, busy: UnitDevice | None) -> _Running | None:
        """Return a subentry that has to stop, for good or to start again."""
        wanted = async_wanted_subentries(self._hass, self._entry)
        for running in self._in_stopping_order():
            subentry = wanted.get(running.unique_id)
            is_current = (
                subentry and subentry.data == running.config and running.is_running
            )
            if subentry and isinstance(running, UnitDevice):
                is_current = is_current and running.model is self._model_of(subentry)
            if isinstance(running, LoadShedder) and running.has_replaced_load:
                is_current = False
            if not is_current and running is not busy:
                return running
        return None

    async def _async_stop(self, running: _Running) -> None:
        await self._async_halt(running)
        await running.async_remove_entities()
        self.devices.pop(running.unique_id, None)
        self.shedders.pop(running.unique_id, None)

    async def _async_halt(self, running: _Running) -> None:
        await running.async_stop()
        async_get_shared(self._hass).devices.pop(running.unique_id, None)
        if running.unique_id in async_wanted_subentries(self._hass, self._entry):
            if isinstance(running, UnitDevice):
                await running.async_give_up_control()
        elif isinstance(running, LoadShedder):
            await self._idle_shedding.async_release(running, running.unique_id)
        else:
            await running.async_release()

    @callback
    def _async_start_devices(self, wanted: Mapping[str, ConfigSubentry]) -> None:
        for key, subentry in wanted.items():
            if subentry.subentry_type != SUBENTRY_DEVICE:
                continue
            if key not in self.devices:
                if (model := self._model_of(subentry)) is None:
                    continue  # It stays registered; the library raises a repair issue.
                device = self.devices[key] = self._create_device(subentry, model)
                device.async_register(self.bus_device.device_id)
                async_get_shared(self._hass).devices[key] = device
                self._async_add_entities(device)
            self.devices[key].async_rename(subentry.title)

    @callback
    def _async_start_shedders(self, wanted: Mapping[str, ConfigSubentry]) -> None:
        for key, subentry in wanted.items():
            if subentry.subentry_type != SUBENTRY_SHEDDING:
                continue
            parent, source = self._source_of(subentry)
            if key not in self.shedders:
                shedder = self.shedders[key] = LoadShedder(
                    parent,
                    source,
                    subentry,
                    self.store.memory(key),
                    partial(async_all_wanted_shedding, self._hass),
                )
                shedder.async_register()
                self._async_add_entities(shedder)
                shedder.async_start()
            elif self.shedders[key].parent is not parent:
                self.shedders[key].async_change_meter(parent, source)
            self.shedders[key].async_rename(subentry.title)

    @callback
    def _async_poll(self, busy: UnitDevice | None) -> None:
        """Start polling each device, once entities and shedding have subscribed."""
        meters = async_meters_in_use(self._hass)
        for key, device in self.devices.items():
            if device is not busy:
                device.async_poll(
                    intervals_for(self._entry, device.driver, sheds=key in meters)
                )

    @callback
    def _async_add_entities(self, owner: EntityOwner) -> None:
        for add_entities_of in self.platforms:
            add_entities_of(owner)

    def _model_of(self, subentry: ConfigSubentry) -> Model[Any] | None:
        return async_get_model(self._hass, subentry.data[CONF_MODEL])

    def _create_device(self, subentry: ConfigSubentry, model: Model[Any]) -> UnitDevice:
        memory = self.store.memory(subentry.subentry_id)
        return UnitDevice(
            self._hass, self._entry, subentry, model=model, bus=self._bus, memory=memory
        )

    def _source_of(self, shedding: ConfigSubentry) -> tuple[EntityOwner, Source]:
        """Return the device that shedding belongs under, and its source."""
        if CONF_METER not in shedding.data:
            return self.bus_device, SensorSource(self._hass, shedding.data)
        meter = self.devices[shedding.data[CONF_METER]]
        return meter, MeterSource(meter, cast(Om121, meter.driver))


@callback
def async_wanted_subentries(
    hass: HomeAssistant, entry: ConfigEntry
) -> dict[str, ConfigSubentry]:
    """Return the enabled devices, and the enabled shedding of enabled meters, by id."""
    if entry.disabled_by:
        return {}
    devices = {
        device.subentry_id: device
        for device in entry.get_subentries_of_type(SUBENTRY_DEVICE)
        if not async_is_disabled(hass, entry, device)
    }
    return devices | {
        shedding.subentry_id: shedding
        for shedding in entry.get_subentries_of_type(SUBENTRY_SHEDDING)
        if shedding.data.get(CONF_METER) in (None, *devices)
        and not async_is_disabled(hass, entry, shedding)
    }


@callback
def async_is_disabled(
    hass: HomeAssistant, entry: ConfigEntry, subentry: ConfigSubentry
) -> bool:
    """Return whether a subentry's device is disabled in the device registry."""
    device = dr.async_get(hass).async_get_device_by_identifier(
        (DOMAIN, subentry.subentry_id), entry.entry_id
    )
    return device is not None and device.disabled


@callback
def async_remove_shedding_without_meter(
    hass: HomeAssistant, entry: ConfigEntry
) -> None:
    """Delete the load shedding of meters that have been deleted."""
    for shedding in entry.get_subentries_of_type(SUBENTRY_SHEDDING):
        if shedding.data.get(CONF_METER) not in (None, *entry.subentries):
            hass.config_entries.async_remove_subentry(entry, shedding.subentry_id)


@callback
def async_all_wanted_shedding(hass: HomeAssistant) -> list[ConfigSubentry]:
    """Return the shedding that should be running, on all buses."""
    return [
        subentry
        for entry in hass.config_entries.async_entries(DOMAIN)
        for subentry in async_wanted_subentries(hass, entry).values()
        if subentry.subentry_type == SUBENTRY_SHEDDING
    ]


@callback
def async_meters_in_use(hass: HomeAssistant) -> set[str | None]:
    """Return the subentry ids of the units whose readings any shedding uses."""
    row_of = er.async_get(hass).async_get
    return {
        row.config_subentry_id
        if (row := row_of(shedding.data.get(CONF_POWER_SENSOR, "")))
        else shedding.data.get(CONF_METER)
        for shedding in async_all_wanted_shedding(hass)
    }
