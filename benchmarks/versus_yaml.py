"""Compare this integration with Home Assistant's built-in YAML Modbus integration."""

import math
import sys
from typing import NamedTuple

from .report import create_parser, figure, print_hardware, print_table, run, verdict
from .trial import Figures, run_trials

SIDES = {"yaml": "YAML", "ours": "RS-485 Devices"}


class Measure(NamedTuple):
    """A row of the table; lower is better in all of them."""

    label: str
    field: str
    unit: str = "s"
    least_ratio: float | None = None
    ceiling: float | None = None

    @property
    def requirement(self) -> str:
        """What is required, in words."""
        if self.ceiling is not None:
            return f"under {self.ceiling:g} {self.unit}".rstrip()
        return f"ratio {self.least_ratio:g}" if self.least_ratio else ""

    def judge(self, results: dict[str, Figures]) -> tuple[list[str], bool | None]:
        """Return the row's cells, and whether its requirement is met."""
        theirs, ours = (getattr(results.get(side), self.field, None) for side in SIDES)
        ratio = is_met = None
        if theirs is not None and ours is not None:
            ratio = theirs / ours if ours else math.nan
            if self.least_ratio is not None:
                # A side that never did the job proves nothing about the other.
                is_met = math.isfinite(theirs) and theirs >= self.least_ratio * ours
        if ours is not None and self.ceiling is not None:
            is_met = ours < self.ceiling
        values = figure(theirs, self.unit), figure(ours, self.unit), figure(ratio)
        return [self.label, *values, self.requirement, verdict(is_met)], is_met


_DEAD = "  with the UC-3N off"
MEASURES = (
    Measure("Power reading, mean age", "power_age", least_ratio=4.5),
    Measure(_DEAD, "power_age_with_dead_unit", least_ratio=50),
    Measure("Load step to entity, mean", "step_delay"),
    Measure(_DEAD, "step_delay_with_dead_unit"),
    Measure("Power entity at steady load, mean age", "entity_age_on_steady_load"),
    Measure("Action call to wire, median", "command_delay", least_ratio=10),
    Measure("Run and fault state, greatest age", "state_age", ceiling=1.5),
    Measure(_DEAD, "state_age_with_dead_unit", ceiling=1.5),
    Measure("Process CPU, of one core", "cpu_percent", "%", least_ratio=1.7),
    Measure("Start until everything is read", "first_round"),
    Measure("  wire time that those reads need", "first_round_wire_time"),
    Measure("  the one over the other", "first_round_against_least", "", ceiling=3),
    Measure("Wire in use", "load_percent", "%"),
    Measure("Bus time over the least possible", "time_against_least", ""),
    Measure("Recorder rows an hour", "rows_per_hour", "", least_ratio=5),
)


def main() -> int:
    """Print the comparison, and fail if a requirement is missed."""
    parser = create_parser("versus_yaml", __doc__, duration=60)
    parser.add_argument("--side", choices=SIDES, help="measure only this one")
    options = parser.parse_args()
    sides = [options.side] if options.side else list(SIDES)
    print(f"Measuring for {3 * options.duration} s", file=sys.stderr)
    results = run(run_trials(sides, options.duration, options.integration))
    rows, verdicts = zip(*(measure.judge(results) for measure in MEASURES), strict=True)
    print_table(["", *SIDES.values(), "Ratio", "Required", "Met"], rows)
    counts = (f"{SIDES[side]} {result.entities}" for side, result in results.items())
    print(f"\nEnabled entities: {', '.join(counts)}")
    print_hardware()
    return int(False in verdicts)


if __name__ == "__main__":
    sys.exit(main())
