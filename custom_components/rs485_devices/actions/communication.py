"""The action that changes a device's address or line settings."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from homeassistant.const import CONF_PROTOCOL
from homeassistant.core import ServiceResponse, SupportsResponse
from homeassistant.helpers import config_validation as cv
from modbus_connection import ModbusError
import probatio as vol

from ..bus import Framing, Line, Parity
from ..commissioning.move import REFUSALS, Move
from ..const import (
    CONF_BAUDRATE,
    CONF_PARITY,
    CONF_STOPBITS,
    CONF_UNIT_ID,
    SUBENTRY_DEVICE,
)
from ..driver.base import ONLINE
from ..driver.device_errors import DeviceError, NotAllowedError
from ..driver.line_settings import Station
from ..runtime.connection import stored_line
from ..runtime.handover import async_running_bus
from ..runtime.unit_device import UnitDevice
from .action import Action
from .raw import word

CONF_SPLIT_BUS = "split_bus"


async def set_communication(
    device: UnitDevice, fields: Mapping[str, Any]
) -> ServiceResponse:
    """Change a device's address or line settings, and store the new ones."""
    driver, running = device.driver, async_running_bus(device.hass, device.entry)
    if running is None:
        raise DeviceError("bus_not_loaded")
    bus, line_settings = driver.unit.bus, device.model.line_settings
    if not line_settings.is_settable:
        raise NotAllowedError("set_on_the_device")
    driver.unit.require_writable()
    target = _target(device, fields)
    _check_bus(device, target, may_split=fields[CONF_SPLIT_BUS])
    async with running.async_moving(device):
        move = Move(bus, driver.unit.unit_id, line_settings, device.create_driver)
        await move.find(on_other_lines=bus.line.is_tunable)
        if (origin := move.station) != target:
            await move.check(target)
            task = device.hass.async_create_task(_carry_out(device, move, target))
            try:
                await asyncio.shield(task)
            except asyncio.CancelledError:
                # Cancelling a script must not leave the device half reconfigured.
                await asyncio.wait([task])
                raise
    return {
        "changed": origin != target,
        CONF_UNIT_ID: target.unit_id,
        "line": target.line.summary,
        "on_the_bus": target.line == bus.line or _is_alone(device),
    }


async def _carry_out(device: UnitDevice, move: Move, target: Station) -> None:
    origin = move.station
    await device.async_stop()
    device.updates.notify(ONLINE)
    try:
        await move.carry_out(target)
    except (ModbusError, DeviceError) as err:
        if isinstance(err, REFUSALS) and move.is_untouched_at(origin):
            raise
        raise _interrupted_error(device, move, target, err) from err
    finally:
        _store_station(device, move.station)


def _target(device: UnitDevice, fields: Mapping[str, Any]) -> Station:
    """Return the requested address and line; raise if the model lacks them."""
    line_settings = device.model.line_settings
    own = device.driver.unit.bus.line
    line = replace(
        own,
        baudrate=fields.get(CONF_BAUDRATE, own.baudrate),
        parity=fields.get(CONF_PARITY, own.parity),
        framing=fields.get(CONF_PROTOCOL, own.framing),
    )
    usual = [stop for parity, stop in line_settings.characters if parity is line.parity]
    if CONF_STOPBITS in fields or (usual and line.parity is not own.parity):
        line = replace(line, stopbits=fields.get(CONF_STOPBITS) or usual[0])
    unit_id = fields.get(CONF_UNIT_ID, device.driver.unit.unit_id)
    if unit_id not in line_settings.unit_ids or (
        line != own and line not in line_settings.lines(own)
    ):
        raise NotAllowedError("cannot_be_set_so", **line_settings.choices())
    return Station(unit_id, line)


def _check_bus(device: UnitDevice, target: Station, *, may_split: bool) -> None:
    for other in device.entry.get_subentries_of_type(SUBENTRY_DEVICE):
        is_other = other.subentry_id != device.subentry_id
        if is_other and other.data[CONF_UNIT_ID] == target.unit_id:
            raise NotAllowedError("address_in_use", unit_id=target.unit_id)
    line: Line = device.driver.unit.bus.line
    if target.line != line and not line.is_tunable:
        raise NotAllowedError("needs_local_port")
    if target.line != line and not (may_split or _is_alone(device)):
        raise NotAllowedError("would_split_bus")


def _is_alone(device: UnitDevice) -> bool:
    return len(device.entry.get_subentries_of_type(SUBENTRY_DEVICE)) == 1


def _store_station(device: UnitDevice, station: Station) -> None:
    """Store the device's address, and its line if it is alone on a local port."""
    entry, entries = device.entry, device.hass.config_entries
    device.station = station
    if (subentry := entry.subentries.get(device.unique_id)) is None:
        return
    entries.async_update_subentry(
        entry,
        subentry,
        data=subentry.data | {CONF_UNIT_ID: station.unit_id},
        unique_id=str(station.unit_id),
    )
    if _is_alone(device) and station.line.is_tunable:
        entries.async_update_entry(entry, data=entry.data | stored_line(station.line))


def _interrupted_error(
    device: UnitDevice, move: Move, target: Station, cause: ModbusError | DeviceError
) -> DeviceError:
    """Return the error for an interrupted move, with the device's current settings."""
    here, there = move.station, move.maybe_at
    if there is not None:
        key = "move_lost"
    elif here == target:
        key = "move_may_not_last"
    else:
        key = "move_half_written" if move.unapplied else "move_stopped"
    return DeviceError(
        key,
        cause=device.translate(cause),
        unit_id=here.unit_id,
        line=here.line.summary,
        other_unit_id=(there or here).unit_id,
        other_line=(there or here).line.summary,
    )


MOVE_FIELDS: Mapping[Any, Any] = {
    vol.Optional(CONF_UNIT_ID): word,
    vol.Optional(CONF_BAUDRATE): vol.Coerce(int),
    vol.Optional(CONF_PARITY): vol.Coerce(Parity),
    vol.Optional(CONF_STOPBITS): vol.All(word, vol.In((1, 2))),
    vol.Optional(CONF_PROTOCOL): vol.Coerce(Framing),
    vol.Optional(CONF_SPLIT_BUS, default=False): cv.boolean,
}
ACTIONS = (
    Action(
        name="set_communication",
        fields=MOVE_FIELDS,
        run=set_communication,
        takes_device=True,
        response=SupportsResponse.OPTIONAL,
        admin_only=True,
    ),
)
