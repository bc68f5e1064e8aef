"""Buttons of the devices on an RS-485 bus."""

from typing import override

from homeassistant.components.button import ButtonEntity
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .entities.descriptions import ButtonDescription
from .entity import DeviceEntity, async_add_described

# No limit: the bus scheduler orders requests, and lets a stop go first.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the buttons."""
    async_add_described(entry, async_add_entities, ButtonDescription, DeviceButton)


class DeviceButton(DeviceEntity, ButtonEntity):
    """A button that sends a command to a device."""

    entity_description: ButtonDescription

    @override
    async def async_press(self) -> None:
        """Send the command."""
        context = self._context
        if self.entity_description.admin_only and context and context.user_id:
            user = await self.hass.auth.async_get_user(context.user_id)
            if user is None or not user.is_admin:
                raise Unauthorized(context=context)
        await self.async_command(self.entity_description.press_fn)
