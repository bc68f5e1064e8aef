"""Decides which changes of an MCK-107's settings would start or stop a pump."""

from dataclasses import dataclass

from ...driver.restoring import Held
from ...driver.settings import Value
from .registers import INPUT_1, INPUT_2, MODE, RELAY_USE, needs_panel

SENSITIVITY = "electrode_sensitivity"
SENSOR_TYPE = "level_sensor_type"
# Each setting that lets an electrode stop the filling, with its name and its fault.
ELECTRODE_FAULTS = {
    "use_dry_run_electrode": ("dry_run", 3),
    "use_emergency_electrode": ("emergency", 2),
}
GUARDED = (
    MODE,
    RELAY_USE,
    INPUT_1,
    INPUT_2,
    SENSITIVITY,
    SENSOR_TYPE,
    *ELECTRODE_FAULTS,
)
_AUTOMATIC = ("drainage", "filling")


@dataclass(frozen=True, slots=True)
class Plant:
    """A snapshot of an MCK-107's settings, inputs, electrodes and pumps."""

    settings: Held
    """The settings in effect when the snapshot was taken."""
    closed: dict[str, bool | None]
    """Whether each input's contact is closed, by the key of the input's setting."""
    tripped: set[str]
    """The keys of the settings whose electrode has a fault."""
    resistances: dict[str, int | None]
    """Each electrode's kΩ, by its name."""
    wet: dict[str, bool | None]
    """Whether the level is above each electrode."""
    is_pumping: bool
    is_shut_down: bool


def hazard(settings: Held, key: str, value: Value, plant: Plant) -> str | None:
    """Return the message key for why a setting change is unsafe now, or None."""
    after = {**settings, key: value}
    if key == MODE and needs_panel(settings[MODE], value):
        return "mode_needs_panel"
    if key == RELAY_USE and value == "alarm":
        # Any fault closes an alarm relay, and a shutdown is one (2.7).
        return "alarm_relay_starts_pump"
    is_automatic = settings[MODE] in _AUTOMATIC
    if _run_by_inputs(after, plant) - _run_by_inputs(settings, plant):
        return "input_starts_pumps" if is_automatic else "input_runs_pump"
    if plant.is_shut_down or not is_automatic:
        return None
    if _ends_a_stop(settings, after, plant):
        return "setting_releases_pumps"
    if any(
        _conducts(n, settings, plant) > _conducts(n, after, plant) for n in plant.wet
    ):
        return "sensitivity_blinds_electrode"
    is_wanted = plant.is_pumping or _calls_for_pump(settings, plant)
    return "setting_starts_pump" if _calls_for_pump(after, plant) > is_wanted else None


def stops_pumps(after: Held, plant: Plant) -> bool:
    """Return whether these settings would stop a pump, or hold the pumps off."""
    before = plant.settings
    return bool(
        _stops(after, plant) - _stops(before, plant)
        or _run_by_inputs(before, plant) - _run_by_inputs(after, plant)
        or (
            plant.is_pumping
            and _is_at_stop_level(after, plant) > _is_at_stop_level(before, plant)
        )
    )


def _run_by_inputs(settings: Held, plant: Plant) -> set[str]:
    """Return the inputs that may be running a pump, whatever the levels and the bus.

    In manual mode each has a pump (2.4.2), and in drainage input 2 is an emergency
    start, unless input 1 is stopping the pumps (2.4.9).
    """
    if settings[MODE] not in _AUTOMATIC:
        inputs = [INPUT_1] if settings[RELAY_USE] == "alarm" else [INPUT_1, INPUT_2]
    elif settings[MODE] == "drainage" and not _stops(settings, plant):
        inputs = [INPUT_2]
    else:
        return set()
    return {
        key
        for key in inputs
        if settings[key] != "off"
        and plant.closed[key] in (None, settings[key] == "when_closed")
    }


def _stops(settings: Held, plant: Plant) -> set[str]:
    """Return the settings that keep the pumps off (2.4.7, 2.4.8 and 2.4.10)."""
    stops = set()
    for key, (name, _) in ELECTRODE_FAULTS.items():
        senses_fault = _conducts(name, settings, plant) is (name == "emergency")
        is_used = settings[MODE] == "filling" and settings[key]
        if is_used and (senses_fault or key in plant.tripped):
            stops.add(key)
    mode, closed = settings[INPUT_1], plant.closed[INPUT_1]
    is_used = settings[MODE] in _AUTOMATIC and mode != "off"
    if is_used and closed != (mode == "when_closed"):
        stops.add(INPUT_1)
    return stops


def _ends_a_stop(before: Held, after: Held, plant: Plant) -> bool:
    """Return whether a change disables an active pump stop, or flips its electrode."""
    stops = _stops(before, plant)
    return bool(stops - _stops(after, plant)) or any(
        _conducts(name, before, plant) != _conducts(name, after, plant)
        for key, (name, _) in ELECTRODE_FAULTS.items()
        if key in stops
    )


def _calls_for_pump(settings: Held, plant: Plant) -> bool:
    """Return whether the present level may start a pump under these settings."""
    is_filling = settings[MODE] == "filling"
    return is_filling not in _levels(settings, plant) and not _stops(settings, plant)


def _is_at_stop_level(settings: Held, plant: Plant) -> bool:
    """Return whether the level is where a pump stops: full, or in drainage empty."""
    is_filling = settings[MODE] == "filling"
    return settings[MODE] in _AUTOMATIC and _levels(settings, plant) == {is_filling}


def _levels(settings: Held, plant: Plant) -> set[bool | None]:
    """Return whether the lower and the upper sensor would read wet."""
    levels = set()
    for name in ("lower", "upper"):
        flips = _conducts(name, settings, plant) != _conducts(
            name, plant.settings, plant
        )
        # A gauge's lower contact works the other way round from an electrode (1.2).
        if name == "lower" and settings[SENSOR_TYPE] != plant.settings[SENSOR_TYPE]:
            flips = not flips
        levels.add(None if (wet := plant.wet[name]) is None else wet != flips)
    return levels


def _conducts(electrode: str, settings: Held, plant: Plant) -> bool:
    """Return whether an electrode counts as wet at the sensitivity in the settings."""
    resistance = plant.resistances[electrode]
    return resistance is not None and resistance < float(settings[SENSITIVITY] or 0)
