"""The Modbus framings: pymodbus packs the frames, and we pick out the reply."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import ClassVar, Protocol, override

from pymodbus.framer import FramerAscii, FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from .line import Line
from .port import Port
from .request import (
    ASCII_FRAME,
    EXCEPTION_FLAG,
    EXCEPTION_SIZE,
    RTU_OVERHEAD,
    RTU_PDU,
    Function,
    Request,
    rtu_frame,
)

_MBAP_HEADER = 7
# We assume that a VibrobitRTU command, which is no parameter, is not swapped.
_CARRY_MEMORY = (Function.READ_HOLDING, Function.WRITE_REGISTERS)


class Dialect(Protocol):
    """A wire protocol: frames a request, sends it and decodes the reply."""

    async def exchange(
        self, port: Port, unit_id: int, request: Request, timeout: float
    ) -> list[int]:
        """Send the request and return the words or bits of its reply."""

    def frame(self, unit_id: int, request: Request) -> bytes:
        """Return the bytes of a request that gets no reply."""


class ModbusDialect(ABC):
    """Accepts only a frame that the asked unit could have sent for this request."""

    framer_class: ClassVar[type[FramerBase]]

    def __init__(self, line: Line) -> None:
        """Initialize the framer and the transaction id."""
        self._line = line
        self._framer = self.framer_class(DecodePDU(is_server=False))
        self._transaction = 0

    def frame(self, unit_id: int, request: Request) -> bytes:
        """Return the request's bytes, as a new transaction."""
        self._transaction = self._transaction % 0xFFFF + 1
        return self._framer.encode(request.encode(), unit_id, self._transaction)

    def find_reply(self, unit_id: int, request: Request, heard: bytes) -> bytes | None:
        """Return the reply's PDU, once it is there whole and its checksum holds."""
        for pdu, frame in self._candidates(unit_id, request, heard):
            if request.is_answered_by(pdu) and self._is_same(
                self._framer.encode(pdu, unit_id, self._transaction), frame
            ):
                return pdu
        return None

    def _is_same(self, expected: bytes, frame: bytes) -> bool:
        return expected == frame

    async def exchange(
        self, port: Port, unit_id: int, request: Request, timeout: float
    ) -> list[int]:
        """Send the request and return the words or bits of its reply."""
        frame = self.frame(unit_id, request)
        on_the_wire = len(frame) * self._line.character_time + self._line.wire_time(
            request.reply_size + RTU_OVERHEAD
        )
        pdu = await port.ask(
            frame,
            partial(self.find_reply, unit_id, request),
            timeout + on_the_wire,
            unit_id=unit_id,
            is_mirrored=request.is_mirrored,
        )
        return request.decode(pdu)

    @abstractmethod
    def _candidates(
        self, unit_id: int, request: Request, heard: bytes
    ) -> Iterator[tuple[bytes, bytes]]:
        """Yield the PDU and frame of everything that looks like the reply."""


def _positions(heard: bytes, start: bytes) -> Iterator[int]:
    position = heard.find(start)
    while position >= 0:
        yield position
        position = heard.find(start, position + 1)


class RtuDialect(ModbusDialect):
    """Modbus RTU."""

    framer_class = FramerRTU

    @override
    def frame(self, unit_id: int, request: Request) -> bytes:
        """Return the request's bytes."""
        return rtu_frame(unit_id, request.encode())

    @override
    def find_reply(self, unit_id: int, request: Request, heard: bytes) -> bytes | None:
        """Return the reply's PDU, with a fast path for when no other bytes came."""
        pdu = heard[RTU_PDU]
        if request.is_answered_by(pdu) and rtu_frame(unit_id, pdu) == heard:
            return pdu
        return super().find_reply(unit_id, request, heard)

    @override
    def _candidates(
        self, unit_id: int, request: Request, heard: bytes
    ) -> Iterator[tuple[bytes, bytes]]:
        for function, size in (
            (request.function, request.reply_size),
            (request.function | EXCEPTION_FLAG, EXCEPTION_SIZE),
        ):
            for start in _positions(heard, bytes([unit_id, function])):
                frame = heard[start : start + size + RTU_OVERHEAD]
                yield frame[1 : 1 + size], frame


class AsciiDialect(ModbusDialect):
    """Modbus ASCII."""

    framer_class = FramerAscii

    @override
    def _candidates(
        self, unit_id: int, request: Request, heard: bytes
    ) -> Iterator[tuple[bytes, bytes]]:
        for match in ASCII_FRAME.finditer(heard.upper()):
            yield bytes.fromhex(match[2].decode()), match[0]


class TcpDialect(ModbusDialect):
    """Modbus TCP."""

    framer_class = FramerSocket

    @override
    def _is_same(self, expected: bytes, frame: bytes) -> bool:
        """Overlook the length, which some gateways copy from the request."""
        return expected[:4] + expected[6:] == frame[:4] + frame[6:]

    @override
    def _candidates(
        self, unit_id: int, request: Request, heard: bytes
    ) -> Iterator[tuple[bytes, bytes]]:
        for start in _positions(heard, self._transaction.to_bytes(2) + b"\0\0"):
            for size in (request.reply_size, EXCEPTION_SIZE):
                frame = heard[start : start + _MBAP_HEADER + size]
                if not _is_overlapped(heard, start, start + len(frame)):
                    yield frame[_MBAP_HEADER:], frame


def _is_overlapped(heard: bytes, start: int, end: int) -> bool:
    """Return whether a frame was cut short, and made up by the start of the next.

    Modbus TCP has no checksum that would tell.
    """
    return end < len(heard) and any(
        # Protocol 0, and a length that the bytes heard can hold.
        EXCEPTION_SIZE < int.from_bytes(heard[at + 2 : at + 6]) <= len(heard) - at - 6
        for at in range(start + 1, min(end, len(heard) - _MBAP_HEADER))
    )


def _swapped(word: int) -> int:
    return word >> 8 | (word & 0xFF) << 8


class _VibrobitRequest(Request):
    """A request in VibrobitRTU; the driver detects the order of a float's words."""

    @override
    def encode(self) -> bytes:
        values = tuple(map(_swapped, self.values))
        pdu = Request(self.function, self.address, self.quantity, values).encode()
        return pdu[:3] + (2 * self.quantity).to_bytes(2) + pdu[5:]

    @override
    def decode(self, pdu: bytes) -> list[int]:
        return [_swapped(word) for word in super().decode(pdu)]


class VibrobitDialect(RtuDialect):
    """The MK22's VibrobitRTU: Modbus RTU that counts in bytes, low byte first."""

    @override
    async def exchange(
        self, port: Port, unit_id: int, request: Request, timeout: float
    ) -> list[int]:
        """Send the request and return the words of its reply."""
        if request.function in _CARRY_MEMORY:
            request = _VibrobitRequest(*request)
        return await super().exchange(port, unit_id, request, timeout)
