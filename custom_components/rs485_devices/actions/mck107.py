"""Actions of the Novatek MCK-107."""

from collections.abc import Mapping
from typing import Any

from homeassistant.core import ServiceResponse, SupportsResponse

from ..devices.mck107 import Mck107
from .action import Action


async def _get_fault_log(controller: Mck107, _: Mapping[str, Any]) -> ServiceResponse:
    records = await controller.fault_log()
    return {"records": [{"fault": each.fault, **each.details} for each in records]}


ACTIONS = (
    Action(
        name="get_fault_log",
        driver=Mck107,
        run=_get_fault_log,
        response=SupportsResponse.ONLY,
    ),
)
