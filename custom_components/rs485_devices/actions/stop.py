"""The action that stops a motor or pump, and never fails in silence.

Home Assistant skips a call to an unavailable switch without an error.
"""

from collections.abc import Mapping
from typing import Any

from ..devices.mcd import Mcd
from ..devices.mck107 import Mck107
from ..driver.base import Driver
from ..driver.device_errors import NotAllowedError
from .action import Action


async def _stop(driver: Driver, _: Mapping[str, Any]) -> None:
    match driver:
        case Mcd():
            await driver.set_motor(False)
        case Mck107():
            await driver.set_pumping(False)
        case _:
            raise NotAllowedError("other_model", model="MCD / MCK-107")


ACTIONS = (
    Action(
        name="stop",
        suits=(Mcd, Mck107),
        takes_several=True,
        # Its motor may be running, and a stop never fails in silence.
        fails_for_disabled=True,
        run=_stop,
        same_as=("motor", "pumping"),
    ),
)
