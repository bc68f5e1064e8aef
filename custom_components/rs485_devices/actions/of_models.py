"""The model-specific actions, such as the OM-121's power limit."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from homeassistant.core import ServiceResponse, SupportsResponse
from homeassistant.helpers import config_validation as cv
import probatio as vol

from ..devices.mcd import Mcd
from ..devices.mcd.parameters import NUMBERS
from ..devices.mcd.registers import LARGEST_WORD
from ..devices.mck107 import Mck107
from ..devices.mk22 import Mk22
from ..devices.om121 import Om121
from ..devices.om121.limit_rules import CURRENT, POWER, UNNAMED, check_name
from ..devices.om121.registers import POWER_KINDS
from ..driver.device_errors import NotAllowedError
from ..entities.mk22.waveform import capture
from .action import Action

DURATION = vol.All(
    cv.positive_time_period,
    vol.Range(min=timedelta(seconds=1), max=timedelta(days=366)),
)


ATTR_PARAMETER = "parameter"
ATTR_VALUE = "value"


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


def _whole_number(value: object) -> int:
    """Accept 3, 3.0 or "3"; never round, which could pick another parameter."""
    digits = str(value).strip().removesuffix(".0")
    if not digits.isdecimal() or len(digits) > len(str(LARGEST_WORD)):
        raise vol.Invalid(f"expected a whole number from 0 to {LARGEST_WORD}")
    return int(digits)


PARAMETER = vol.All(_whole_number, vol.Range(min=NUMBERS[0], max=NUMBERS[-1]))
VALUE = vol.All(_whole_number, vol.Range(max=LARGEST_WORD))


async def _read_parameter(starter: Mcd, data: Mapping[str, Any]) -> ServiceResponse:
    number = data[ATTR_PARAMETER]
    return {ATTR_PARAMETER: number, ATTR_VALUE: await starter.read_parameter(number)}


async def _write_parameter(starter: Mcd, data: Mapping[str, Any]) -> ServiceResponse:
    number, value = data[ATTR_PARAMETER], data[ATTR_VALUE]
    changed = await starter.write_parameter(number, value)
    return {ATTR_PARAMETER: number, ATTR_VALUE: value, "changed": changed}


async def _get_fault_log(controller: Mck107, _: Mapping[str, Any]) -> ServiceResponse:
    records = await controller.fault_log()
    return {"records": [{"fault": each.fault, **each.details} for each in records]}


async def _capture_waveform(module: Mk22, _: Mapping[str, Any]) -> ServiceResponse:
    waveform = (await capture(module)).waveform
    return {
        "speed": waveform.speed,
        "revolutions": waveform.revolutions,
        "samples": [*waveform.samples],
    }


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
    # For administrators only: most parameters are unnamed, and some protect the motor.
    Action(
        name="read_parameter",
        driver=Mcd,
        fields={vol.Required(ATTR_PARAMETER): PARAMETER},
        run=_read_parameter,
        response=SupportsResponse.ONLY,
        admin_only=True,
    ),
    Action(
        name="write_parameter",
        driver=Mcd,
        fields={
            vol.Required(ATTR_PARAMETER): PARAMETER,
            vol.Required(ATTR_VALUE): VALUE,
        },
        run=_write_parameter,
        is_command=True,
        response=SupportsResponse.OPTIONAL,
        admin_only=True,
    ),
    Action(
        name="get_fault_log",
        driver=Mck107,
        run=_get_fault_log,
        response=SupportsResponse.ONLY,
    ),
    Action(
        name="capture_waveform",
        driver=Mk22,
        run=_capture_waveform,
        response=SupportsResponse.ONLY,
    ),
)
