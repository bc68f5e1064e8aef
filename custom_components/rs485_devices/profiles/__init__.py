"""Devices that a YAML file describes, and the one driver that serves them all."""

from typing import override

from ..bus import Framing, Line
from ..driver.line_settings import E1, N1, N2, O1, LineSettings
from ..driver.model import Model
from ..driver.restoring import Restorer
from .driver import BAD_ADDRESSES, ProfileDriver
from .model import Profile

__all__ = ["BAD_ADDRESSES", "ProfileDriver", "model_for"]


class ProfileLineSettings(LineSettings[ProfileDriver]):
    """A profile device's line settings: any Modbus line works, and none can be set."""

    is_settable = False
    # A device that speaks Modbus TCP itself often wants unit 255.
    unit_ids = range(1, 256)
    baudrates = (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)
    characters = (N1, E1, N2, O1)
    framings = (Framing.RTU, Framing.ASCII)
    factory_line = Line(stopbits=1)

    @classmethod
    @override
    def works_on(cls, line: Line) -> bool:
        return line.framing.is_modbus


class ProfileRestorer(Restorer[ProfileDriver]):
    """Backs up and restores a profile device, skipping settings at bad addresses."""

    @override
    async def read(self, poll: str) -> bool:
        is_bad = self.driver.entities[poll].read_span in self.driver.learned.bad
        return not is_bad and await super().read(poll)


def model_for(profile: Profile) -> Model[ProfileDriver]:
    """Return the model that a profile describes, to be used like the built-in ones."""
    facts = {
        "profile": profile,
        "manufacturer": profile.maker,
        "model_name": profile.model,
    }
    driver = type(ProfileDriver.__name__, (ProfileDriver,), facts)
    return Model(driver, ProfileLineSettings, ProfileRestorer)
