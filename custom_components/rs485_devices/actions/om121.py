"""Actions that drive the OM-121's power limiter."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from homeassistant.helpers import config_validation as cv
import probatio as vol

from ..devices.om121 import Om121
from ..devices.om121.limit_rules import CURRENT, POWER, UNNAMED, check_name
from ..devices.om121.registers import POWER_KINDS
from ..driver.device_errors import NotAllowedError
from .action import Action

DURATION = vol.All(
    cv.positive_time_period,
    vol.Range(min=timedelta(seconds=1), max=timedelta(days=366)),
)


def _name_in(fields: Mapping[str, Any]) -> str:
    return check_name(fields["name"]) if "name" in fields else UNNAMED


def _settings_in(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Return the meter's settings that the fields ask for."""
    wanted: dict[str, Any] = {}
    for field, keys, mode in (
        ("limit", POWER, fields["kind"]),
        ("current", CURRENT, "on"),
    ):
        if field in fields:
            wanted |= {
                keys.mode: mode,
                keys.threshold: fields[field],
                keys.trip_delay: fields.get("trip_delay"),
                keys.reclose_delay: fields.get("reclose_delay"),
            }
    if not wanted:
        raise NotAllowedError("limit_missing")
    return {key: value for key, value in wanted.items() if value is not None}


async def _set_power_limit(meter: Om121, fields: Mapping[str, Any]) -> None:
    duration: timedelta | None = fields.get("duration")
    await meter.limits.set(
        _name_in(fields),
        _settings_in(fields),
        duration.total_seconds() if duration else None,
    )


async def _clear_power_limit(meter: Om121, fields: Mapping[str, Any]) -> None:
    await meter.limits.clear(_name_in(fields))


ACTIONS = (
    Action(
        name="set_power_limit",
        driver=Om121,
        takes_several=True,
        fields={
            vol.Optional("limit"): vol.Coerce(float),
            vol.Optional("current"): vol.Coerce(float),
            vol.Optional("name"): cv.string,
            vol.Optional("kind", default="active"): vol.In(POWER_KINDS),
            vol.Optional("duration"): DURATION,
            vol.Optional("trip_delay"): vol.Coerce(float),
            vol.Optional("reclose_delay"): vol.Coerce(float),
        },
        run=_set_power_limit,
        is_command=True,
    ),
    Action(
        name="clear_power_limit",
        driver=Om121,
        takes_several=True,
        fields={vol.Optional("name"): cv.string},
        run=_clear_power_limit,
        is_command=True,
    ),
)
