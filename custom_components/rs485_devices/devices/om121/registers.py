"""The OM-121's registers; assumptions.py lists what the manual leaves open."""

from enum import IntEnum, IntFlag

from modbus_connection.model import (
    Component,
    NumberField,
    RawField,
    gauge,
    integer,
    raw_register,
)

from ...driver.settings import Span, choice

PRODUCT_ID = 19
COMMAND_REGISTER = 50
PASSWORD_ENTRY = range(51, 60)
STORED_PASSWORD = range(127, 135)
ENERGY_STEP = 0.1
ALL_ONES = 0xFFFF

POWER_THRESHOLD = Span(1, 14000, unit="W, VA or var")
TRIP_DELAY = Span(0, 900, unit="s")
RECLOSE_DELAY = Span(0, 36000, unit="s")
PROTECTIONS = ("voltage", "current", "power", "frequency")
POWER_KINDS = ("apparent", "active", "reactive")
_THRESHOLD_MODES = ("off", "upper", "lower", "both")


class Command(IntEnum):
    """Codes for the command register."""

    RESTART = 0xA4F3
    RELAY_ON = 0x37B6
    RELAY_OFF = 0x37B7
    RESET_ACTIVE_ENERGY = 0xD351
    RESET_REACTIVE_ENERGY = 0xD352
    SAVE_SETTINGS = 0x472C


class Status(IntFlag):
    """The bits of the status register."""

    RELAY_OPEN = 1 << 0
    LOCKED_OUT = 1 << 1
    OVERVOLTAGE = 1 << 2
    VOLTAGE_SURGE = 1 << 3
    UNDERVOLTAGE = 1 << 4
    VOLTAGE_DIP = 1 << 5
    OVERCURRENT = 1 << 6
    OVERPOWER = 1 << 7
    OVERFREQUENCY = 1 << 8
    UNDERFREQUENCY = 1 << 9
    VOLTAGE_RECLOSE_PENDING = 1 << 10
    VOLTAGE_TRIP_PENDING = 1 << 11
    CURRENT_RECLOSE_PENDING = 1 << 12
    CURRENT_TRIP_PENDING = 1 << 13
    POWER_RECLOSE_PENDING = 1 << 14
    POWER_TRIP_PENDING = 1 << 15
    FREQUENCY_RECLOSE_PENDING = 1 << 16
    FREQUENCY_TRIP_PENDING = 1 << 17
    RECLOSE_COUNT_RESET_PENDING = 1 << 18
    CURRENT_OVERLOAD = 1 << 19
    SETTINGS_DAMAGED = 1 << 30
    UNCALIBRATED = 1 << 31


def _count(address: int, rule: Span | None = None) -> NumberField[int]:
    return integer(address, signed=False, nan=ALL_ONES, writable=rule or False)


def _scaled(address: int, step: float) -> NumberField[float]:
    return gauge(address, step, signed=False, nan=ALL_ONES)


def _threshold(address: int, rule: Span) -> NumberField[float]:
    return gauge(address, rule.step, signed=False, nan=ALL_ONES, writable=rule)


class _Block(Component):
    # Registers 2 to 4 are undocumented, and the password follows 126.
    register_ranges = ((0, 1), (5, 27), (100, 126))
    max_span = 25


class Nameplate(_Block):
    """The product id and the firmware version."""

    product_id = raw_register(0)
    version = raw_register(1)


class Power(_Block):
    """The three powers, apart from the rest so that they can be read often."""

    apparent = integer(19, nan=ALL_ONES)
    active_word = integer(20)
    reactive_word = integer(21)

    @property
    def active(self) -> int | None:
        """The active power, which is negative while it is exported."""
        return self._unless_blank(self.active_word)

    @property
    def reactive(self) -> int | None:
        """The reactive power."""
        return self._unless_blank(self.reactive_word)

    def _unless_blank(self, power: int | None) -> int | None:
        # 0xFFFF means no reading, but is also -1, a real value with solar panels.
        return None if power == -1 and self.apparent is None else power


class Live(Power):
    """Status, countdowns and all measurements."""

    status = RawField(5, count=2)
    reclose_count = _count(7)
    reclose_count_reset_countdown = _count(8)
    voltage_reclose_countdown = _count(9)
    voltage_trip_countdown = _count(10)
    current_reclose_countdown = _count(11)
    current_trip_countdown = _count(12)
    power_reclose_countdown = _count(13)
    power_trip_countdown = _count(14)
    frequency_reclose_countdown = _count(15)
    frequency_trip_countdown = _count(16)
    voltage = _scaled(17, 0.1)
    current = _scaled(18, 0.1)
    active_energy = RawField(22, count=2)
    reactive_energy = RawField(24, count=2)
    power_factor = gauge(26, 0.001, nan=ALL_ONES)
    frequency = _scaled(27, 0.01)


class Protection(_Block):
    """The protection settings."""

    voltage_protection = choice(100, *_THRESHOLD_MODES)
    upper_voltage_threshold = _threshold(101, Span(140, 280, 0.1, "V"))
    lower_voltage_threshold = _threshold(102, Span(140, 280, 0.1, "V"))
    voltage_hysteresis = _threshold(103, Span(1, 20, 0.1, "V"))
    current_protection = choice(104, "off", "on")
    current_threshold = _threshold(105, Span(1, 100, 0.1, "A"))
    power_protection = choice(106, "off", *POWER_KINDS)
    power_threshold = _count(107, POWER_THRESHOLD)
    frequency_protection = choice(108, *_THRESHOLD_MODES)
    upper_frequency_threshold = _threshold(109, Span(45, 65, 0.01, "Hz"))
    lower_frequency_threshold = _threshold(110, Span(45, 65, 0.01, "Hz"))
    voltage_reclose_delay = _count(111, RECLOSE_DELAY)
    voltage_trip_delay = _count(112, TRIP_DELAY)
    current_reclose_delay = _count(113, RECLOSE_DELAY)
    current_trip_delay = _count(114, TRIP_DELAY)
    power_reclose_delay = _count(115, RECLOSE_DELAY)
    power_trip_delay = _count(116, TRIP_DELAY)
    frequency_reclose_delay = _count(117, RECLOSE_DELAY)
    frequency_trip_delay = _count(118, TRIP_DELAY)
    reclose_attempts = _count(119, Span(0, 4))
    reclose_count_reset_time = _count(120, Span(0, 600, unit="s"))
    relay_mode = choice(121, "manual", "alarm", "limiter")
