"""The MK22's settings, grouped into the sections that are read and saved together."""

from collections.abc import Iterator
from dataclasses import replace

from ...driver.settings import Choice, Span
from .fields import EDGE, FLAG, OLDEST, Coded, Field, Real, Section, Tenths
from .layout import Firmware
from .logic import logic_sections
from .registers import CHANNELS, SETPOINTS
from .texts import Label, Program, Table

NEWEST = (99, 99)
COMPARATOR_SAVE_CODE, ANGLE_SAVE_CODE, PIN_SAVE_CODE = 0x98, 0x99, 0x9A
# Table 23 says 1.65, but 4.3.5 says 1.60.
OWN_HYSTERESIS_MAYBE, OWN_HYSTERESIS = (1, 60), (1, 65)
ANY = Real(-1_000_000, 1_000_000, 0.001, "channel's unit")
POSITIVE = replace(ANY, minimum=0)
RPM = replace(POSITIVE, unit="rpm")
MICROMETRES = replace(ANY, unit="µm")
PHASE_SLOPE = replace(ANY, unit="°/Hz")
CONSTANT = Real(-1e37, 1e37, 0.001)
MILLIAMPERES = Real(0, 25, 0.001, "mA")
TIME = Tenths(0.1, 6553.6, 0.1, "s")
TEETH = Span(1, 1000)
COUNT = Span(0, 0xFFFF)
SETPOINT_MODE = Choice(("off", "above", "below"))

_SENSOR = {
    "sensor_current_range_low": Field(0x00, MILLIAMPERES),
    "sensor_current_range_high": Field(0x04, MILLIAMPERES),
    "output_current_range_low": Field(0x18, MILLIAMPERES),
    "output_current_range_high": Field(0x1C, MILLIAMPERES),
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
    "lowest_speed": Field(0x0C, RPM),
    "filter_bursts": Field(0x10, FLAG, since=(1, 67)),
}
_PIN = {
    "pin_zero": Field(0x08, ANY),
    "pin_lowest_speed": Field(0x04, RPM),
    "pin_zero_source": Field(
        0x00, Choice(("measured", "remembered", "preset", "partial_range"))
    ),
}
_COMPARATOR = {
    "gap_range_low": Field(0x00, MICROMETRES),
    "gap_range_high": Field(0x04, MICROMETRES),
    "initial_gap": Field(0x08, MICROMETRES),
    "level_offset": Field(0x10, MICROMETRES),
    "level_hysteresis": Field(0x14, Real(0, 1_000_000, 0.001, "µm")),
    "level_low_limit": Field(0x18, MICROMETRES),
    "level_high_limit": Field(0x1C, MICROMETRES),
    "limit_level": Field(0x24, FLAG),
    "limit_levels_to_range": Field(0x0C, FLAG),
    "running_gap_revolutions": Field(0x2A, Span(0, 100)),
    "measure_running_gap": Field(0x28, FLAG),
    "adapt_above_speed": Field(0x20, RPM),
    "adapt_levels": Field(0x0E, Choice(("off", "by_gap", "by_running_gap"))),
}
# The two speed limits and the last float are misprinted in table 29.
_BOW = {
    "bow_low": Field(0x00, ANY),
    "bow_high": Field(0x04, ANY),
    "bow_from_all_harmonics": Field(0x08, FLAG),
    "gap_averaging": Field(0x0A, Span(0, 9)),
    "sync_input": Field(0x0C, Choice(("either", "input_1", "input_2"))),
    "sync_edge": Field(0x0E, EDGE),
    "pulses_per_revolution": Field(0x10, TEETH),
    "output_gap": Field(0x12, FLAG),
    "lowest_speed": Field(0x14, RPM),
    "highest_speed": Field(0x18, RPM),
    "check_speed": Field(0x1C, FLAG),
    "noise_floor": Field(0x1E, COUNT),
    "module_phase_correction": Field(0x20, PHASE_SLOPE),
    "sensor_phase_correction": Field(0x24, PHASE_SLOPE),
    "phase_offset": Field(0x28, replace(ANY, unit="°")),
    "phase_threshold": Field(0x2C, POSITIVE),
}
_ANGLE = {
    "angle_low_current": Field(0x00, MILLIAMPERES),
    "angle_high_current": Field(0x04, MILLIAMPERES),
    "highest_speed": Field(0x08, Real(0, 100, 0.001, "rpm")),
    "pulses_per_revolution": Field(0x0E, Span(2, 100)),
    "sync_input": Field(0x0C, Choice(("off", "input_1", "input_2", "either"))),
}
_SYSTEM = {
    "start_block_time": Field(0x00, TIME),
    "sensor_recovery_time": Field(0x02, TIME),
    "stop_test_time": Field(0x04, TIME),
    "speed_period": Field(0x06, Tenths(0.1, 1, 0.1, "s")),
    "overspeed_period": Field(0xC2, replace(COUNT, unit="ms"), since=(1, 60)),
    "current_output_type": Field(
        0xC4, Choice(("none", "ad7398", "dac7611")), since=(1, 65)
    ),
    "extension_board": Field(0xC6, Choice(("none", "comparator")), since=(1, 68)),
}
_NOTES = {"jumper_notes": Field(0, Label(64), live=True)}
# The end of table 23, apart so that polling need not read it.
_REST = {
    "output_range_low": Field(0x00, ANY),
    "output_range_high": Field(0x04, ANY),
    "excursion_lowest_speed": Field(0x18, replace(COUNT, unit="rpm"), since=(1, 68)),
    "excursion_noise": Field(0x1A, replace(COUNT, unit="µm"), since=(1, 68)),
}
# Only figures 6, 19 and 21 show these. Each is read alone, in case it is refused.
_CHANNEL_NOTES = {"notes": Field(0, Label(48), live=True)}
_BOW_UNLISTED = {"excursion_without_pulses": Field(0, FLAG)}
_ANGLE_UNLISTED = {"speed_without_sync": Field(0, FLAG)}
_LINEARISATION = {"linearisation": Field(0, Table(0x84))}
_FORMULA = {
    **{f"formula_heeds_fault_{n}": Field(2 * (n - 1), FLAG) for n in CHANNELS},
    **{f"formula_constant_{n}": Field(8 + 4 * n, CONSTANT) for n in range(8)},
    "formula": Field(0x28, Program(64)),
}
# Table 24: name, code, channels and first firmware. We assume the angle's code.
_FUNCTIONS = (
    ("direct", 0, CHANNELS, OLDEST),
    ("speed", 1, (1, 2), OLDEST),
    ("pin", 2, (1, 2), (1, 50)),
    ("overspeed", 3, (1,), (1, 60)),
    ("bow", 1, (3,), OLDEST),
    ("linearised", 1, (4,), OLDEST),
    ("formula", 2, (4,), OLDEST),
    ("angle", 3, (4,), (1, 69)),
    ("excursion", 4, CHANNELS, (1, 68)),
)


def _main_fields(
    channel: int, firmware: Firmware, own_hysteresis: bool
) -> dict[str, Field]:
    """Return the fields of table 23, with each setpoint's mode after its level."""
    functions = {
        name: code
        for name, code, channels, since in _FUNCTIONS
        if channel in channels and firmware >= since
    }
    fields = {
        "enabled": Field(0x00, FLAG),
        "function": Field(0x02, Coded(tuple(functions), tuple(functions.values()))),
        "name": Field(0x0C, Label(8), live=True),
        "unit": Field(0x14, Label(8), live=True),
        "range_low": Field(0x04, ANY),
        "range_high": Field(0x08, ANY),
        "display_format": Field(0x1C, COUNT, live=True),
        "setpoint_display_format": Field(0x3A, Span(0, 4), since=(1, 68), live=True),
        "averaging": Field(0x1E, Span(0, 9)),
        "stability_deviation": Field(0x44, POSITIVE),
        "unstable_after": Field(0x40, TIME),
        "stable_after": Field(0x42, TIME),
        "watch_stability": Field(0x3E, FLAG),
        "setpoint_delay": Field(0x3C, TIME, live=True),
    }
    if not own_hysteresis:
        fields["hysteresis"] = Field(0x38, POSITIVE, live=True)
    for index, number in enumerate(SETPOINTS):
        key = f"setpoint_{number}"
        fields[key] = Field(0x28 + 4 * index, ANY, live=True)
        if own_hysteresis:
            fields[f"{key}_hysteresis"] = Field(0x50 + 4 * index, POSITIVE, live=True)
        fields[f"{key}_mode"] = Field(0x20 + 2 * index, SETPOINT_MODE, live=True)
    return fields


def _present(
    fields: dict[str, Field], firmware: Firmware, prefix: str = ""
) -> dict[str, Field]:
    return {prefix + key: f for key, f in fields.items() if firmware >= f.since}


def sections_of(firmware: Firmware, own_hysteresis: bool = False) -> Iterator[Section]:
    """Yield the sections, with the fields that this firmware has."""
    own_hysteresis = own_hysteresis or firmware >= OWN_HYSTERESIS
    yield Section("system", 0x0E00, 0x88, _present(_SYSTEM, firmware))
    yield Section("notes", 0x1600, 0x9B, _NOTES)
    for index, number in enumerate(CHANNELS):
        name, page = f"channel_{number}", 0x100 * index
        main = _main_fields(number, firmware, own_hysteresis)
        # Name, channels, first firmware, address, save code and fields.
        for suffix, channels, since, address, save_code, fields in (
            ("", CHANNELS, OLDEST, 0x0A00 + page, 0x84 + index, main),
            ("_rest", CHANNELS, OLDEST, 0x0A48 + page, 0x84 + index, _REST),
            ("_notes", CHANNELS, (1, 68), 0x0A70 + page, 0x84 + index, _CHANNEL_NOTES),
            ("_sensor", CHANNELS, OLDEST, 0x0600 + page, 0x80 + index, _SENSOR),
            ("_speed", (1, 2), OLDEST, 0x1800 + page, 0x90 + index, _SPEED),
            ("_pin", (1, 2), (1, 50), 0x1F00 + 0x20 * index, PIN_SAVE_CODE, _PIN),
            (
                "_levels",
                (1, 2),
                (1, 68),
                0x3000 + page,
                COMPARATOR_SAVE_CODE,
                _COMPARATOR,
            ),
            ("_bow", (3,), OLDEST, 0x1A00, 0x92, _BOW),
            ("_bow_unlisted", (3,), (1, 68), 0x1A38, 0x92, _BOW_UNLISTED),
            ("_table", (4,), OLDEST, 0x1B00, 0x93, _LINEARISATION),
            ("_formula", (4,), OLDEST, 0x2300, 0x8E, _FORMULA),
            ("_angle", (4,), (1, 69), 0x3400, ANGLE_SAVE_CODE, _ANGLE),
            (
                "_angle_unlisted",
                (4,),
                (1, 69),
                0x3410,
                ANGLE_SAVE_CODE,
                _ANGLE_UNLISTED,
            ),
        ):
            if number in channels and firmware >= since:
                present = _present(fields, firmware, f"{name}_")
                yield Section(name + suffix, address, save_code, present)
    yield from logic_sections()


EVERY_KEY = frozenset(
    key
    for firmware in (OLDEST, NEWEST)
    for section in sections_of(firmware)
    for key in section.fields
)
