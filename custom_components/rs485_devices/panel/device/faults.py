"""Lists an MCK-107's faults, with dates where they can be known."""

import asyncio
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from homeassistant.const import Platform
from homeassistant.core import State
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ...const import DOMAIN
from ...devices.mck107 import Mck107
from ...devices.mck107.fault_log import Record
from ...runtime.unit_device import UnitDevice
from .command import LANGUAGE, Fields, device_command
from .wording import Wording


@device_command("faults", LANGUAGE, Mck107)
async def ws_faults(device: UnitDevice, fields: Fields) -> list[dict[str, Any]]:
    """Return the records of `get_fault_log`, the latest first."""
    assert isinstance(device.driver, Mck107)
    words = await Wording.load(device, fields["language"])
    records = await device.driver.fault_log()
    await asyncio.sleep(0)  # Let the event entity fire for any new record
    dates = _latest_dates(records, _last_event(device))
    return [
        {
            "fault": words.fault(each.fault),
            **each.details,
            "no_later_than": dates.get(each),
        }
        for each in records
    ]


def _last_event(device: UnitDevice) -> State | None:
    entity_id = er.async_get(device.hass).async_get_entity_id(
        Platform.EVENT, DOMAIN, f"{device.unique_id}_fault_log"
    )
    return device.hass.states.get(entity_id) if entity_id else None


def _latest_dates(
    records: Sequence[Record], event: State | None
) -> dict[Record, datetime]:
    """Return the latest possible date of each record; the controller has no clock.

    Dates are counted from the last fault event. They are only upper bounds, since Home
    Assistant may have been down when that fault occurred. A power cut erases the log's
    times, so an event from before one matches no record.
    """
    if event is None or (noticed := dt_util.parse_datetime(event.state)) is None:
        return {}
    minutes = {each: each.minutes for each in records if each.minutes is not None}
    for known, at in minutes.items():
        if known.details.items() <= event.attributes.items():
            return {
                each: noticed + timedelta(minutes=own - at)
                for each, own in minutes.items()
            }
    return {}
