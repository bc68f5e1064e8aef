"""The settings that decide what an MK22's logic outputs do."""

from collections.abc import Iterator

from ...driver.settings import Choice
from .fields import FLAG, Field, Section
from .readings import OUTPUT_NAMES
from .registers import CHANNELS, OUTPUT_NAME_SIZE, OUTPUT_NAMES as NAMES, OUTPUTS
from .texts import Label, LogicRule, Routes

PREFIX, MODE, MATRIX = "logic_", "logic_mode", "matrix"
_ROW = 32
# Tables 15 and 16.
_MODULE_FLAGS = (
    *("settings_damaged", "reserve_settings", "blocked_at_start", "blocked_by_user"),
    *("rs485_off", "can_off", "write_permitted", "all_channels_off"),
    *("capture_ready", "capturing", "memory_fault", "memory_locked"),
    *("saving", "saved", "save_failed", "no_such_section"),
)
_CHANNEL_FLAGS = (
    *("off", "current_low", "current_high", "not_compared"),
    *("setpoint_1", "setpoint_2", "setpoint_3", "setpoint_4"),
    *("stable", "unstable", "measuring", "stopped"),
    *("stop_test", "resetting", "awaiting_pulse", "no_pulses"),
)
_RULES = {
    **{number - 1: f"output_{number}" for number in OUTPUTS},
    14: "warning",
    15: "alarm",
}
RULE = LogicRule(_ROW)
# The matrix has a row for each status word.
ROWS = {
    "module": Routes(_ROW, _MODULE_FLAGS),
    **{f"channel_{number}": Routes(_ROW, _CHANNEL_FLAGS) for number in CHANNELS},
}


def is_logic_setting(key: str) -> bool:
    """Return whether a setting affects what the logic outputs do."""
    return key.startswith(PREFIX) or key.endswith(("_1_function", "_repeat_pulses"))


def logic_sections() -> Iterator[Section]:
    """Yield the outputs' names, their rules, and the matrix with the mode last."""
    label = Label(OUTPUT_NAME_SIZE)
    names = {
        f"output_{n}_name": Field(label.size * (n - 1), label, live=True)
        for n in OUTPUTS
    }
    yield Section(OUTPUT_NAMES, NAMES.address, 0x8C, names)
    for group in range(4):
        rules = {
            f"logic_rule_{name}": Field(_ROW * (index % 4), RULE)
            for index, name in _RULES.items()
            if index // 4 == group
        }
        yield Section(f"rules_{group}", 0x1C00 + 4 * _ROW * group, 0x9C + group, rules)
    matrix = {
        **{
            f"logic_matrix_{name}": Field(_ROW * index, row)
            for index, (name, row) in enumerate(ROWS.items())
        },
        # Table 33's address is illegible; its flags fit only between matrix and mode.
        **{f"logic_invert_output_{n}": Field(0x9E + 2 * n, FLAG) for n in OUTPUTS},
        MODE: Field(0xB8, Choice(("matrix", "rules"))),
    }
    yield Section(MATRIX, 0x0E08, 0x88, matrix)
