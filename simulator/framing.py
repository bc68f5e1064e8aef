"""Finding requests in a stream of bytes, and wrapping the replies."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
import re
import struct
from typing import ClassVar

from .pdu import request_size


@dataclass(frozen=True, slots=True)
class Frame:
    """A request or reply without its checksum and delimiters."""

    unit_id: int
    pdu: bytes
    transaction_id: int = 0
    heard: bytes = b""
    """A request's bytes, where wrapping it would not give them back."""


class Framing(ABC):
    """One way to put frames in a byte stream."""

    protocol: ClassVar[str] = "rtu"
    """What the devices on the wire hear."""

    max_size: ClassVar[int]
    has_transactions: ClassVar[bool] = False

    @abstractmethod
    def find(self, data: bytes) -> tuple[Frame, int] | None:
        """Return the first sound request and where it ends, skipping all else."""

    @abstractmethod
    def wrap(self, frame: Frame) -> bytes:
        """Return the bytes that the master gets."""

    def characters(self, pdu: bytes, *, is_reply: bool = False) -> int:
        """Return how many characters the frame takes on the serial line."""
        return len(pdu) + 3

    def corrupt(self, frame: Frame) -> bytes:
        """Return the frame with a bit of its data flipped, under the old checksum."""
        damaged = bytearray(self.wrap(frame))
        if damaged:
            damaged[max(len(damaged) - 3, 0)] ^= 1
        return bytes(damaged)


def _crc_of_byte(crc: int) -> int:
    """Divide one byte by the polynomial."""
    for _ in range(8):
        crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc16(data: bytes) -> int:
    """Return the Modbus CRC, which is 0 for a frame that ends in its own."""
    crc = 0xFFFF
    for byte in data:
        crc = (crc >> 8) ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


class Rtu(Framing):
    """Modbus RTU, delimited by length and CRC because a stream keeps no silences."""

    max_size = 256

    def find(self, data: bytes) -> tuple[Frame, int] | None:
        """Return the first run of bytes that has a request's length and CRC."""
        for start in range(len(data) - 3):
            size = request_size(data[start + 1 : start + 7])
            end = len(data) if size is None else start + size + 3
            fits = end <= min(len(data), start + self.max_size)
            if fits and crc16(data[start:end]) == 0:
                return Frame(data[start], data[start + 1 : end - 2]), end
        return None

    def wrap(self, frame: Frame) -> bytes:
        """Add the address and the CRC."""
        body = bytes([frame.unit_id]) + frame.pdu
        return body + crc16(body).to_bytes(2, "little")


class Ascii(Framing):
    """Modbus ASCII."""

    protocol = "ascii"
    max_size = 513
    _FRAME = re.compile(rb":((?:[0-9A-Fa-f]{2}){3,255})\r\n")

    def find(self, data: bytes) -> tuple[Frame, int] | None:
        """Return the first line whose LRC is right."""
        for line in self._FRAME.finditer(data):
            body = bytes.fromhex(line[1].decode())
            if sum(body) % 256 == 0:
                return Frame(body[0], body[1:-1]), line.end()
        return None

    def wrap(self, frame: Frame) -> bytes:
        """Spell the frame and its LRC in hexadecimal."""
        body = bytes([frame.unit_id]) + frame.pdu
        return f":{body.hex().upper()}{-sum(body) % 256:02X}\r\n".encode()

    def characters(self, pdu: bytes, *, is_reply: bool = False) -> int:
        """Count two characters a byte, the colon and the line end."""
        return 2 * (len(pdu) + 2) + 3

    def corrupt(self, frame: Frame) -> bytes:
        """Change the last digit before the LRC."""
        data = self.wrap(frame)
        return data[:-5] + (b"1" if data[-5:-4] == b"0" else b"0") + data[-4:]


class ModbusTcp(Framing):
    """Modbus TCP, as spoken by a gateway that has RTU on its serial side."""

    max_size = 260
    has_transactions = True
    _HEADER = struct.Struct(">HHHB")

    def find(self, data: bytes) -> tuple[Frame, int] | None:
        """Return the first frame whose header agrees with its function."""
        # An RTU read of register 0 looks like a header, so a function of unknown
        # length counts only when nothing better follows it.
        doubtful = None
        for start in range(len(data) - self._HEADER.size):
            number, protocol, length, unit_id = self._HEADER.unpack_from(data, start)
            end = start + 6 + length
            if protocol != 0 or not 2 <= length <= 254 or end > len(data):
                continue
            frame = Frame(unit_id, data[start + self._HEADER.size : end], number)
            if request_size(frame.pdu) == len(frame.pdu):
                return frame, end
            if start == 0 and end == len(data):
                doubtful = frame, end
        return doubtful

    def wrap(self, frame: Frame) -> bytes:
        """Add the header."""
        length = len(frame.pdu) + 1
        header = self._HEADER.pack(frame.transaction_id, 0, length, frame.unit_id)
        return header + frame.pdu

    def corrupt(self, frame: Frame) -> bytes:
        """Return nothing: the gateway checks the CRC, and drops the frame."""
        return b""
