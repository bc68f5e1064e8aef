"""Sensors of the devices on an RS-485 bus."""

from contextlib import suppress
from datetime import datetime
import math
from typing import Any, override

from homeassistant.components.sensor import RestoreSensor, SensorEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .entities.descriptions import SensorDescription
from .entities.owner import EntityOwner
from .entity import DeviceEntity, async_add_described

# No limit: the bus scheduler orders requests, and lets a stop go first.
PARALLEL_UPDATES = 0
CALM_INTERVAL = 20.0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the sensors."""
    async_add_described(entry, async_add_entities, SensorDescription, _make_sensor)


def _make_sensor(device: EntityOwner, description: SensorDescription) -> DeviceSensor:
    kind = ResumingSensor if description.resume_fn else DeviceSensor
    return kind(device, description)


class DeviceSensor(DeviceEntity, SensorEntity):
    """A sensor whose small changes are throttled, to spare the recorder."""

    entity_description: SensorDescription
    _published_at = -math.inf

    @property
    @override
    def native_value(self) -> float | str | datetime | None:
        """The reading."""
        return self.entity_description.value_fn()

    @override
    async def async_update(self) -> None:
        """Read the sensor now, and publish even a small change without throttling."""
        self._published_at = -math.inf
        await super().async_update()

    @override
    def _is_news(self, shown: tuple[Any, ...], fresh: tuple[Any, ...]) -> bool:
        now = self.hass.loop.time()
        if now - self._published_at < CALM_INTERVAL and self._is_drift(shown, fresh):
            return False
        self._published_at = now
        return True

    def _is_drift(self, shown: tuple[Any, ...], fresh: tuple[Any, ...]) -> bool:
        if not (shown and fresh) or shown[1] != fresh[1]:
            return False
        try:
            # A number comes as text where its trailing zeros are part of the state.
            old, new = float(shown[0]), float(fresh[0])
        except TypeError, ValueError:
            return False
        description = self.entity_description
        large = max(description.large_move, description.large_ratio * abs(old))
        # Reaching or crossing zero means that something stopped or started.
        return old * new > 0 and abs(new - old) < large


class ResumingSensor(DeviceSensor, RestoreSensor):
    """A sensor that passes its restored value to the driver; others store nothing."""

    @override
    async def async_added_to_hass(self) -> None:
        """Restore the native value, since the state may be in another unit."""
        last = await self.async_get_last_sensor_data()
        if last and (resume := self.entity_description.resume_fn):
            with suppress(ValueError):
                resume(float(str(last.native_value)))
        await super().async_added_to_hass()
