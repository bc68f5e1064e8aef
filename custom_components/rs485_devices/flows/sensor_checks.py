"""Validates a power sensor and its limit in the load shedding form."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..const import (
    CONF_LIMIT,
    CONF_LIMIT_ENTITY,
    CONF_METER,
    CONF_POWER_SENSOR,
    CONF_TRIP_DELAY,
    DOMAIN,
)
from ..shedding.sensor import REPORTS_NEEDED, WATTS_IN, async_track_reports, own_sensor
from .dialog import FieldError

DEFAULT_TRIP_DELAY = 10
# How long the form waits for a sensor's next report.
_LONGEST_WAIT = 10.0


def has_power_sensor(hass: HomeAssistant) -> bool:
    """Return whether any sensor but an OM-121's own gives a power."""
    row_of = er.async_get(hass).async_get
    return any(
        state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) in WATTS_IN
        # Of our own sensors, only a profile's have no translation.
        and not (
            (r := row_of(state.entity_id))
            and r.platform == DOMAIN
            and r.translation_key
        )
        for state in hass.states.async_all("sensor")
    )


def checked_source(hass: HomeAssistant, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values to store for a power sensor, or raise a FieldError."""
    data = {CONF_TRIP_DELAY: DEFAULT_TRIP_DELAY, **values}
    data.pop(CONF_METER, None)
    if CONF_LIMIT not in data and CONF_LIMIT_ENTITY not in data:
        raise FieldError(CONF_LIMIT, "limit_needed")
    for field in (CONF_POWER_SENSOR, CONF_LIMIT_ENTITY):
        if field not in data:
            continue
        name = (
            er.async_resolve_entity_id(er.async_get(hass), data[field]) or data[field]
        )
        if (state := hass.states.get(name)) is None:
            raise FieldError(field, "unknown_load", load=name)
        unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
        if unit and unit not in WATTS_IN:
            raise FieldError(field, "not_in_watts", entity=name, unit=str(unit))
        data[field] = name
    if data[CONF_POWER_SENSOR] == data.get(CONF_LIMIT_ENTITY):
        raise FieldError(CONF_LIMIT_ENTITY, "limit_is_sensor")
    return data


async def async_slow_period(hass: HomeAssistant, data: Mapping[str, Any]) -> float:
    """Return the seconds between a sensor's reports, or 0 if it is quick enough."""
    sensor, longest = data[CONF_POWER_SENSOR], data[CONF_TRIP_DELAY] / REPORTS_NEEDED
    if own_sensor(hass, sensor) or (state := hass.states.get(sensor)) is None:
        return 0.0
    age = (dt_util.utcnow() - state.last_reported).total_seconds()
    started, reported = hass.loop.time(), asyncio.Event()
    stops = async_track_reports(hass, sensor, callback(lambda _: reported.set()))
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(min(1.1 * longest - age, _LONGEST_WAIT)):
                await reported.wait()
    finally:
        for stop in stops:
            stop()
    period = age + hass.loop.time() - started
    return period if period > longest else 0.0
