"""Restores an MCK-107 without starting a pump that its levels would not start."""

from collections.abc import Collection, Mapping
from typing import override

from ...driver.restoring import Plan, Restorer, Skip
from ...driver.settings import Value
from .driver import Mck107
from .hazards import ELECTRODE_FAULTS, SENSOR_TYPE, Plant, hazard, stops_pumps
from .registers import INPUT_1, INPUT_2, MODE, RATED_VOLTAGE, RELAY_USE, needs_panel


class Mck107Restorer(Restorer[Mck107]):
    """Restores the MCK-107 settings that are safe to write now; reports the rest."""

    @override
    def keys_of_other_variants(self) -> Collection[str]:
        """Return the setting that some controllers lack."""
        return (RATED_VOLTAGE,)

    @override
    async def review(self, plan: Plan, wanted: Mapping[str, Value]) -> None:
        """Order the writes so that each is safe when made, and skip unsafe ones."""
        if MODE in plan.changes and needs_panel(plan.present[MODE], wanted[MODE]):
            plan.skip(MODE, Skip.NEEDS_PANEL)
            # In the mode that the device stays in, the inputs mean something else.
            for key in (INPUT_1, INPUT_2):
                if plan.changes.get(key, "off") != "off":
                    plan.skip_as_unsafe(key, "restore_inputs_wait")
        plan.reorder({key: _rank(key, value) for key, value in plan.changes.items()})
        plant = await self.driver.read_plant()
        _keep_safe_writes(plan, plant)
        after = {**plant.settings, **plan.changes}
        if stops_pumps(after, plant):
            plan.notes.append("restore_stops_pumps")
        elif (
            plant.is_pumping
            and after[RELAY_USE] != "alarm"
            and plan.changes.keys() & {RELAY_USE, "second_pump_delay"}
        ):
            plan.notes.append("restore_may_start_other_pump")


def _rank(key: str, value: Value) -> int:
    """Rank a write: what can stop a pump first, and what can start one last."""
    if key == RELAY_USE:
        # As an alarm relay it would start a second pump at any fault on the way.
        return -2
    if key in (INPUT_1, *ELECTRODE_FAULTS):
        return 1 if value in ("off", False) else -1
    if key == INPUT_2:
        return -3 if value == "off" else 1
    return {SENSOR_TYPE: 2, MODE: 3}.get(key, 0)


def _keep_safe_writes(plan: Plan, plant: Plant) -> None:
    """Delay each unsafe write until other writes make it safe, or else skip it."""
    settings, waiting = dict(plan.present), dict(plan.changes)
    turns: dict[str, int] = {}
    while True:
        hazards = {k: hazard(settings, k, value, plant) for k, value in waiting.items()}
        if (safe := next((k for k in hazards if not hazards[k]), None)) is None:
            break
        settings[safe], turns[safe] = waiting.pop(safe), len(turns)
    for key, message in hazards.items():
        plan.skip_as_unsafe(key, str(message))
    plan.reorder(turns)
