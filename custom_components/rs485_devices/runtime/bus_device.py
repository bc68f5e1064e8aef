"""The bus's own device with its health sensors, and a report on its link and units."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, override

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import PERCENTAGE, EntityCategory, UnitOfTime
from homeassistant.core import HomeAssistant, callback

from ..bus import Bus, Unit
from ..driver.device_errors import DeviceError
from ..entities.descriptions import ButtonDescription, SensorDescription
from ..entities.owner import EntityOwner
from .blueprints import async_install_blueprints
from .error_messages import translate_error

HEALTH = "health"


class BusDevice(EntityOwner):
    """The device for the bus itself, with sensors for load, errors and round trip."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, bus: Bus) -> None:
        """Describe the bus's entities, and start the first sampling period."""
        super().__init__(hass, entry, None)
        self._bus = bus
        self._before = replace(bus.counters)
        self._since = hass.loop.time()
        self._rates: dict[str, float | None] = {}
        self.descriptions = (
            self._describe("bus_load", PERCENTAGE, 0),
            self._describe("error_rate", PERCENTAGE, 1),
            self._describe(
                "round_trip_time",
                UnitOfTime.MILLISECONDS,
                0,
                SensorDeviceClass.DURATION,
            ),
            ButtonDescription(
                key="install_blueprints",
                polls=(),
                entity_category=EntityCategory.CONFIG,
                admin_only=True,
                press_fn=partial(async_install_blueprints, hass),
            ),
        )

    @callback
    def async_register(self) -> None:
        """Add the bus to the device registry, under the entry's current title."""
        self.name = self.entry.title
        self._register(model="RS-485", model_id=self._bus.line.summary)

    @override
    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Translate a failure to store."""
        try:
            yield
        except DeviceError as err:
            raise translate_error(err, self.name, self._bus.line, {}) from err

    @callback
    def async_sample(self) -> None:
        """Publish the rates since the last sample, and start a new period."""
        before, now = self._before, replace(self._bus.counters)
        elapsed = self.hass.loop.time() - self._since
        self._before, self._since = now, self.hass.loop.time()
        requests = now.requests - before.requests
        lost = now.unanswered - before.unanswered
        busy = min(now.busy_time - before.busy_time, elapsed)
        waited = now.answer_time - before.answer_time
        self._rates = {
            "bus_load": _ratio(100 * busy, elapsed),
            "error_rate": _ratio(100 * lost, requests, decimals=1),
            "round_trip_time": _ratio(1000 * waited, requests - lost),
        }
        self.updates.notify(HEALTH)

    def _describe(
        self,
        key: str,
        unit: str,
        decimals: int,
        device_class: SensorDeviceClass | None = None,
    ) -> SensorDescription:
        return SensorDescription(
            key=key,
            polls=(HEALTH,),
            device_class=device_class,
            state_class=SensorStateClass.MEASUREMENT,
            native_unit_of_measurement=unit,
            suggested_display_precision=decimals,
            entity_category=EntityCategory.DIAGNOSTIC,
            value_fn=lambda: self._rates.get(key),
        )


def _ratio(part: float, whole: float, decimals: int | None = None) -> float | None:
    return round(part / whole, decimals) if whole > 0 else None


def describe_link(bus: Bus, units: Iterable[Unit]) -> dict[str, Any]:
    """Return the state of the link and of these units as JSON, with no secret."""
    health, trust = bus.health, bus.health.trust
    return {
        "state": health.link_state.value,
        "timeout_ms": _milliseconds(health.timeout),
        "usual_delay_ms": _milliseconds(health.round_trip.usual),
        "echoes": trust.echoes,
        "repeats_replies": trust.hears_duplicates,
        "second_master": trust.has_second_master,
        "units": [
            {
                "unit_id": unit.unit_id,
                "state": unit.health.state.value,
                "misses": unit.health.misses,
                "usual_delay_ms": _milliseconds(unit.health.usual_delay),
            }
            for unit in units
        ],
    }


def _milliseconds(seconds: float | None) -> int | None:
    return None if seconds is None else max(round(1000 * seconds), 0)
