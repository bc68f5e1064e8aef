"""The line settings of an MCD's Modbus Module or Remote Operator."""

from typing import override

from ...bus import Framing, Line, Parity
from ...driver.line_settings import E1, N1, N2, O1, LineSettings
from .driver import Mcd


class McdLineSettings(LineSettings[Mcd]):
    """The line settings that an MCD's switches or keypad offer; none is writable."""

    is_settable = False
    unit_ids = range(1, 100)
    baudrates = (2400, 4800, 9600, 19200, 38400)
    characters = (N2, E1, O1, N1)
    framings = (Framing.RTU, Framing.AP_ASCII)
    factory_line = Line(framing=Framing.AP_ASCII, stopbits=1)

    @classmethod
    @override
    def works_on(cls, line: Line) -> bool:
        """Return whether the MCD supports a line; AP ASCII must have no parity."""
        has_parity = line.framing is Framing.AP_ASCII and line.parity is not Parity.NONE
        return super().works_on(line) and not has_parity
