"""The protocols that can be served."""

from .framing import Ascii, Framing, ModbusTcp, Rtu
from .vendor_framings import ApAscii, VibrobitRtu

FRAMINGS: dict[str, type[Framing]] = {
    "rtu": Rtu,
    "ascii": Ascii,
    "modbus_tcp": ModbusTcp,
    "ap_ascii": ApAscii,
    "vibrobit_rtu": VibrobitRtu,
}
