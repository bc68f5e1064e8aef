"""The UC-3N's address and line settings."""

from typing import override

from ...bus import Line, Parity
from ...driver.line_settings import E1, N2, O1, CommSetting, LineSettings, Station
from .driver import Uc3n


class Uc3nLineSettings(LineSettings[Uc3n]):
    """The UC-3N's registers 0 to 3. The manual does not say when they take effect."""

    baudrates = (300, 600, 1200, 2400, 4800, 9600, 14400, 19200, 38400)
    characters = (E1, N2, O1)
    factory_line = Line(parity=Parity.EVEN, stopbits=1)

    @override
    async def write(self, setting: CommSetting, station: Station) -> None:
        """Write the address or baud rate as a number, or the parity as a letter."""
        writes = {
            CommSetting.UNIT_ID: (0, station.unit_id),
            CommSetting.BAUDRATE: (2, station.line.baudrate),
            CommSetting.CHARACTER: (3, ord(station.line.parity.letter)),
        }
        await self.driver.unit.write_register(*writes[setting])

    @override
    async def apply(self) -> None:
        """Reboot the device, in case the settings do not act at once."""
        await self.driver.reboot()
