"""The MK22's results and commands, at the byte addresses of its manual."""

from dataclasses import dataclass
from enum import Enum, IntEnum, IntFlag, StrEnum, auto
from typing import NamedTuple

from .layout import Block

CHANNELS = SETPOINTS = (1, 2, 3, 4)
OUTPUTS = range(1, 13)
ALL_ONES = 0xFFFF


class Area(NamedTuple):
    """A range of the module's memory: a byte address and a size."""

    address: int
    size: int


# 0x0074 to 0x007B are undocumented, so the state ends before them.
STATE = Area(0x0000, 0x74)
CHANNEL_SIZE, MODULE_STATUS, OUTPUT_STATUS = 0x1C, 0x70, 0x72
WARNING_LAMP, ALARM_LAMP = 1 << 14, 1 << 15
EXTRA_STATUS, BOARD_TYPE, COMPARATOR_BOARD = 0x007C, 4, 1
LOGIC_FORMULA_ERROR, OVERSPEED_PROTECTION = 1 << 1, 1 << 14
HARMONICS = Area(0x0100, 0x50)
SERIAL_NUMBER = Area(0x1200, 2)
OUTPUT_NAME_SIZE = 16
OUTPUT_NAMES = Area(0x1700, len(OUTPUTS) * OUTPUT_NAME_SIZE)
SAMPLING = Area(0x2200, 6)
WAVEFORM = Area(0x2800, 512 * 4)
COMPARATORS = {1: Area(0x3200, 0x1C), 2: Area(0x3300, 0x1C)}
ANGLE = Area(0x3500, 0x0C)
ANGLE_ENABLED, ANGLE_VALID = 1 << 0, 1 << 1
SETPOINT_MODES = slice(0x20 // 2, 0x28 // 2)
"""The words of a channel's main settings that hold its setpoints' modes."""
BOW_LOWEST_SPEED, BOW_HIGHEST_SPEED, BOW_CHECKS_SPEED = 0x14, 0x18, 0x1C
BOW_LIMITS = Area(0x1A00, BOW_CHECKS_SPEED + 2)
# Table 29: whatever the settings, no bow is measured outside these speeds.
SLOWEST_BOW_RPM, FASTEST_BOW_RPM = 0.9, 12_000

# Control registers, whose addresses are as in the manual in every layout.
MAINTAIN, RESET_EXTREMES = 0xFF01, 0x50
RECALCULATE = 0x60
"""Restarts the speed measurement; plus a channel's number, recalculates its factors."""
BLOCK_OUTPUTS, RELEASE_OUTPUTS = (0xFF02, 0x33), (0xFF02, 0xCC)
ALLOW_ONE_WRITE = (0xFF03, 0x3C)
CAPTURE = (0xFF05, 0xA3)
SAVE = 0xFF06
NEGATIVE_ACKNOWLEDGE = 0x07


class Result(IntEnum):
    """The byte offset of each result within a channel's part of the state block."""

    VALUE = 0x00
    MINIMUM = 0x04
    MAXIMUM = 0x08
    EXTRA_1 = 0x0C
    EXTRA_2 = 0x10
    CURRENT = 0x14
    STATUS = 0x18


class ModuleStatus(IntFlag):
    """The status flags of the whole module (table 15)."""

    SETTINGS_DAMAGED = 1 << 0
    RESERVE_SETTINGS = 1 << 1
    BLOCKED_AT_START = 1 << 2
    BLOCKED_BY_USER = 1 << 3
    ALL_CHANNELS_OFF = 1 << 7
    CAPTURE_READY = 1 << 8
    CAPTURING = 1 << 9
    MEMORY_FAULT = 1 << 10
    MEMORY_LOCKED = 1 << 11
    SAVING = 1 << 12
    SAVED = 1 << 13
    SAVE_FAILED = 1 << 14
    NO_SUCH_SECTION = 1 << 15

    BLOCKED = BLOCKED_AT_START | BLOCKED_BY_USER
    FAULT = SETTINGS_DAMAGED | RESERVE_SETTINGS | MEMORY_FAULT


class ChannelStatus(IntFlag):
    """The status flags of one channel (table 16)."""

    OFF = 1 << 0
    CURRENT_LOW = 1 << 1
    CURRENT_HIGH = 1 << 2
    NOT_COMPARED = 1 << 3
    """Set for a while after a reset or a sensor fault too."""
    SETPOINT_1 = 1 << 4
    ANY_SETPOINT = 0xF << 4
    STABLE = 1 << 8
    ROTOR_STOPPED = 1 << 11
    NO_PULSES = 1 << 15
    """On channel 4, an error in the formula."""

    SENSOR_FAULT = CURRENT_LOW | CURRENT_HIGH


class Comparator(IntFlag):
    """The status flags of a channel's comparator (table 47)."""

    ACTIVE = 1 << 0
    STOPPED = 1 << 2
    RUNNING_GAP_KNOWN = 1 << 3
    TOO_SLOW = 1 << 4
    AT_LOWER_LIMIT = 1 << 5
    AT_UPPER_LIMIT = 1 << 6
    SETTINGS_ERROR = 1 << 31


class ComparatorState(StrEnum):
    """A comparator's state; each member is named after its status flag."""

    SETTINGS_ERROR = auto()
    STOPPED = auto()
    TOO_SLOW = auto()
    AT_LOWER_LIMIT = auto()
    AT_UPPER_LIMIT = auto()
    ACTIVE = auto()


class Function(Enum):
    """What a channel measures."""

    DIRECT = auto()
    SPEED = auto()
    PIN = auto()
    BOW = auto()
    LINEARISED = auto()
    FORMULA = auto()
    ANGLE = auto()
    EXCURSION = auto()


_ANY_CHANNEL = {0: Function.DIRECT, 4: Function.EXCURSION}
_FUNCTIONS = {
    1: _ANY_CHANNEL | {1: Function.SPEED, 2: Function.PIN, 3: Function.SPEED},
    2: _ANY_CHANNEL | {1: Function.SPEED, 2: Function.PIN},
    3: _ANY_CHANNEL | {1: Function.BOW},
    # Assumed: table 24 omits the angle, and leaves only code 3 free.
    4: _ANY_CHANNEL | {1: Function.LINEARISED, 2: Function.FORMULA, 3: Function.ANGLE},
}


@dataclass(frozen=True, slots=True)
class Channel:
    """The settings of an enabled channel that decide which entities it has."""

    number: int
    name: str
    unit: str | None
    function: Function | None
    span: float

    @classmethod
    def decode(cls, number: int, block: Block) -> Channel | None:
        """Decode a channel's main settings (table 23); None if it is disabled."""
        if not block.word(0x00):
            return None
        return cls(
            number,
            name=block.text(0x0C, 8),
            unit=block.text(0x14, 8) or None,
            function=_FUNCTIONS[number].get(block.word(0x02)),
            span=abs((block.real(0x08) or 0) - (block.real(0x04) or 0)),
        )
