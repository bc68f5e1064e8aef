"""The panel command that lists the tools available for a device."""

from typing import Any

from ...const import CONF_ALLOW_CONTROL
from ...devices.mcd import Mcd
from ...devices.mcd.registers import Product
from ...devices.mck107 import Mck107
from ...devices.mk22 import Mk22
from ...entities.mk22.waveform import last_capture
from ...runtime.unit_device import UnitDevice
from .command import Fields, device_command
from .line import describe_line
from .waveform import describe_capture


@device_command("tools")
async def ws_tools(device: UnitDevice, _: Fields) -> dict[str, Any]:
    """Return the device view's initial data, without sending a Modbus request."""
    driver = device.driver
    capture = last_capture(driver) if isinstance(driver, Mk22) else None
    offered = {
        "faults": isinstance(driver, Mck107),
        "waveform": isinstance(driver, Mk22),
        "parameters": isinstance(driver, Mcd) and driver.product is Product.MCD_3000,
        "backup": bool(driver.settings),
        "move": device.model.line_settings.is_settable,
        "registers": True,
    }
    return {
        "tools": [tool for tool, is_offered in offered.items() if is_offered],
        "is_online": driver.online,
        "is_writable": device.config[CONF_ALLOW_CONTROL],
        "line": describe_line(device),
        "waveform": capture and describe_capture(device, capture),
    }
