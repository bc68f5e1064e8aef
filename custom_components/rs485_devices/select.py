"""Selects of the devices on an RS-485 bus."""

from typing import override

from homeassistant.components.select import SelectEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .entities.descriptions import SelectDescription
from .entity import DeviceEntity, async_add_described

# No limit: the bus scheduler orders requests, and lets a stop go first.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the selects."""
    async_add_described(entry, async_add_entities, SelectDescription, DeviceSelect)


class DeviceSelect(DeviceEntity, SelectEntity):
    """A setting with named options."""

    entity_description: SelectDescription

    @property
    @override
    def current_option(self) -> str | None:
        """The selected option, as last read from the device."""
        return self.entity_description.value_fn()

    @override
    async def async_select_option(self, option: str) -> None:
        """Change the setting."""
        await self.async_command(self.entity_description.set_fn, option)
