"""Works out which of an MK22's logic outputs its settings make active (4.6)."""

from collections.abc import Callable, Iterator, Set as AbstractSet
from functools import partial
from typing import NamedTuple

from ...driver.settings import Value
from . import logic, registers as reg
from .readings import Readings

type Settings = Callable[[str], Value | None]
"""A function that returns a setting's value by its key."""
type Flag = tuple[str, int]
"""A status word, by its name in a rule, and one of its bits."""

_FIRST_SETPOINT_BIT = 4


class _Step(NamedTuple):
    """One command of a logic rule, or a matrix route converted to such a command."""

    operation: str
    flag: Flag
    is_warning: bool = False


class Logic:
    """Simulates an MK22's logic outputs, from its matrix, rules or fixed functions."""

    def __init__(self, settings: Settings) -> None:
        """Build each output's list of steps from the module's settings."""
        self._steps: dict[int, list[_Step]] = {output: [] for output in reg.OUTPUTS}
        read = _matrix if settings(logic.MODE) == "matrix" else _rules
        for output, step in read(settings):
            self._steps.get(output, []).append(step)
        for output in reg.OUTPUTS[:-1]:  # The last cannot be inverted (4.6.1).
            if settings(f"logic_invert_output_{output}"):
                self._steps[output].append(_Step("not", ("", 0), is_warning=True))
        for output in (1, 2):
            if settings("channel_1_function") == "overspeed":
                self._steps[output] = [_Step("load", setpoint_flag(1, output))]
            elif settings(f"channel_{output}_function") == "speed" and settings(
                f"channel_{output}_repeat_pulses"
            ):
                self._steps[output] = []

    @property
    def has_job(self) -> bool:
        """Whether anything can make an output active."""
        return any(self._steps.values())

    @property
    def trip_outputs(self) -> set[int]:
        """The outputs that have logic, except those driven only by warning routes."""
        return {
            output
            for output, steps in self._steps.items()
            if not all(step.is_warning for step in steps)
        }

    def driven_by(self, flag: Flag) -> set[int]:
        """Return the outputs that a flag may switch, through shared memory too."""
        sources, outputs = {flag}, set()
        for output, steps in self._steps.items():
            if any(step.flag in sources for step in steps):
                outputs.add(output)
                sources |= {step.flag for step in steps if step.flag[0] == "global"}
        return outputs

    def active(self, flags: AbstractSet[Flag]) -> set[int]:
        """Return the outputs that are active while just these flags are set."""
        memory, outputs = set(flags), set()
        for output, steps in self._steps.items():
            memory = {flag for flag in memory if flag[0] != "local"}
            if _run(steps, memory):
                outputs.add(output)
        return outputs


def setpoint_flag(channel: int, number: int) -> Flag:
    """Return the flag that is set while a setpoint is exceeded."""
    return f"channel_{channel}", _FIRST_SETPOINT_BIT + number - 1


def flags_in(readings: Readings) -> set[Flag]:
    """Return the flags that are set, as last read."""
    tests: dict[str, Callable[[int], bool | None]] = {
        "module": readings.module_flag,
        "module_extra": readings.extra_flag,
        **{f"channel_{n}": partial(readings.channel_flag, n) for n in reg.CHANNELS},
    }
    return {(name, bit) for name in tests for bit in range(16) if tests[name](1 << bit)}


def _rules(settings: Settings) -> Iterator[tuple[int, _Step]]:
    for output in reg.OUTPUTS:
        text = str(settings(f"logic_rule_output_{output}") or "")
        for operation, memory, bit in logic.RULE.commands(text):
            yield output, _Step(operation, (memory, bit))


def _matrix(settings: Settings) -> Iterator[tuple[int, _Step]]:
    for name, row in logic.ROWS.items():
        routes = row.words(str(settings(f"logic_matrix_{name}") or ""))
        for bit, route in enumerate(routes):
            lamps = route & (reg.WARNING_LAMP | reg.ALARM_LAMP)
            for group in (0, 1):
                operation = "or_not" if route >> 8 + group & 1 else "or"
                step = _Step(operation, (name, bit), lamps == reg.WARNING_LAMP)
                yield route >> 4 * group & 15, step


def _run(steps: list[_Step], memory: set[Flag]) -> bool:
    """Carry out the commands of table 37, and return the accumulator."""
    result = False
    for operation, flag, _ in steps:
        is_set = flag in memory
        if operation == "store" and flag[0] in ("local", "global"):
            (memory.add if result else memory.discard)(flag)
        result = {
            "load": is_set,
            "clear": False,
            "not": not result,
            "or": result or is_set,
            "or_not": result or not is_set,
            "and": result and is_set,
            "xor": result != is_set,
        }.get(operation, result)
    return result
