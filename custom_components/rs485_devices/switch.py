"""Switches of the devices on an RS-485 bus."""

from typing import Any, override

from homeassistant.components.switch import SwitchEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .entities.descriptions import SwitchDescription
from .entity import DeviceEntity, async_add_described

# The bus's scheduler orders requests, and lets a stop overtake the rest.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the switches."""
    async_add_described(entry, async_add_entities, SwitchDescription, DeviceSwitch)


class DeviceSwitch(DeviceEntity, SwitchEntity):
    """A switch that shows what was read from the device, never what was asked."""

    entity_description: SwitchDescription

    @property
    @override
    def is_on(self) -> bool | None:
        """Whether it is on."""
        return self.entity_description.value_fn()

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        """Turn it on."""
        with self.device.translating_errors():
            await self.entity_description.set_fn(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        """Turn it off."""
        with self.device.translating_errors():
            await self.entity_description.set_fn(False)
