"""Sensors of the devices on an RS-485 bus."""

from datetime import datetime
import math
from typing import Any, override

from homeassistant.components.sensor import SensorEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .entities.descriptions import SensorDescription
from .entity import DeviceEntity, async_add_described

# The bus's scheduler orders requests, and lets a stop overtake the rest.
PARALLEL_UPDATES = 0
CALM_INTERVAL = 20.0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the sensors."""
    async_add_described(entry, async_add_entities, SensorDescription, DeviceSensor)


class DeviceSensor(DeviceEntity, SensorEntity):
    """A reading, whose drift is published calmly to spare the recorder."""

    entity_description: SensorDescription
    _published_at = -math.inf

    @property
    @override
    def native_value(self) -> float | str | datetime | None:
        """The reading."""
        return self.entity_description.value_fn()

    @override
    def _is_news(self, shown: tuple[Any, ...], fresh: tuple[Any, ...]) -> bool:
        now = self.hass.loop.time()
        if now - self._published_at < CALM_INTERVAL and self._is_drift(shown, fresh):
            return False
        self._published_at = now
        return True

    def _is_drift(self, shown: tuple[Any, ...], fresh: tuple[Any, ...]) -> bool:
        match shown, fresh:
            # Reaching or crossing zero means that something stopped or started.
            case (int() | float() as old, _), (int() | float() as new, _) if (
                old * new > 0 and shown[1] == fresh[1]
            ):
                description = self.entity_description
                return abs(new - old) < max(
                    description.large_move, description.large_ratio * abs(old)
                )
        return False
