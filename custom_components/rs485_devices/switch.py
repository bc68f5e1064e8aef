"""Switches of the devices on an RS-485 bus."""

from homeassistant.components.switch import SwitchEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .entities.descriptions import SwitchDescription
from .entity import DeviceToggle, async_add_described

# No limit: the bus scheduler orders requests, and lets a stop go first.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the switches."""
    async_add_described(entry, async_add_entities, SwitchDescription, DeviceSwitch)


class DeviceSwitch(DeviceToggle, SwitchEntity):
    """A relay, a motor, or a setting that is on or off."""

    entity_description: SwitchDescription
