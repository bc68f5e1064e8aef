"""The actions that back up and restore a device's settings."""

import asyncio
from collections.abc import Mapping
import logging
from typing import Any

from homeassistant.core import ServiceResponse, SupportsResponse
from homeassistant.helpers import config_validation as cv
from modbus_connection import ModbusError
import probatio as vol

from ..backup import (
    Report,
    RestoreInterruptedError,
    export_settings,
    import_settings,
    parse,
)
from ..driver.base import Driver
from ..driver.device_errors import DeviceError
from ..runtime.error_messages import translate_error
from ..runtime.unit_device import UnitDevice
from .action import Action

_LOGGER = logging.getLogger(__name__)

ATTR_BACKUP = "backup"
ATTR_DRY_RUN = "dry_run"
ATTR_INCLUDE_UNNAMED = "include_unnamed"
NOTHING = "\N{EM DASH}"


async def _export(device: UnitDevice, _: Mapping[str, Any]) -> ServiceResponse:
    return await export_settings(device.model.restorer(device.driver))


async def _import(device: UnitDevice, data: Mapping[str, Any]) -> ServiceResponse:
    document = await asyncio.to_thread(parse, data[ATTR_BACKUP])
    driver, dry_run = device.driver, data[ATTR_DRY_RUN]
    try:
        plan = await import_settings(
            device.model.restorer(driver),
            document,
            dry_run=dry_run,
            include_unnamed=data[ATTR_INCLUDE_UNNAMED],
        )
    except RestoreInterruptedError as err:
        raise DeviceError(
            "restore_interrupted",
            cause=_explain(driver, err.cause),
            written=", ".join(err.written) or NOTHING,
            doubtful=", ".join(err.doubtful) or NOTHING,
            unwritten=", ".join(err.unwritten) or NOTHING,
        ) from err
    report = _report(driver, plan)
    if not dry_run and (report["skipped"] or plan.notes):
        # The caller may not have asked for the response.
        _LOGGER.warning(
            "The restore of %s unit %d leaves something to do. Skipped: %s. %s",
            driver.model_name,
            driver.unit.unit_id,
            report["skipped"] or NOTHING,
            " ".join(report["notes"]),
        )
    return {"dry_run": dry_run, **report}


def _report(driver: Driver, plan: Report) -> dict[str, Any]:
    return {
        "changes": {
            key: {"from": plan.present.get(key), "to": value}
            for key, value in plan.changes.items()
        },
        "skipped": {key: reason.value for key, reason in plan.skipped.items()}
        | dict.fromkeys(plan.not_requested, "not_requested"),
        "obstacles": [_explain(driver, error) for error in plan.obstacles],
        "notes": [_explain(driver, DeviceError(key)) for key in plan.notes],
    }


def _explain(driver: Driver, error: ModbusError | DeviceError) -> str:
    line = driver.unit.bus.line
    return f"{translate_error(error, driver.model_name, line, driver.refusals)}."


ACTIONS = (
    Action(
        name="export_settings",
        run=_export,
        takes_device=True,
        response=SupportsResponse.ONLY,
    ),
    Action(
        name="import_settings",
        fields={
            # The backup parser validates it, and can say what is wrong.
            vol.Required(ATTR_BACKUP): object,
            vol.Optional(ATTR_DRY_RUN, default=False): cv.boolean,
            vol.Optional(ATTR_INCLUDE_UNNAMED, default=False): cv.boolean,
        },
        run=_import,
        takes_device=True,
        response=SupportsResponse.OPTIONAL,
        admin_only=True,
    ),
)
