"""Changes a device's address or line settings."""

from typing import Any

from homeassistant.const import CONF_PROTOCOL

from ...actions.communication import MOVE_FIELDS, set_communication
from ...bus import Line
from ...const import CONF_BAUDRATE, CONF_PARITY, CONF_STOPBITS, SUBENTRY_DEVICE
from ...runtime.unit_device import UnitDevice
from .command import Fields, device_command


@device_command("move", MOVE_FIELDS)
async def ws_move(device: UnitDevice, fields: Fields) -> object:
    """Do what the action `set_communication` does."""
    return await set_communication(device, fields)


def describe_line(device: UnitDevice) -> dict[str, Any]:
    """Return a device's address and line settings, and those it can be changed to."""
    settings, own = device.model.line_settings, device.driver.unit.bus.line
    can_change = settings.is_settable and own.is_tunable
    others = [line for line in settings.lines(own) if can_change and line != own]
    others.sort(key=lambda line: (line.framing is not own.framing, line.baudrate))
    return {
        "unit_id": device.driver.unit.unit_id,
        "unit_ids": [settings.unit_ids[0], settings.unit_ids[-1]],
        "summary": own.summary,
        "others": [
            {"summary": line.summary, "fields": _fields(line)} for line in others
        ],
        "is_alone": len(device.entry.get_subentries_of_type(SUBENTRY_DEVICE)) == 1,
    }


def _fields(line: Line) -> dict[str, object]:
    return {
        CONF_BAUDRATE: line.baudrate,
        CONF_PARITY: line.parity,
        CONF_STOPBITS: line.stopbits,
        CONF_PROTOCOL: line.framing,
    }
