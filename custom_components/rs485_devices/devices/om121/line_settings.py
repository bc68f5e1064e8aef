"""The OM-121's address and line settings."""

from contextlib import suppress
from functools import partial
from typing import override

from ...bus import Framing
from ...driver.device_errors import DeviceError
from ...driver.line_settings import E1, N2, O1, CommSetting, LineSettings, Station
from .driver import Om121

SAVE_ATTEMPTS = 3


class Om121LineSettings(LineSettings[Om121]):
    """The OM-121's registers 122 to 125; a line setting's code is its index below."""

    unit_ids = range(1, 128)
    baudrates = (1200, 2400, 4800, 9600, 14400, 19200)
    characters = (N2, E1, O1)
    framings = (Framing.RTU, Framing.ASCII)

    @override
    async def write(self, setting: CommSetting, station: Station) -> None:
        """Write one setting to RAM, and schedule a save."""
        meter, line = self.driver, station.line
        match setting:
            case CommSetting.FRAMING:
                address, code = 122, self.framings.index(line.framing)
            case CommSetting.UNIT_ID:
                address, code = 123, station.unit_id
            case CommSetting.BAUDRATE:
                address, code = 124, self.baudrates.index(line.baudrate)
            case CommSetting.CHARACTER:
                address, code = 125, self.characters.index((line.parity, line.stopbits))
        async with meter.saver.changing():
            await meter.send(partial(meter.unit.write_register, address, code))

    @override
    async def apply(self) -> None:
        """Save and restart, in case the settings do not apply at once as assumed."""
        await self.driver.refresh("live")
        self.driver.relay.check_restart()
        await self.save()
        await self.driver.restart()

    @override
    async def save(self) -> None:
        """Save to EEPROM now, or raise DeviceError if that is not confirmed."""
        # Only the reply confirms a save, so retry if the reply is garbled.
        for _ in range(SAVE_ATTEMPTS - 1):
            with suppress(DeviceError):
                await self.driver.standing.save_now()
                return
        await self.driver.standing.save_now()
