"""The UC-3N's two register maps, and what their words mean.

The device allows only one register per read request, so there are no block reads.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntFlag

from ...driver.settings import Choice, Flag, Span, Value

CHANNELS = (1, 2, 3, 4)
CHANNEL_STRIDE = 0x100
REBOOT_COIL = 0xFFFF
ONLY_ON_COMMAND = 0xFFFFFFFF
FULL_SCALE = 1023
SUPPLY_VOLTAGE, TEMPERATURE = 0x10, 0x11
INPUTS = (*(f"channel_{n}_signal" for n in CHANNELS), "interlock", "oil_level")


class Status(IntFlag):
    """The bits of the status register; we assume that a set bit means "acting"."""

    OIL_LOW = 1 << 5
    EXTERNAL_CONTROL = 1 << 6
    POWER_LOSS = 1 << 7


@dataclass(frozen=True, slots=True)
class Letters:
    """The codec for a register that holds an ASCII letter in its low byte."""

    meanings: Mapping[str, str | bool]

    @property
    def rule(self) -> Choice | Flag:
        """The values that may be written."""
        options = tuple(m for m in self.meanings.values() if isinstance(m, str))
        return Choice(options) if options else Flag()

    def decode(self, word: int) -> str | bool | None:
        """Return the letter's meaning, if it has one."""
        return self.meanings.get(chr(word & 0xFF))

    def encode(self, value: Value) -> int:
        """Return the ASCII code of the letter for a value."""
        return next(ord(code) for code, m in self.meanings.items() if m == value)


@dataclass(frozen=True, slots=True)
class Scaled:
    """The codec for a register that holds a number with a scale factor."""

    rule: Span
    scale: float = 1
    decimals: int | None = None
    largest_word: int = 0xFFFF

    def decode(self, word: int) -> float | None:
        """Return the number in real units, unless it is off the scale."""
        if word > self.largest_word:
            return None
        return round(word * self.scale, self.decimals)

    def encode(self, value: Value) -> int:
        """Return the nearest register value for a number in real units."""
        return round(float(value) / self.scale)


STATE = Letters(
    {"P": "paused", "C": "lubricating", "M": "manual", "H": "halted", "T": "stopped"}
)
ENABLED = Letters({"N": False, "E": True})
PAUSE = Span(0, ONLY_ON_COMMAND - 1, unit="s or pulses")
WORD = Scaled(Span(0, 0xFFFF))

# The manual gives no safe range for the voltage, only that 0 stops the device
# working. We allow 5 V up to the highest rated supply.
POWER_LOSS_VOLTAGE = Span(5, 42, 0.1, "V")
SYSTEM_SETTINGS: Mapping[str, tuple[int, Letters | Scaled]] = {
    "power_loss_voltage": (
        0x22,
        Scaled(POWER_LOSS_VOLTAGE, 50 / 1023, 1, FULL_SCALE),
    ),
    "power_loss_protection": (0x21, ENABLED),
    "external_control": (0x23, ENABLED),
    "oil_level_monitoring": (0x24, ENABLED),
}
CHANNEL_SETTINGS: Mapping[str, Letters | Scaled] = {
    "signal_timeout": Scaled(Span(0, 0xFFFF, unit="s")),
    "signal_monitoring": Letters({"N": "off", "A": "alarm", "T": "stop"}),
    "pulse_time": Scaled(Span(0.01, 655.35, 0.01, "s"), 0.01, 2),
    "pulse_interval": Scaled(Span(0, 655.35, 0.01, "s"), 0.01, 2),
    "lube_mode": Letters({"T": "timer", "C": "counter", "P": "pulse_burst"}),
    "lube_duration": Scaled(Span(1, 0xFFFF, unit="s or pulses")),
    "pause_mode": Letters({"T": "timer", "C": "counter"}),
}
CHANNEL_CODECS: Mapping[str, Letters | Scaled] = {
    **CHANNEL_SETTINGS,
    "state": STATE,
    # Only one of the maps documents this register's codes, so the other may idle at 0.
    "signal_fault": Letters({"\0": False, "N": False, "A": True, "T": True}),
    "lube_remaining": WORD,
    "signal_remaining": WORD,
    "signal_count": WORD,
}


@dataclass(frozen=True, slots=True)
class RegisterMap:
    """The addresses in one of the two maps.

    A 32-bit value is given by its low word, and the high word follows.
    """

    password: int
    status: int
    serial_number: int
    version: int
    offsets: Mapping[str, int]
    identifying_registers: tuple[str, ...]
    """Channel registers that hold letters; those that both maps have come first."""

    def address(self, channel: int, name: str) -> int:
        """Return the address of one of a channel's registers."""
        return channel * CHANNEL_STRIDE + self.offsets[name]


# Each register's offset in the manual's tables for functions 06 and 03.
_OFFSETS = {
    "state": (0x00, 0x00),
    "lube_mode": (0x10, 0x01),
    "lube_duration": (0x11, 0x02),
    "lube_remaining": (0x13, 0x03),
    "pause_mode": (0x20, 0x04),
    "pause_duration": (0x21, 0x05),
    "pause_remaining": (0x23, 0x07),
    "pulse_time": (0x30, 0x10),
    "pulse_interval": (0x31, 0x11),
    "signal_fault": (0x40, 0x21),
    "signal_monitoring": (0x41, 0x20),
    "signal_timeout": (0x42, 0x22),
    "signal_remaining": (0x43, 0x23),
    "signal_count": (0x44, 0x24),
}
USUAL_MAP = RegisterMap(
    password=0x15,
    status=0x20,
    serial_number=0x11,
    version=0x13,
    offsets={name: usual for name, (usual, _) in _OFFSETS.items()},
    identifying_registers=("pause_mode", "lube_mode", "signal_monitoring"),
)
COMPACT_MAP = RegisterMap(
    password=0x20,
    status=0x25,
    serial_number=0x10,
    version=0x12,
    offsets={name: compact for name, (_, compact) in _OFFSETS.items()},
    identifying_registers=("signal_monitoring", "lube_mode", "pause_mode"),
)
MAPS = (USUAL_MAP, COMPACT_MAP)


def milliamperes(word: int) -> float | None:
    """Decode an analogue input."""
    return round(word * 20 / FULL_SCALE, 2) if word <= FULL_SCALE else None


def volts(word: int) -> float | None:
    """Decode the supply voltage, which cannot be 0 in a device that answers."""
    return round(word * 0.0493, 2) if 0 < word <= FULL_SCALE else None


def celsius(word: int) -> float | None:
    """Decode the temperature; either end of the scale means that there is no sensor."""
    return round(word / 3.333 - 50, 1) if 0 < word < FULL_SCALE else None
