"""The MK22's settings, in the sections by which it saves them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, override

from ..settings import Choice, Flag, Span, Value
from .layout import Block, Firmware, Layout, single_precision
from .registers import CHANNELS, SETPOINTS


class Real(Span):
    """A 32-bit float, which has no steps."""

    @override
    def __call__(self, value: Any) -> float:
        """Return the value as the device holds it, or raise ValueError."""
        super().__call__(value)
        return single_precision(value)


class Tenths(Span):
    """A time that is counted in tenths of a second, where 0 is one tenth."""


OLDEST = (0, 0)
ANY = Real(-1_000_000, 1_000_000, 0.001)
POSITIVE = Real(0, 1_000_000, 0.001)
MILLIAMPERES = Real(0, 25, 0.001)
TIME = Tenths(0.1, 6553.6, 0.1)
FLAG = Flag()
EDGE = Choice(("leading", "trailing"))
TEETH = Span(1, 1000)
COUNT = Span(0, 0xFFFF)
SETPOINT_MODE = Choice(("off", "above", "below"))


@dataclass(frozen=True, slots=True)
class Field:
    """One setting, so many bytes into its section."""

    offset: int
    rule: Span | Choice | Flag
    since: Firmware = OLDEST

    @property
    def end(self) -> int:
        """The offset of whatever follows."""
        return self.offset + (4 if isinstance(self.rule, Real) else 2)

    def decode(self, block: Block) -> Value | None:
        """Return the value in real units, or None for an unknown code."""
        word = block.word(self.offset)
        match self.rule:
            case Real():
                return block.real(self.offset)
            case Tenths():
                return (word + 1) / 10
            case Choice(options):
                return options[word] if word < len(options) else None
            case Flag():
                return bool(word)
        return word

    def encode(self, value: Any, layout: Layout) -> list[int]:
        """Return the words of a checked value."""
        match self.rule:
            case Real():
                return layout.words_of(value)
            case Tenths():
                return [round(value * 10) - 1]
            case Choice(options):
                return [options.index(value)]
        return [int(value)]


class Section(NamedTuple):
    """Settings that are read in one request and saved by one command."""

    name: str
    address: int
    save_code: int
    fields: dict[str, Field]

    @property
    def size(self) -> int:
        """The bytes up to the end of the last field."""
        return max(field.end for field in self.fields.values())


_SENSOR = {
    "current_low_limit": Field(0x0C, MILLIAMPERES),
    "current_high_limit": Field(0x10, MILLIAMPERES),
    "current_hysteresis": Field(0x14, MILLIAMPERES),
    "check_current_low": Field(0x08, FLAG),
    "check_current_high": Field(0x0A, FLAG),
    "fault_output_current": Field(0x20, MILLIAMPERES),
    "output_signals_fault": Field(0x24, FLAG),
    "measure_despite_fault": Field(0x30, FLAG),
}
_SPEED = {
    "pulses_per_revolution": Field(0x00, TEETH),
    "repeat_pulses": Field(0x02, FLAG),
    "input_edge": Field(0x04, EDGE),
    "output_edge": Field(0x06, EDGE),
    "allow_stop_test": Field(0x08, FLAG),
    "compare_when_stopped": Field(0x0A, FLAG),
    "lowest_speed": Field(0x0C, POSITIVE),
    "filter_bursts": Field(0x10, FLAG, since=(1, 67)),
}
_PIN = {
    "pin_zero": Field(0x08, ANY),
    "pin_lowest_speed": Field(0x04, POSITIVE),
    "pin_zero_source": Field(
        0x00, Choice(("measured", "remembered", "preset", "partial_range"))
    ),
}
_COMPARATOR = {
    "gap_range_low": Field(0x00, ANY),
    "gap_range_high": Field(0x04, ANY),
    "initial_gap": Field(0x08, ANY),
    "level_offset": Field(0x10, ANY),
    "level_hysteresis": Field(0x14, POSITIVE),
    "level_low_limit": Field(0x18, ANY),
    "level_high_limit": Field(0x1C, ANY),
    "limit_level": Field(0x24, FLAG),
    "limit_levels_to_range": Field(0x0C, FLAG),
    "running_gap_revolutions": Field(0x2A, Span(0, 100)),
    "measure_running_gap": Field(0x28, FLAG),
    "adapt_above_speed": Field(0x20, POSITIVE),
    "adapt_levels": Field(0x0E, Choice(("off", "by_gap", "by_running_gap"))),
}
# The two speed limits and the last float are misprinted in table 29.
_BOW = {
    "bow_from_all_harmonics": Field(0x08, FLAG),
    "gap_averaging": Field(0x0A, Span(0, 9)),
    "sync_input": Field(0x0C, Choice(("either", "input_1", "input_2"))),
    "sync_edge": Field(0x0E, EDGE),
    "pulses_per_revolution": Field(0x10, TEETH),
    "output_gap": Field(0x12, FLAG),
    "lowest_speed": Field(0x14, POSITIVE),
    "highest_speed": Field(0x18, POSITIVE),
    "check_speed": Field(0x1C, FLAG),
    "noise_floor": Field(0x1E, COUNT),
    "module_phase_correction": Field(0x20, ANY),
    "sensor_phase_correction": Field(0x24, ANY),
    "phase_offset": Field(0x28, ANY),
    "phase_threshold": Field(0x2C, POSITIVE),
}
_ANGLE = {
    "angle_low_current": Field(0x00, MILLIAMPERES),
    "angle_high_current": Field(0x04, MILLIAMPERES),
    "highest_speed": Field(0x08, Real(0, 100, 0.001)),
    "pulses_per_revolution": Field(0x0E, Span(2, 100)),
    "sync_input": Field(0x0C, Choice(("off", "input_1", "input_2", "either"))),
}
_SYSTEM = {
    "start_block_time": Field(0x00, TIME),
    "sensor_recovery_time": Field(0x02, TIME),
    "stop_test_time": Field(0x04, TIME),
    "speed_period": Field(0x06, Tenths(0.1, 1, 0.1)),
}


def _main_fields(firmware: Firmware) -> dict[str, Field]:
    """Return table 23, with each setpoint's mode after what it arms."""
    fields = {
        "averaging": Field(0x1E, Span(0, 9)),
        "stability_deviation": Field(0x44, POSITIVE),
        "unstable_after": Field(0x40, TIME),
        "stable_after": Field(0x42, TIME),
        "watch_stability": Field(0x3E, FLAG),
        "setpoint_delay": Field(0x3C, TIME),
    }
    if firmware < (1, 65):
        fields["hysteresis"] = Field(0x38, POSITIVE)
    for index, number in enumerate(SETPOINTS):
        key = f"setpoint_{number}"
        fields[key] = Field(0x28 + 4 * index, ANY)
        fields[f"{key}_hysteresis"] = Field(0x50 + 4 * index, POSITIVE, since=(1, 65))
        fields[f"{key}_mode"] = Field(0x20 + 2 * index, SETPOINT_MODE)
    return fields


def sections_of(firmware: Firmware) -> Iterator[Section]:
    """Yield the sections, with the fields that this firmware has."""
    yield Section("system", 0x0E00, 0x88, _SYSTEM)
    for index, number in enumerate(CHANNELS):
        name, page = f"channel_{number}", 0x100 * index
        # Name, channels, first firmware, address, save code and fields.
        for suffix, channels, since, address, save_code, fields in (
            ("_sensor", CHANNELS, OLDEST, 0x0600 + page, 0x80 + index, _SENSOR),
            ("_speed", (1, 2), OLDEST, 0x1800 + page, 0x90 + index, _SPEED),
            ("_pin", (1, 2), (1, 60), 0x1F00 + 0x20 * index, 0x9A, _PIN),
            ("_levels", (1, 2), (1, 68), 0x3000 + page, 0x98, _COMPARATOR),
            ("_bow", (3,), OLDEST, 0x1A00, 0x92, _BOW),
            ("_angle", (4,), (1, 69), 0x3400, 0x98, _ANGLE),
            ("", CHANNELS, OLDEST, 0x0A00 + page, 0x84 + index, _main_fields(firmware)),
        ):
            if number in channels and firmware >= since:
                present = {
                    f"{name}_{key}": field
                    for key, field in fields.items()
                    if firmware >= field.since
                }
                yield Section(name + suffix, address, save_code, present)
