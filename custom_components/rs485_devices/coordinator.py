"""The runtime data of a loaded config entry: its running bus and a health timer."""

from datetime import timedelta
import logging
from typing import override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator

from .runtime.running_bus import RunningBus

_LOGGER = logging.getLogger(__name__)

HEALTH_INTERVAL = timedelta(seconds=30)

type BusConfigEntry = ConfigEntry[BusCoordinator]


class BusCoordinator(DataUpdateCoordinator[None]):
    """Gives platforms, flows and actions the bus and its subentries.

    Its own timer only samples the bus's health, being too coarse for the devices:
    each device's poller pushes a reply to just the entities that it feeds.
    """

    config_entry: BusConfigEntry

    def __init__(
        self, hass: HomeAssistant, entry: BusConfigEntry, running: RunningBus
    ) -> None:
        """Start sampling the health of a bus that is open."""
        super().__init__(
            hass,
            _LOGGER,
            config_entry=entry,
            name=entry.title,
            update_interval=HEALTH_INTERVAL,
        )
        self.running = running
        self.bus = running.bus
        self.devices = running.subentries.devices
        self.shedders = running.subentries.shedders
        sample = running.subentries.bus_device.async_sample
        entry.async_on_unload(self.async_add_listener(sample))

    @override
    async def _async_update_data(self) -> None:
        """Fetch nothing: the listener reads the bus's counters."""
