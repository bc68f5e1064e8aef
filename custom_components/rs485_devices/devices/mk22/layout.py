"""Recognises an MK22, and detects how it lays its memory out on the wire."""

from contextlib import suppress
from dataclasses import dataclass, replace
import math
import re
import struct

from modbus_connection import (
    IllegalDataAddressError,
    IllegalDataValueError,
    ModbusExceptionError,
)

from ...bus import Priority, Unit, at_priority
from ...bus.scheduler import current_terms
from ...bus.transport_errors import UNANSWERED
from ...driver.device_errors import WrongModelError

VERSION, VERSION_SIZE = 0x1300, 6
CURRENT_RANGES = (0x0600, 0x0700, 0x0800, 0x0900)
_VERSION_PATTERN = re.compile(r"[vV]? ?(\d{1,2})\.(\d\d)")

type Firmware = tuple[int, int]


IDENTIFIER, IDENTIFICATION_SIZE = 0x0B, 8
# The manual knows 1.40 to 1.69, and later releases of that line may exist.
FIRST_FIRMWARE, LAST_FIRMWARE = (1, 40), (1, 99)


def single_precision(value: float) -> float:
    """Return the shortest decimal that is the same 32-bit float."""
    stored = struct.pack(">f", value)
    (exact,) = struct.unpack(">f", stored)
    for digits in range(6, 9):
        short = float(f"{exact:.{digits}g}")
        if struct.pack(">f", short) == stored:
            return short
    return float(f"{exact:.9g}")


def _decode_text(data: bytes) -> str:
    """Decode printable text on one line, up to a zero or erased memory (0xFF)."""
    if data.endswith(b"\xff\xff"):
        data = data.rstrip(b"\xff")
    spaced = " ".join(data.partition(b"\0")[0].decode("cp1251", "ignore").split())
    return "".join(filter(str.isprintable, spaced)).strip()


@dataclass(frozen=True, slots=True)
class Layout:
    """Reads and writes a module by byte address, in its own word and byte order."""

    unit: Unit
    halved: bool = False
    low_word_first: bool = False
    swapped_text: bool = False

    async def read(self, address: int, size: int) -> Block:
        """Read a number of bytes from a byte address, in one request."""
        words = await self.unit.read_holding_registers(self._wire(address), size // 2)
        return Block(self, words)

    async def write(self, address: int, words: list[int]) -> None:
        """Write a setting, which only function 16 may do."""
        await self.unit.write_registers(self._wire(address), words)

    def words_of(self, value: float) -> list[int]:
        """Return a float's two words."""
        words = list(struct.unpack(">2H", struct.pack(">f", value)))
        return words[::-1] if self.low_word_first else words

    def words_of_text(self, text: str, size: int) -> list[int]:
        """Return a string's registers, padded to a length in characters."""
        order = "<" if self.swapped_text else ">"
        data = text.encode("cp1251").ljust(size, b"\0")
        return list(struct.unpack(f"{order}{size // 2}H", data))

    def _wire(self, address: int) -> int:
        return address // 2 if self.halved else address


@dataclass(frozen=True, slots=True)
class Block:
    """The registers of one reply, decoded by byte offset."""

    layout: Layout
    words: list[int]

    def word(self, offset: int) -> int:
        """Return a 16-bit number."""
        return self.words[offset // 2]

    def long(self, offset: int) -> int:
        """Return a 32-bit number."""
        first, second = self.word(offset), self.word(offset + 2)
        if self.layout.low_word_first:
            return second << 16 | first
        return first << 16 | second

    def real(self, offset: int) -> float | None:
        """Return a 32-bit float, or None if it is NaN, infinite or a placeholder."""
        (value,) = struct.unpack(">f", self.long(offset).to_bytes(4))
        # The largest floats stand for "none yet" in a minimum or maximum.
        return single_precision(value) if math.fabs(value) < 1e38 else None

    def text(self, offset: int, size: int) -> str:
        """Return the string at an offset, up to a length in characters."""
        words = self.words[offset // 2 : (offset + size) // 2]
        order = "<" if self.layout.swapped_text else ">"
        return _decode_text(struct.pack(f"{order}{len(words)}H", *words))


async def detect(unit: Unit) -> tuple[Layout, Firmware]:
    """Find a unit's layout and firmware by reading, or raise WrongModelError."""
    for halved in (False, True):
        try:
            block = await Layout(unit, halved).read(VERSION, VERSION_SIZE)
        except IllegalDataAddressError, IllegalDataValueError:
            continue
        for swapped in (False, True):
            layout = replace(block.layout, swapped_text=swapped)
            version = replace(block, layout=layout).text(0, VERSION_SIZE)
            if match := _VERSION_PATTERN.match(version):
                return await _with_word_order(layout), (int(match[1]), int(match[2]))
    raise WrongModelError


async def _with_word_order(layout: Layout) -> Layout:
    """Return the layout with the only word order that gives a valid sensor range."""
    orders = (layout, replace(layout, low_word_first=True))
    for address in CURRENT_RANGES:
        block = await layout.read(address, 8)
        fitting = [o for o in orders if _is_current_range(replace(block, layout=o))]
        if len(fitting) == 1:
            return fitting[0]
    raise WrongModelError


def _is_current_range(block: Block) -> bool:
    low, high = block.real(0), block.real(4)
    return low is not None and high is not None and 0 <= low < high and 1 <= high <= 25


async def read_identifier(unit: Unit) -> int | None:
    """Return the server id (function 0x11), or None if it is refused or unanswered."""
    # It may time out, so even in a config flow it queues behind a meter's power poll.
    priority = max(current_terms.get().priority, Priority.STATE)
    with at_priority(priority), suppress(ModbusExceptionError, *UNANSWERED):
        return await unit.read_server_id(IDENTIFICATION_SIZE)
    return None


def is_mk22(identifier: int | None, firmware: Firmware) -> bool:
    """Return whether a unit is an MK22, by its server id or else its firmware."""
    if identifier is None:
        return FIRST_FIRMWARE <= firmware <= LAST_FIRMWARE
    return identifier == IDENTIFIER
