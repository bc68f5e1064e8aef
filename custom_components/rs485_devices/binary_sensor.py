"""Binary sensors of the devices on an RS-485 bus."""

from typing import override

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .entities.descriptions import BinarySensorDescription
from .entity import DeviceEntity, async_add_described

# No limit: the bus scheduler orders requests, and lets a stop go first.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the binary sensors."""
    async_add_described(
        entry, async_add_entities, BinarySensorDescription, DeviceBinarySensor
    )


class DeviceBinarySensor(DeviceEntity, BinarySensorEntity):
    """A state that is on or off."""

    entity_description: BinarySensorDescription
    _last_known: bool | None = None

    @property
    @override
    def is_on(self) -> bool | None:
        """Whether the sensor is on."""
        return self.entity_description.value_fn()

    @override
    async def async_added_to_hass(self) -> None:
        """Note the first state, which is known at once after a reload."""
        await super().async_added_to_hass()
        self._last_known = self._shown[0] if self._shown else None

    @callback
    @override
    def async_publish(self) -> None:
        """Publish the state, and report a problem sensor that goes from off to on.

        A problem that is already present at the first reading is not reported.
        """
        super().async_publish()
        if self.entity_description.device_class is not BinarySensorDeviceClass.PROBLEM:
            return
        if self._shown and (is_on := self._shown[0]) is not None:
            if is_on and self._last_known is False:
                self.device.report_problem(str(self.name))
            self._last_known = is_on
