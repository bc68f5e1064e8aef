"""Actions that drive the OM-121's power limiter."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from homeassistant.helpers import config_validation as cv
import probatio as vol

from ..devices.om121 import Om121
from ..devices.om121.limit import KIND, RECLOSE_DELAY, THRESHOLD, TRIP_DELAY
from ..devices.om121.registers import POWER_KINDS
from .action import Action

SETTING_OF_FIELD = {
    "limit": THRESHOLD,
    "kind": KIND,
    "trip_delay": TRIP_DELAY,
    "reclose_delay": RECLOSE_DELAY,
}
DURATION = vol.All(
    cv.positive_time_period,
    vol.Range(min=timedelta(seconds=1), max=timedelta(days=366)),
)


async def _set_power_limit(meter: Om121, fields: Mapping[str, Any]) -> None:
    duration: timedelta | None = fields.get("duration")
    await meter.limit.set(
        {key: fields[name] for name, key in SETTING_OF_FIELD.items() if name in fields},
        duration.total_seconds() if duration else None,
    )


async def _clear_power_limit(meter: Om121, fields: Mapping[str, Any]) -> None:
    await meter.limit.clear()


ACTIONS = (
    Action(
        name="set_power_limit",
        driver=Om121,
        fields={
            vol.Required("limit"): vol.Coerce(float),
            vol.Optional("kind", default="active"): vol.In(POWER_KINDS),
            vol.Optional("duration"): DURATION,
            vol.Optional("trip_delay"): vol.Coerce(float),
            vol.Optional("reclose_delay"): vol.Coerce(float),
        },
        run=_set_power_limit,
    ),
    Action(name="clear_power_limit", driver=Om121, run=_clear_power_limit),
)
