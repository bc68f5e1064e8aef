"""Shows and sets the meter's limit in the shedding form; also translates flow texts."""

from collections.abc import Mapping
from typing import Any, cast

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.translation import async_get_translations
import probatio as vol

from ..const import DOMAIN
from ..devices.om121 import Om121
from ..devices.om121.bounds import Threshold
from ..entities.repairs import shown_title
from ..runtime.unit_device import UnitDevice
from ..shedding.meter import is_answering
from .dialog import FieldError, whole_number

CONF_LIMIT = "limit"
CONF_TRIP_DELAY = "trip_delay"
LIMIT_FIELDS: dict[vol.Marker, Any] = {
    vol.Optional(CONF_LIMIT): whole_number(1, 14000, "W"),
    vol.Optional(CONF_TRIP_DELAY): whole_number(1, 900, "s"),
}
_UNITS = {"active": "W", "apparent": "VA", "reactive": "var", "current": "A"}


async def async_text(
    hass: HomeAssistant, key: str, category: str = "common", /, **placeholders: object
) -> str:
    """Return one of the integration's texts in the installation's language."""
    texts = await async_get_translations(hass, hass.config.language, category, [DOMAIN])
    return texts[f"component.{DOMAIN}.{category}.{key}"].format(**placeholders)


async def async_reason(hass: HomeAssistant, error: HomeAssistantError) -> str:
    """Return the message of one of our errors in the installation's language."""
    details = error.translation_placeholders or {}
    key = f"{error.translation_key}.message"
    return await async_text(hass, key, "exceptions", **details)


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
