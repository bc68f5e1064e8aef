"""The life cycle of an open bus, which tracks config entry and registry changes."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, Event, HassJob, HomeAssistant, callback
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.start import async_at_started

from ..bus.transport_errors import LinkError
from ..const import DOMAIN
from ..driver.device_errors import DeviceError, NotAllowedError
from .connection import UnitListing, create_bus, line_of
from .profiles import SIGNAL_MODELS_CHANGED
from .subentries import Subentries
from .unit_device import UnitDevice

_DISABLED_WITH_ENTRY = er.RegistryEntryDisabler.CONFIG_ENTRY


class RunningBus:
    """Decides when the subentries are reconciled, and when the bus has to reopen.

    It ties no task or listener to the config entry, so it can outlast a reload.
    """

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        """Prepare the bus without opening it."""
        self._hass = hass
        self._entry = entry
        self.bus = create_bus(hass, line_of(entry.data))
        self.subentries = Subentries(hass, entry, self.bus)
        self._listing = UnitListing(hass, entry, self.bus.line)
        self._changing = asyncio.Lock()
        self._moving = asyncio.Lock()
        self._device_on_the_move: UnitDevice | None = None
        self._is_ending = self._has_entities = False
        self._on_close: list[CALLBACK_TYPE] = []

    @property
    def is_current(self) -> bool:
        """Whether the bus is not closing, and still matches the entry's settings."""
        return not self._is_ending and line_of(self._entry.data) == self.bus.line

    async def async_open(self) -> None:
        """Load the store and open the connection, or raise ConfigEntryNotReady."""
        line = self.bus.line
        await self.subentries.async_load()
        # The shared connection opens with the first request, and reconnects by itself.
        if not line.shared:
            try:
                await self.bus.open()
            except LinkError as err:
                self.bus.link_error = err
                # Shedding by a sensor needs no bus, which connects once it can.
                if not self.subentries.sheds_by_sensor:
                    await self.bus.close()
                    if self._hass.is_running:
                        await self.subentries.async_release_unwanted_shedding()
                    raise ConfigEntryNotReady(
                        translation_domain=DOMAIN,
                        translation_key=err.cause,
                        translation_placeholders={"address": line.address},
                    ) from err
        self.subentries.bus_device.async_register()

    async def async_start(self) -> None:
        """Start the subentries, and listen for registry changes and shutdown."""
        self._has_entities = True
        if self._on_close:
            # The bus was handed over and already runs, but a reload should read
            # everything again.
            await self._async_reconcile()
            for device in self.subentries.devices.values():
                for poll in device.driver.polls:
                    device.wake(poll)
            return
        hass, listen = self._hass, self._hass.bus.async_listen
        self._on_close = [
            listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, self._async_device_updated),
            listen(er.EVENT_ENTITY_REGISTRY_UPDATED, self._async_entity_updated),
            async_dispatcher_connect(
                hass, SIGNAL_MODELS_CHANGED, self.async_schedule_reconcile
            ),
            # Shutdown automations are shutdown jobs too, and need the bus until they
            # end. The process may be killed before that, so saving does not wait.
            hass.async_add_shutdown_job(HassJob(self._async_save)),
            listen(EVENT_HOMEASSISTANT_STOP, self.async_close),
        ]
        await self._async_reconcile()
        # Loads can be restored only once their own integrations have started.
        self._on_close.append(async_at_started(self._hass, self._async_release_idle))

    async def async_detach_entities(self) -> None:
        """Detach the entities before they are unloaded, and keep the bus running."""
        async with self._changing:
            self._has_entities = False
            self.subentries.forget_entities()

    @callback
    def async_schedule_reconcile(self) -> None:
        """Schedule a task that makes the running subentries match the config entry."""
        # Not eagerly: the registries must finish the change that they are making.
        self._hass.async_create_task(self._async_reconcile(), eager_start=False)

    @asynccontextmanager
    async def async_moving(self, device: UnitDevice) -> AsyncIterator[None]:
        """Keep reconciliation off a device while its address or line is changed.

        If the caller stops the device, it is started again afterwards.
        """
        # Two moves at once could both find the same address free.
        if self._moving.locked():
            raise NotAllowedError("move_under_way")
        async with self._moving:
            async with self._changing:
                if self._is_ending or not device.is_running:
                    raise DeviceError("bus_not_loaded")
                self._device_on_the_move = device
            try:
                yield
            finally:
                self._device_on_the_move = None
                self.async_schedule_reconcile()

    async def _async_save(self) -> None:
        """Save the store, and have the devices save their settings."""
        await self.subentries.store.async_flush()
        async with self._moving, self._changing:
            for device in self.subentries.devices.values():
                await device.driver.save()
        await self.subentries.store.async_flush()

    async def async_close(self, _: Event | None = None) -> None:
        """Stop the subentries and close the port, after any address change finishes."""
        self._is_ending = True
        while self._on_close:
            self._on_close.pop()()
        async with self._moving, self._changing:
            if self.bus.is_closed:
                return
            try:
                await self.subentries.async_stop_all()
            finally:
                await self.bus.close()
                await self.subentries.store.async_flush()

    async def async_remove(self) -> None:
        """Undo temporary limits and shedding on an unopened bus; delete its store."""
        try:
            await self.subentries.async_load()
            await self.subentries.async_release_idle()
        finally:
            await self.bus.close()
            await self.subentries.store.async_remove()

    async def async_release_while_stopped(self) -> None:
        """Restore the loads of disabled or deleted shedding, on an unopened bus."""
        try:
            await self.subentries.async_load()
            await self.subentries.async_release_unwanted_shedding()
        finally:
            await self.bus.close()

    async def _async_reconcile(self) -> None:
        async with self._changing:
            if not self._has_entities:
                return  # The next set-up reconciles.
            if self.is_current:
                await self.subentries.async_reconcile(busy=self._device_on_the_move)
                self._listing.async_list(
                    device.driver.unit.unit_id
                    for device in self.subentries.devices.values()
                )
            elif not self._is_ending:
                self._is_ending = True
                self._hass.config_entries.async_schedule_reload(self._entry.entry_id)

    async def _async_release_idle(self, hass: HomeAssistant) -> None:
        async with self._changing:
            if self.is_current:
                await self.subentries.async_release_idle()

    @callback
    def _async_device_updated(
        self, event: Event[dr.EventDeviceRegistryUpdatedData]
    ) -> None:
        if event.data["action"] == "update" and "disabled_by" in event.data["changes"]:
            self.async_schedule_reconcile()

    @callback
    def _async_entity_updated(
        self, event: Event[er.EventEntityRegistryUpdatedData]
    ) -> None:
        if any(each.has_replaced_load for each in self.subentries.shedders.values()):
            self.async_schedule_reconcile()
        data = event.data
        if data["action"] != "update" or "disabled_by" not in data["changes"]:
            return
        entity = er.async_get(self._hass).async_get(data["entity_id"])
        # When the whole entry is enabled, its set-up adds the entities.
        was_with_entry = data["changes"]["disabled_by"] is _DISABLED_WITH_ENTRY
        if entity is None or entity.disabled or was_with_entry:
            return
        if entity.config_entry_id != self._entry.entry_id:
            return
        for owner in self.subentries.owners:
            if owner.subentry_id == entity.config_subentry_id:
                owner.async_entity_enabled(entity.unique_id)
