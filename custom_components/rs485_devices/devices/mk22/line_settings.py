"""The address and line settings of the MK22's two RS-485 interfaces."""

from contextlib import suppress
from typing import NamedTuple, override

from ...bus import Framing
from ...bus.transport_errors import UNANSWERED
from ...driver.device_errors import DeviceError, NotAllowedError
from ...driver.line_settings import N2, CommSetting, LineSettings, Station
from .driver import Mk22
from .registers import MAINTAIN

MODE, ADDRESS, SPEED, SIZE = 0x00, 0x08, 0x0A, 0x0C
MODES = {Framing.VIBROBIT_RTU: 1, Framing.RTU: 2}
SAME_AS_FIRST = 10
SAVE_ATTEMPTS = 2


class _Port(NamedTuple):
    address: int
    restart_code: int
    save_code: int


PORTS = (_Port(0x0F00, 0x93, 0x89), _Port(0x1500, 0x94, 0x8D))


class Mk22LineSettings(LineSettings[Mk22]):
    """Changes only the MK22 interface in use: the other may feed a plant system."""

    baudrates = (4800, 9600, 19200, 38400, 57600, 115200, 230400)
    characters = (N2,)
    framings = (Framing.RTU, Framing.VIBROBIT_RTU)

    _port: _Port

    @override
    async def check(self, present: Station, target: Station) -> None:
        """Find our interface by its settings, and require blocked outputs."""
        await self.driver.require_block()
        blocks = [await self.driver.layout.read(p.address, SIZE) for p in PORTS]
        ours = [
            port
            for port, block in zip(PORTS, blocks, strict=True)
            if block.word(MODE) in MODES.values()
            and block.word(ADDRESS) == present.unit_id
        ]
        if len(ours) != 1 or blocks[1].word(MODE) == SAME_AS_FIRST:
            raise NotAllowedError("interface_unclear")
        self._port = ours[0]

    @override
    async def write(self, setting: CommSetting, station: Station) -> None:
        """Write one setting to RAM; blocked outputs need no write permission."""
        match setting:
            case CommSetting.UNIT_ID:
                offset, code = ADDRESS, station.unit_id
            case CommSetting.BAUDRATE:
                offset, code = SPEED, self.baudrates.index(station.line.baudrate)
            case _:
                offset, code = MODE, MODES[station.line.framing]
        await self.driver.layout.write(self._port.address + offset, [code])

    @override
    async def apply(self) -> None:
        """Restart the interface, and nothing else of the module."""
        await self.driver.unit.write_register(MAINTAIN, self._port.restart_code)

    @override
    async def save(self) -> None:
        """Save the settings section of this interface only."""
        try:
            for _ in range(SAVE_ATTEMPTS):
                await self.driver.require_block()
                # Raised only if the flags do not show either that the command arrived.
                with suppress(*UNANSWERED):
                    await self.driver.saver.save_section(self._port.save_code)
                    return
        except DeviceError as err:
            raise DeviceError("interface_not_saved") from err
        raise DeviceError("interface_not_saved")
