"""Pictures of what the devices on an RS-485 bus have recorded."""

from datetime import datetime
from typing import override

from homeassistant.components.image import ImageEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .entities.descriptions import ImageDescription
from .entities.owner import EntityOwner
from .entity import DeviceEntity, async_add_described

# Showing a picture sends no request.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the images."""
    async_add_described(entry, async_add_entities, ImageDescription, DeviceImage)


class DeviceImage(DeviceEntity, ImageEntity):
    """An SVG image that is rendered only on request."""

    _attr_content_type = "image/svg+xml"
    entity_description: ImageDescription

    def __init__(self, device: EntityOwner, description: ImageDescription) -> None:
        """Initialize the entity."""
        DeviceEntity.__init__(self, device, description)
        ImageEntity.__init__(self, device.hass)

    @override
    async def async_added_to_hass(self) -> None:
        """Subscribe to new recordings, which do not come from a poll."""
        await super().async_added_to_hass()
        topic = self.entity_description.key
        self.async_on_remove(self.device.updates.add(topic, self.async_publish))

    @property
    @override
    def image_last_updated(self) -> datetime | None:
        """When the data in the image was recorded."""
        return self.entity_description.value_fn()

    @override
    async def async_image(self) -> bytes:
        """Draw the picture."""
        return self.entity_description.svg_fn().encode()
