"""Notices a protection that does not react to a reading beyond its threshold."""

from ...driver.base import Driver
from .assumptions import Assumption
from .bounds import Bounds, bounds_of
from .limit_rules import Values
from .registers import PROTECTIONS, Live, Status

# Seconds allowed for the meter's own measuring time, on top of the trip delay.
GRACE = 3.0
_TIMERS = {
    name: int(
        Status[f"{name.upper()}_TRIP_PENDING"]
        | Status[f"{name.upper()}_RECLOSE_PENDING"]
    )
    for name in PROTECTIONS
}
_FAULTS = {
    "voltage": Status.OVERVOLTAGE | Status.UNDERVOLTAGE,
    "current": Status.OVERCURRENT,
    "power": Status.OVERPOWER,
    "frequency": Status.OVERFREQUENCY | Status.UNDERFREQUENCY,
}


class ReactionWatcher:
    """Detects an OM-121 protection that fails to trip when it should."""

    def __init__(self, meter: Driver, live: Live) -> None:
        """Create a watcher of `live`, idle until follow_settings() is called."""
        self._meter, self._live = meter, live
        self._bounds: dict[str, Bounds] = {}
        self._saved: dict[str, Bounds] = {}
        self._beyond_since: dict[str, float] = {}
        self._ignored: dict[str, tuple[Bounds, Bounds | None]] = {}

    @property
    def ignored(self) -> list[str]:
        """The protections that failed to react, and have not reacted or changed."""
        return list(self._ignored)

    def follow_settings(self, in_ram: Values, saved: Values) -> None:
        """Update the thresholds from the settings in RAM and in EEPROM (`saved`)."""
        self._bounds = {} if in_ram["relay_mode"] == "manual" else bounds_of(in_ram)
        self._saved = bounds_of(saved)
        for name in set(PROTECTIONS) - self._bounds.keys():
            self._beyond_since.pop(name, None)
            self._ignored.pop(name, None)

    def observe(self, status: Status, *, has_tripped: bool) -> None:
        """Check one poll for readings beyond a threshold that started no trip timer."""
        for name, bounds in self._bounds.items():
            value = getattr(self._live, bounds.reading)
            if not bounds.exclude(value):
                self._beyond_since.pop(name, None)
                if name in self._ignored and self._is_outdated(name, status):
                    del self._ignored[name]
            elif _TIMERS[name] & int(status):
                self._beyond_since.pop(name, None)
                self._ignored.pop(name, None)
                self._note(name, value, has_reacted=True)
            elif has_tripped or (not bounds.trip_delay and _FAULTS[name] & status):
                # With no delays, the meter can trip and reclose between two polls.
                self._beyond_since.pop(name, None)
            else:
                self._note_no_reaction(name, value)

    def _is_outdated(self, name: str, status: Status) -> bool:
        """Return whether the protection has since tripped, or been set or saved."""
        now = (self._bounds[name], self._saved.get(name))
        return self._ignored[name] != now or bool(_TIMERS[name] & int(status))

    def _note_no_reaction(self, name: str, value: float) -> None:
        meter, bounds = self._meter, self._bounds[name]
        now = meter.clock()
        due = self._beyond_since.setdefault(name, now) + bounds.trip_delay + GRACE
        if now < due:
            return
        if meter.read_at.get("settings", 0) < due:
            # A restart or another program may have changed the thresholds.
            meter.wake("settings")
            return
        self._ignored[name] = (bounds, self._saved.get(name))
        self._note(name, value, has_reacted=False)

    def _note(self, name: str, value: float, *, has_reacted: bool) -> None:
        """Record which assumptions a reaction confirms, or a missing reaction refutes.

        A failure that either of two assumptions could explain refutes neither.
        """
        saved, note = self._saved.get(name), self._meter.evidence.note
        needs_ram = not (saved and saved.exclude(getattr(self._live, saved.reading)))
        needs_tenths = name == "current" and value < 10 * self._bounds[name].highest
        if needs_ram and (has_reacted or not needs_tenths):
            note(Assumption.ACTS_AT_ONCE, has_reacted)
        if needs_tenths and (has_reacted or not needs_ram):
            note(Assumption.CURRENT_IN_TENTHS, has_reacted)
