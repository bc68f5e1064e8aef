"""Derives the OM-121's trip thresholds from its settings, and refuses unsafe ones."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
import math
from typing import Any, Self

from ...driver.device_errors import NotAllowedError
from .limit_rules import Values
from .registers import POWER_KINDS, PROTECTIONS

# A normal house can exceed these factory values: 2.5 A is less than a kettle draws.
_FACTORY_THRESHOLDS = {
    "voltage": (160, 243),
    "current": (None, 2.5),
    "frequency": (49.8, 50.2),
}
_CROSSED = {
    "voltage": "voltage_thresholds_cross",
    "frequency": "frequency_thresholds_cross",
}
_UNITS = {"voltage": "V", "current": "A", "frequency": "Hz"}


@dataclass(frozen=True, slots=True)
class Bounds:
    """The range of one reading within which an enabled protection does not trip."""

    reading: str
    lowest: float
    highest: float
    trip_delay: float

    def exclude(self, value: float | None) -> bool:
        """Return whether a reading should trip the protection."""
        return value is not None and not self.lowest <= value <= self.highest


def bounds_of(settings: Values) -> dict[str, Bounds]:
    """Return the bounds of each enabled protection, by the protection's name."""
    bounds = {}
    for name in PROTECTIONS:
        if (mode := settings[f"{name}_protection"]) in (None, "off"):
            continue
        upper = settings.get(
            f"upper_{name}_threshold", settings.get(f"{name}_threshold")
        )
        lower = settings.get(f"lower_{name}_threshold")
        bounds[name] = Bounds(
            mode if name == "power" else name,
            -math.inf if lower is None or mode == "upper" else lower,
            math.inf if upper is None or mode == "lower" else upper,
            settings[f"{name}_trip_delay"] or 0,
        )
    return bounds


def check_change(
    present: Values, changes: Values, reading: Callable[[str], float | None]
) -> None:
    """Raise NotAllowedError for changes that would cut the supply by accident.

    Those are lower and upper thresholds that cross, and enabling a protection whose
    factory threshold the present reading is already beyond.
    """
    after = {**present, **changes}
    for name, error in _CROSSED.items():
        room = _room(name, after)
        is_turned_on = changes.get(f"{name}_protection") == "both"
        # Thresholds that are already crossed may be corrected one step at a time.
        if room <= 0 and (is_turned_on or room < _room(name, present)):
            raise NotAllowedError(
                error,
                lower=after[f"lower_{name}_threshold"],
                upper=after[f"upper_{name}_threshold"],
                hysteresis=after["voltage_hysteresis"],
            )
    cutting = cutting_bounds(present, reading)
    for name, bounds in cutting_bounds(after, reading).items():
        is_armed = {f"{name}_protection", "relay_mode"} & changes.keys()
        value = reading(bounds.reading) or 0
        passed = bounds.highest if value > bounds.highest else bounds.lowest
        is_factory = passed in _FACTORY_THRESHOLDS.get(name, ())
        if is_armed and is_factory and name not in cutting:
            raise NotAllowedError(
                "factory_threshold_trips",
                reading=f"{value:g} {_UNITS[name]}",
                threshold=f"{passed:g} {_UNITS[name]}",
            )


def cutting_bounds(
    settings: Values, reading: Callable[[str], float | None]
) -> dict[str, Bounds]:
    """Return the bounds of the protections that the present readings would trip.

    The result is empty unless the relay is in limiter mode, where a trip opens it.
    """
    bounds = bounds_of(settings) if settings["relay_mode"] == "limiter" else {}
    return {name: it for name, it in bounds.items() if it.exclude(reading(it.reading))}


def _room(name: str, settings: Values) -> float:
    """Return the width of the range in which the relay would close again."""
    lower: float | None = settings[f"lower_{name}_threshold"]
    upper: float | None = settings[f"upper_{name}_threshold"]
    if lower is None or upper is None:
        return math.inf
    hysteresis: float = (name == "voltage" and settings["voltage_hysteresis"]) or 0
    return round(upper - lower - hysteresis, 2)


@dataclass(frozen=True, slots=True)
class Threshold:
    """The threshold and trip delay of an enabled power or current protection."""

    kind: str
    """The name of the monitored reading: a kind of power, or "current"."""
    threshold: float
    trip_delay: int | None


@dataclass(frozen=True, slots=True)
class LimitsInForce:
    """The power and current thresholds; None for a protection that is off.

    These are the two protections that reducing the load can keep from tripping.
    """

    power: Threshold | None
    current: Threshold | None

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """Pick the protections out of the meter's settings."""

        def threshold(name: str, kind: str, *, is_on: bool) -> Threshold | None:
            value = settings[f"{name}_threshold"]
            if not is_on or value is None:
                return None
            return Threshold(kind, value, settings[f"{name}_trip_delay"])

        kind = settings["power_protection"]
        return cls(
            threshold("power", kind, is_on=kind in POWER_KINDS),
            threshold(
                "current", "current", is_on=settings["current_protection"] == "on"
            ),
        )
