"""Finds the valid Modbus frames among bytes that answered no request of ours."""

from collections.abc import Iterator
import re
from typing import NamedTuple

from pymodbus.framer import FramerAscii
from pymodbus.pdu import DecodePDU

from ..line import Framing
from ..request import ASCII_FRAME, RTU_OVERHEAD, RTU_PDU, rtu_frame

_ASCII = FramerAscii(DecodePDU(is_server=False))
_RTU_START = re.compile(rb"(?=.[\x01-\x06\x0f\x10\x81-\x86].)", re.DOTALL)


class Frame(NamedTuple):
    """A frame whose checksum holds, and where in the bytes it ends."""

    unit_id: int
    pdu: bytes
    end: int


def find_frames(framing: Framing, data: bytes) -> list[Frame]:
    """Return the frames that could pass for a reply; Modbus TCP numbers its own."""
    if framing in (Framing.RTU, Framing.VIBROBIT_RTU):
        return list(_rtu_frames(data))
    return list(_ascii_frames(data)) if framing is Framing.ASCII else []


def _rtu_frames(data: bytes) -> Iterator[Frame]:
    end = 0
    for match in _RTU_START.finditer(data):
        if (start := match.start()) < end:
            continue
        # A read's reply; a request or a write's reply; a refusal.
        for size in (2 + data[start + 2], 5, 2):
            frame = data[start : start + size + RTU_OVERHEAD]
            pdu = frame[RTU_PDU]
            if len(pdu) == size and rtu_frame(frame[0], pdu) == frame:
                end = start + len(frame)
                yield Frame(frame[0], pdu, end)
                break


def _ascii_frames(data: bytes) -> Iterator[Frame]:
    for match in ASCII_FRAME.finditer(data.upper()):
        unit_id, pdu = int(match[1], 16), bytes.fromhex(match[2].decode())
        if _ASCII.encode(pdu, unit_id, 0) == match[0]:
            yield Frame(unit_id, pdu, match.end())
