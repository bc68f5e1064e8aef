"""Any power sensor as a source, with a limit that is a number or another entity."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
import math
from typing import Any, override

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import (
    async_track_state_change_event,
    async_track_state_report_event,
)

from ..const import CONF_LIMIT, CONF_LIMIT_ENTITY, CONF_POWER_SENSOR, CONF_TRIP_DELAY
from ..entities.descriptions import SensorDescription
from ..entities.owner import EntityOwner
from .cutting import TICK
from .identity import name_of
from .readings import Reading, Readings
from .shared import async_get_shared
from .source import OnReadings, Source, Status

WATTS_IN = {"W": 1, "kW": 1e3, "MW": 1e6, "mW": 1e-3, "VA": 1, "kVA": 1e3}
REPORTS_NEEDED = 2.75
"""About three within a delay: to see an overload, then a cut, with time for another."""


class SensorSource(Source):
    """Follows a sensor's reports; one of our own units' is read at every poll."""

    def __init__(self, hass: HomeAssistant, config: Mapping[str, Any]) -> None:
        """Take the sensor, the limit and the delay from a subentry's data."""
        self._hass, self._config, self._shared = hass, config, async_get_shared(hass)
        self._sensor: str = config[CONF_POWER_SENSOR]
        self._limit_entity: str | None = config.get(CONF_LIMIT_ENTITY)
        self.trip_delay: float = config[CONF_TRIP_DELAY]
        self.readings = Readings(has_timer=False)
        self.limit: float | None = config.get(CONF_LIMIT)
        """The last limit that was known."""
        self._is_limit_lost = False
        self._own: tuple[EntityOwner, SensorDescription] | None = None
        self._stop_polling: list[CALLBACK_TYPE] = []
        self._tick: asyncio.TimerHandle | None = None

    @property
    @override
    def name(self) -> str:
        is_lost = self._is_limit_lost and self._limit_entity
        return name_of(self._hass, is_lost or self._sensor)

    @property
    @override
    def blindness(self) -> Status | None:
        is_fresh = self.readings.are_fresh(self._shared.clock())
        return None if is_fresh and not self._is_limit_lost else Status.METER_SILENT

    @override
    def async_follow(
        self, on_readings: OnReadings, on_change: Callable[[], None]
    ) -> list[CALLBACK_TYPE]:
        hass, self._on_readings, self._on_change = self._hass, on_readings, on_change

        @callback
        def on_report(_: object) -> None:
            self._async_find_own()
            self._async_read(is_new=not self._own)

        @callback
        def on_limit(_: object) -> None:
            self._async_read(is_new=False)

        self._async_find_own()
        self._async_read(is_new=True)
        return [
            *async_track_reports(hass, self._sensor, on_report),
            async_track_state_change_event(hass, self._limit_entity or (), on_limit),
            self._async_stop,
        ]

    @override
    def async_check(self) -> None:
        self._async_find_own()
        self._async_read(is_new=False)

    @callback
    def _async_stop(self) -> None:
        if self._tick:
            self._tick.cancel()
        while self._stop_polling:
            self._stop_polling.pop()()

    @callback
    def _async_find_own(self) -> None:
        """Have a sensor of one of our units polled as a power reading."""
        own = own_sensor(self._hass, self._sensor)
        if own != self._own:
            self._async_stop()
            if own is not None:
                device, description = own
                self._stop_polling = [
                    device.async_poll_as_power(description.key),
                    device.updates.add(
                        description.polls[0], lambda: self._async_read(is_new=True)
                    ),
                ]
            self._own = own

    @callback
    def _async_read(self, *, is_new: bool) -> None:
        """Pass the power on, and go on doing so by the clock while it is too high."""
        if self._limit_entity:
            given = watts_of(self._hass, self._limit_entity)
            self._is_limit_lost = given is None
            if given is not None:
                self.limit = min(given, self._config.get(CONF_LIMIT, math.inf))
        power, limit, readings, was = self._power(), self.limit, [], self.blindness
        is_over = power is not None and limit is not None and power > limit
        # The last limit may still prove an overload, but not that there is room.
        if is_over or not (power is None or self._is_limit_lost):
            readings = [Reading(power or 0.0, limit or 0.0, self.trip_delay)]
        self._on_readings(readings, is_new=is_new)
        if was or self.blindness:
            self._on_change()
        if self._tick:
            self._tick.cancel()
        if is_over:
            self._tick = self._hass.loop.call_later(TICK, self.async_check)

    def _power(self) -> float | None:
        if not self._own:
            return watts_of(self._hass, self._sensor)
        device, description = self._own
        value = description.value_fn() if device.is_fresh(description.polls) else None
        return _in_watts(value, description.native_unit_of_measurement)


@callback
def async_track_reports(
    hass: HomeAssistant, entity_id: str, on_report: Callable[[object], None]
) -> list[CALLBACK_TYPE]:
    """Follow each report of an entity, changed or not, and return what stops that."""
    return [
        async_track_state_change_event(hass, entity_id, on_report),
        async_track_state_report_event(hass, entity_id, on_report),
    ]


def own_sensor(
    hass: HomeAssistant, entity_id: str
) -> tuple[EntityOwner, SensorDescription] | None:
    """Return the running unit and the description behind one of our own sensors."""
    row, devices = (
        er.async_get(hass).async_get(entity_id),
        async_get_shared(hass).devices,
    )
    if row is None or (device := devices.get(row.config_subentry_id or "")) is None:
        return None
    return next(
        (
            (device, each)
            for each in device.descriptions
            if row.unique_id == f"{device.unique_id}_{each.key}"
            and isinstance(each, SensorDescription)
            and each.polls
        ),
        None,
    )


def watts_of(hass: HomeAssistant, entity_id: str) -> float | None:
    """Return an entity's state in watts; one with no unit is taken to be in watts."""
    if (state := hass.states.get(entity_id)) is None:
        return None
    return _in_watts(state.state, state.attributes.get(ATTR_UNIT_OF_MEASUREMENT))


def _in_watts(value: Any, unit: str | None) -> float | None:
    with suppress(KeyError, TypeError, ValueError):
        if math.isfinite(watts := float(value) * WATTS_IN[unit or "W"]):
            return watts
    return None
