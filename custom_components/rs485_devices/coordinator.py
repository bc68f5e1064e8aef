"""Runs one RS-485 bus."""

import asyncio
import logging

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator

from .bus.errors import LinkError
from .connection import create_bus, line_of
from .const import DOMAIN
from .device import BusDevice
from .devices.poller import DEFAULT_INTERVALS
from .issues import async_watch_issues
from .store import BusStore

_LOGGER = logging.getLogger(__name__)

type BusConfigEntry = ConfigEntry[BusCoordinator]


class BusCoordinator(DataUpdateCoordinator[None]):
    """Owns the bus and its devices.

    Its own timer is too coarse for them: each device's poller pushes a reply to
    just the entities that it feeds.
    """

    config_entry: BusConfigEntry

    def __init__(
        self, hass: HomeAssistant, entry: BusConfigEntry, *, removed: bool = False
    ) -> None:
        """Prepare the bus without opening it; a removed entry can hold no units."""
        super().__init__(hass, _LOGGER, config_entry=entry, name=entry.title)
        self.bus = create_bus(hass, line_of(entry.data), None if removed else entry)
        self.devices: dict[str, BusDevice] = {}
        self._store = BusStore(hass, entry.entry_id)
        self._polling: list[asyncio.Task[None]] = []

    async def async_open(self) -> None:
        """Connect, and register the bus and its devices."""
        entry, line = self.config_entry, self.bus.line
        entry.async_on_unload(self.bus.close)
        # The shared connection opens with the first request, and mends itself.
        if not line.shared:
            try:
                await self.bus.open()
            except LinkError as err:
                raise ConfigEntryNotReady(
                    translation_domain=DOMAIN,
                    translation_key=err.cause,
                    translation_placeholders={"address": line.address},
                ) from err
        await self._store.async_load(entry.subentries)
        bus_device = dr.async_get(self.hass).async_get_or_create(
            config_entry_id=entry.entry_id,
            identifiers={(DOMAIN, entry.entry_id)},
            name=entry.title,
            model="RS-485",
            model_id=line.summary,
        )
        for subentry_id, subentry in entry.subentries.items():
            device = self.devices[subentry_id] = self._create_device(subentry)
            device.async_register(bus_device.id)

    @callback
    def async_start(self) -> None:
        """Start polling, now that the entities have said what they need."""
        for device in self.devices.values():
            self.config_entry.async_on_unload(async_watch_issues(device))
            self._polling.append(
                self.config_entry.async_create_background_task(
                    self.hass, device.poller.run(), f"{DOMAIN} {device.name}"
                )
            )

    async def async_remove(self) -> None:
        """Undo what is temporary, and forget the bus. It is not running by now."""
        await self._store.async_load(self.config_entry.subentries)
        try:
            for subentry in self.config_entry.subentries.values():
                await self._create_device(subentry).async_release()
        finally:
            await self.bus.close()
            await self._store.async_remove()

    def _create_device(self, subentry: ConfigSubentry) -> BusDevice:
        return BusDevice(
            self.hass,
            self.config_entry,
            subentry,
            bus=self.bus,
            memory=self._store.memory(subentry.subentry_id),
            intervals=DEFAULT_INTERVALS,
        )

    async def async_close(self) -> None:
        """Stop polling, let the drivers finish, and free the port."""
        polling, self._polling = self._polling, []
        for task in polling:
            task.cancel()
        await asyncio.gather(*polling, return_exceptions=True)
        for subentry_id, device in self.devices.items():
            if subentry_id not in self.config_entry.subentries:
                await device.async_release()
            await device.driver.finish()
            device.driver.online = False
        await self._store.async_flush()
        await self.bus.close()
