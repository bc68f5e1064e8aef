"""Lists an MCD 3000's parameters."""

from typing import Any

from modbus_connection import ModbusExceptionError

from ...bus import Priority, at_priority
from ...devices.mcd import Mcd
from ...devices.mcd.parameters import NAMED, NUMBERS, PASSWORDS, UNITS
from ...devices.mcd.registers import LARGEST_WORD
from ...devices.mcd.restore import McdRestorer
from ...runtime.unit_device import UnitDevice
from .command import LANGUAGE, Fields, device_command
from .wording import Wording

_NAMES = NAMED | {
    20: "local_remote_mode",
    22: "baud_rate",
    23: "starter_address",
    24: "serial_timeout",
}


@device_command("parameters", LANGUAGE, Mcd)
async def ws_parameters(device: UnitDevice, fields: Fields) -> list[dict[str, Any]]:
    """Return each parameter that the starter has, with password values withheld."""
    assert isinstance(device.driver, Mcd)
    words = await Wording.load(device, fields["language"])
    rows = []
    for number in NUMBERS:
        is_secret = number in PASSWORDS
        value = None if is_secret else await _read(device.driver, number)
        if is_secret or value is not None:
            rows.append(
                {
                    "number": number,
                    "name": words.setting(_NAMES[number]) if number in _NAMES else None,
                    "value": value,
                    "unit": UNITS.get(number),
                }
            )
    return rows


async def _read(starter: Mcd, number: int) -> int | None:
    try:
        # The user is waiting for sixty of these reads, so use the priority of state
        # polls.
        with at_priority(Priority.STATE):
            word = await starter.read_parameter(number)
    except ModbusExceptionError as err:
        if McdRestorer(starter).means_absent(err):
            return None
        raise
    return None if word == LARGEST_WORD else word
