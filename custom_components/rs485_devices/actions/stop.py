"""The action that stops a motor, pumps or lubrication, and reports every failure.

Home Assistant skips a call to an unavailable switch without an error.
"""

from collections.abc import Mapping
from typing import Any

from ..devices.mcd import Mcd
from ..devices.mck107 import Mck107
from ..devices.uc3n import Uc3n
from ..devices.uc3n.registers import CHANNELS
from ..driver.base import Driver
from ..driver.device_errors import NotAllowedError
from .action import Action


async def _stop(driver: Driver, _: Mapping[str, Any]) -> None:
    match driver:
        case Mcd():
            await driver.set_motor(False)
        case Mck107():
            await driver.set_pumping(False)
        case Uc3n():
            await driver.stop_all()
        case _:
            raise NotAllowedError("other_model", model="MCD / MCK-107 / UC-3N")


ACTIONS = (
    Action(
        name="stop",
        suits=(Mcd, Mck107, Uc3n),
        takes_several=True,
        # A disabled device's motor may be running, so skipping it is an error.
        fails_for_disabled=True,
        run=_stop,
        is_command=True,
        same_as=("motor", "pumping", *(f"channel_{n}_lubricate" for n in CHANNELS)),
    ),
)
