"""Shows and sets the meter's limit in the shedding form."""

from collections.abc import Mapping
from typing import Any, cast

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError

from ..const import CONF_LIMIT, CONF_TRIP_DELAY
from ..devices.om121 import Om121
from ..devices.om121.bounds import Threshold
from ..entities.repairs import shown_title
from ..runtime.unit_device import UnitDevice
from ..shedding.meter import is_answering
from .dialog import FieldError, async_reason, async_text

_HIGHEST_LIMIT = 14000
_UNITS = {"active": "W", "apparent": "VA", "reactive": "var", "current": "A"}


async def async_describe_limits(
    hass: HomeAssistant, entry: ConfigEntry, meter_id: str
) -> list[str]:
    """Return a sentence for each limit of a meter, or one on why it has none."""
    name = shown_title(hass, entry, entry.subentries[meter_id])
    device = _running(entry, meter_id)
    if device is None or not is_answering(meter := cast(Om121, device.driver)):
        return [await async_text(hass, "meter_limit_unknown", meter=name)]
    in_force = meter.limits_in_force
    sentences = [
        await _async_describe(hass, name, limit)
        for limit in (in_force.power, in_force.current)
        if limit
    ]
    delay = meter.protection.power_trip_delay
    return sentences or [
        await async_text(hass, "meter_limit_none", meter=name, delay=delay)
    ]


async def async_set_limit(
    hass: HomeAssistant, entry: ConfigEntry, meter_id: str, values: Mapping[str, Any]
) -> None:
    """Write the permanent power limit and trip delay that were entered, if any."""
    if CONF_LIMIT not in values and CONF_TRIP_DELAY not in values:
        return
    if values.get(CONF_LIMIT, 0) > _HIGHEST_LIMIT:
        raise FieldError(CONF_LIMIT, "limit_too_high", most=str(_HIGHEST_LIMIT))
    if (device := _running(entry, meter_id)) is None:
        raise FieldError("base", "meter_not_running")
    meter = cast(Om121, device.driver)
    try:
        with device.translating_errors():
            # The protection is turned on last, so that no old value can trip it.
            if CONF_TRIP_DELAY in values:
                await meter.change("power_trip_delay", values[CONF_TRIP_DELAY])
            if CONF_LIMIT in values:
                await meter.change("power_threshold", values[CONF_LIMIT])
                if meter.limits.standing["power_protection"] == "off":
                    await meter.change("power_protection", "active")
    except HomeAssistantError as err:
        reason = await async_reason(hass, err)
        raise FieldError("base", "limit_not_set", reason=reason) from err


async def _async_describe(hass: HomeAssistant, name: str, limit: Threshold) -> str:
    value = f"{limit.threshold:g} {_UNITS[limit.kind]}"
    return await async_text(
        hass, "meter_limit", meter=name, limit=value, delay=limit.trip_delay
    )


def _running(entry: ConfigEntry, meter_id: str) -> UnitDevice | None:
    if entry.state is not ConfigEntryState.LOADED:
        return None
    return cast(UnitDevice | None, entry.runtime_data.devices.get(meter_id))
