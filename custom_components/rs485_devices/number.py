"""Numbers of the devices on an RS-485 bus."""

from typing import override

from homeassistant.components.number import NumberEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .entities.descriptions import NumberDescription
from .entity import DeviceEntity, async_add_described

# No limit: the bus scheduler orders requests, and lets a stop go first.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the numbers."""
    async_add_described(entry, async_add_entities, NumberDescription, DeviceNumber)


class DeviceNumber(DeviceEntity, NumberEntity):
    """A numeric setting."""

    entity_description: NumberDescription

    @property
    @override
    def native_value(self) -> float | None:
        """The setting's value, as last read from the device."""
        return self.entity_description.value_fn()

    @override
    async def async_set_native_value(self, value: float) -> None:
        """Change the setting."""
        await self.async_command(self.entity_description.set_fn, value)
