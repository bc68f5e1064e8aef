"""Actions on an MCD 3000's parameters."""

from collections.abc import Mapping
from typing import Any

from homeassistant.core import ServiceResponse, SupportsResponse
import probatio as vol

from ..devices.mcd import Mcd
from ..devices.mcd.parameters import NUMBERS
from ..devices.mcd.registers import LARGEST_WORD
from .action import Action

ATTR_PARAMETER = "parameter"
ATTR_VALUE = "value"


def _whole_number(value: object) -> int:
    """Take 3, 3.0 or "3", but never round to another parameter or value."""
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


# For administrators only: most parameters are unnamed, and some protect the motor.
ACTIONS = (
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
)
