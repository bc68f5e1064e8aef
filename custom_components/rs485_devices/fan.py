"""Fans of the devices on an RS-485 bus."""

from homeassistant.components.fan import FanEntity, FanEntityFeature
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .entities.descriptions import FanDescription
from .entity import DeviceToggle, async_add_described

# No limit: the bus scheduler orders requests, and lets a stop go first.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the fans."""
    async_add_described(entry, async_add_entities, FanDescription, DeviceFan)


class DeviceFan(DeviceToggle, FanEntity):
    """A fan that is only on or off."""

    entity_description: FanDescription
    _attr_supported_features = FanEntityFeature.TURN_ON | FanEntityFeature.TURN_OFF
