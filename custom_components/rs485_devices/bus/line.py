"""Where a bus is and how its line is set."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Literal

from .logs import without_secrets
from .request import Request

# Modbus fixes the gap between frames at this from 19200 baud upwards.
SHORTEST_GAP = 0.00175
DEFAULT_TIMEOUT = 0.5
"""The default timeout adapts to a network's delay; one set by the user is fixed."""
_REQUEST_AND_FRAMING = 11


class Framing(StrEnum):
    """How messages are packed on the link."""

    RTU = "rtu"
    ASCII = "ascii"
    MODBUS_TCP = "modbus_tcp"
    AP_ASCII = "ap_ascii"
    VIBROBIT_RTU = "vibrobit_rtu"

    @property
    def label(self) -> str:
        """The name in the manuals."""
        if self is Framing.VIBROBIT_RTU:
            return "VibrobitRTU"
        name = self.replace("_", " ").upper().removeprefix("MODBUS ")
        return name if self is Framing.AP_ASCII else f"Modbus {name}"

    @property
    def is_modbus(self) -> bool:
        """Whether gateways and the shared connection can carry it."""
        return self not in (Framing.AP_ASCII, Framing.VIBROBIT_RTU)


class Parity(StrEnum):
    """The parity bit of a character."""

    NONE = "none"
    EVEN = "even"
    ODD = "odd"

    @property
    def letter(self) -> Literal["N", "E", "O"]:
        """The letter that serial libraries and data sheets use."""
        if self is Parity.NONE:
            return "N"
        return "E" if self is Parity.EVEN else "O"


@dataclass(frozen=True, kw_only=True)
class Line:
    """A serial port, or a host and port, with the settings of the wire behind it."""

    device: str | None = field(default=None, repr=False)
    host: str | None = None
    port: int = 502
    framing: Framing = Framing.RTU
    baudrate: int = 9600
    parity: Parity = Parity.NONE
    stopbits: Literal[1, 2] = 2
    timeout: float = DEFAULT_TIMEOUT
    shared: bool = False

    @property
    def address(self) -> str:
        """The port's path or URL, or host:port, with no secret in it."""
        if self.host is None:
            return without_secrets(str(self.device))
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{host}:{self.port}"

    @property
    def is_networked(self) -> bool:
        """Whether requests cross a network, which can hang or deliver them late."""
        return self.device is None or "://" in self.device

    @property
    def is_tunable(self) -> bool:
        """Whether the line settings are ours to change: a local port, not shared."""
        return not (self.is_networked or self.shared)

    @property
    def bytesize(self) -> Literal[7, 8]:
        """Data bits in a character."""
        return 7 if self.framing is Framing.ASCII else 8

    @cached_property
    def character_time(self) -> float:
        """Seconds that one character takes on the wire."""
        bits = 1 + self.bytesize + (self.parity is not Parity.NONE) + self.stopbits
        return bits / self.baudrate

    @cached_property
    def gap(self) -> float:
        """Seconds of silence between frames: 3.5 characters of 11 bits or more."""
        return max(3.5 * max(self.character_time, 11 / self.baudrate), SHORTEST_GAP)

    @property
    def summary(self) -> str:
        """The settings as an installer writes them, such as "9600 8N2 RTU"."""
        framing = self.framing.label
        if self.framing is not Framing.MODBUS_TCP:
            framing = framing.removeprefix("Modbus ")
        character = f"{self.bytesize}{self.parity.letter}{self.stopbits}"
        return f"{self.baudrate} {character} {framing}"

    def wire_time(self, message_bytes: int) -> float:
        """Return the seconds that this many bytes of a message take on the wire."""
        per_byte = 2 if self.framing is Framing.ASCII else 1
        return message_bytes * per_byte * self.character_time

    def exchange_time(self, request: Request) -> float:
        """Return the seconds that a request and its reply take on the wire."""
        data = request.reply_size + 2 * len(request.values)
        return self.wire_time(_REQUEST_AND_FRAMING + data)
