"""The OM-121's settings and commands, as its manual lists them."""

from enum import IntEnum
import string

IDENTIFIER, FIRMWARE = 19, 0x0104
COMMAND, PASSWORD_ENTRY, PASSWORD = 50, range(51, 60), range(127, 135)
VOLTAGE_MODE, VOLTAGE_HIGH, VOLTAGE_LOW, HYSTERESIS = range(100, 104)
CURRENT_MODE, CURRENT_LIMIT, POWER_MODE, POWER_LIMIT = range(104, 108)
FREQUENCY_MODE, FREQUENCY_HIGH, FREQUENCY_LOW = range(108, 111)
RECLOSE_LIMIT, RECLOSE_WINDOW, RELAY_MODE, PROTOCOL = range(119, 123)
UNIT_ID, BAUDRATE, PARITY, PASSWORD_ON = range(123, 127)
MANUAL, ALARM, LIMITER = range(3)
UPPER, LOWER = 1, 2
BAUDRATES = (1200, 2400, 4800, 9600, 14400, 19200)
CHARACTER_FORMATS = (("N", 2), ("E", 1), ("O", 1))
PASSWORD_CHARACTERS = frozenset((string.ascii_letters + string.digits).encode())

# Table 4: lowest, highest and factory value.
SETTINGS = {
    VOLTAGE_MODE: (0, 3, 0),
    VOLTAGE_HIGH: (1400, 2800, 2430),
    VOLTAGE_LOW: (1400, 2800, 1600),
    HYSTERESIS: (10, 200, 50),
    CURRENT_MODE: (0, 1, 0),
    CURRENT_LIMIT: (10, 1000, 25),
    POWER_MODE: (0, 3, 0),
    POWER_LIMIT: (1, 14000, 5700),
    FREQUENCY_MODE: (0, 3, 0),
    FREQUENCY_HIGH: (4500, 6500, 5020),
    FREQUENCY_LOW: (4500, 6500, 4980),
    **dict.fromkeys((111, 113, 115, 117), (0, 36000, 5)),  # reclose delays
    **dict.fromkeys((112, 114, 116, 118), (0, 900, 1)),  # trip delays
    RECLOSE_LIMIT: (0, 4, 1),
    RECLOSE_WINDOW: (0, 600, 60),
    RELAY_MODE: (0, 2, LIMITER),
    PROTOCOL: (0, 1, 0),
    UNIT_ID: (1, 127, 1),
    BAUDRATE: (0, 5, 3),
    PARITY: (0, 2, 0),
    PASSWORD_ON: (0, 1, 0),
}


class Command(IntEnum):
    """Table 6."""

    RESTART = 0xA4F3
    RELAY_ON = 0x37B6
    RELAY_OFF = 0x37B7
    RESET_ACTIVE_ENERGY = 0xD351
    RESET_REACTIVE_ENERGY = 0xD352
    SAVE = 0x472C
    LOAD = 0x4757


def in_range(address: int, value: int) -> bool:
    """Tell whether table 4 allows the value."""
    if address in PASSWORD:
        return value == 0 or value in PASSWORD_CHARACTERS
    return SETTINGS[address][0] <= value <= SETTINGS[address][1]


def password_registers(text: str) -> dict[int, int]:
    """Spread a password over its registers, padded with zeros."""
    return dict(zip(PASSWORD, text.encode().ljust(len(PASSWORD), b"\0"), strict=True))
