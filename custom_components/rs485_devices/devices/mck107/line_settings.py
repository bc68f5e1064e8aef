"""The MCK-107's address and line settings."""

from typing import override

from ...bus import Framing, Parity
from ...driver.line_settings import E1, N1, N2, CommSetting, LineSettings, Station
from .driver import Mck107


class Mck107LineSettings(LineSettings[Mck107]):
    """The MCK-107's line settings, which need a restart; the address applies at once.

    The manual does not say which parity it checks. We assume even.
    """

    baudrates = (9600, 19200)
    characters = (N2, N1, E1, (Parity.EVEN, 2))
    framings = (Framing.RTU, Framing.ASCII)

    @override
    async def check(self, present: Station, target: Station) -> None:
        """Refuse line settings while the restart that they need is unsafe."""
        if present.line == target.line:
            return
        await self.driver.refresh("state")
        self.driver.pumping.require_safe_restart()

    @override
    async def write(self, setting: CommSetting, station: Station) -> None:
        """Write the registers of table 1.6."""
        line = station.line
        match setting:
            case CommSetting.UNIT_ID:
                writes = [(163, station.unit_id)]
            case CommSetting.BAUDRATE:
                writes = [(164, self.baudrates.index(line.baudrate))]
            case CommSetting.FRAMING:
                writes = [(168, int(line.framing is Framing.RTU))]
            case CommSetting.CHARACTER:
                writes = [(169, line.stopbits), (170, int(line.parity is Parity.EVEN))]
        await self.driver.unit.write_in_order(*writes)

    @override
    async def apply(self) -> None:
        """Restart the controller, which then uses the new line settings."""
        await self.driver.restart()
