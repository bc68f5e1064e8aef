"""Events of the devices on an RS-485 bus."""

from typing import override

from homeassistant.components.event import EventEntity
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .driver.base import Event
from .entities.descriptions import EventDescription
from .entity import DeviceEntity, async_add_described

# No limit: the bus scheduler orders requests, and lets a stop go first.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the event entities."""
    async_add_described(entry, async_add_entities, EventDescription, DeviceEvent)


class DeviceEvent(DeviceEntity, EventEntity):
    """An event entity for something that happens at a device, such as a trip."""

    entity_description: EventDescription

    @override
    async def async_added_to_hass(self) -> None:
        """Subscribe to the driver's events."""
        await super().async_added_to_hass()
        self.async_on_remove(
            self.device.events.add(self.entity_description.key, self._async_fire)
        )

    @callback
    def _async_fire(self, event: Event) -> None:
        self._trigger_event(event.kind, dict(event.details))
        self.async_write_ha_state()
