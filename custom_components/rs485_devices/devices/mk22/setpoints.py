"""Predicts the effect of an MK22 setpoint change, and checks that it takes effect."""

from collections.abc import Collection, Mapping
import math
from typing import NamedTuple

from ...driver.device_errors import NotAllowedError
from ...driver.settings import Value
from . import registers as reg
from .outputs import Flag, Logic, Settings, flags_in, setpoint_flag
from .readings import Readings
from .registers import ChannelStatus

# Seconds allowed on top of the setpoint's delay, for the module to update its flags.
REACTION_TIME = 3.0


class Setpoint(NamedTuple):
    """One of a channel's four setpoints."""

    channel: int
    number: int

    @property
    def key(self) -> str:
        """The setting key of the setpoint's level, and the prefix of its other keys."""
        return f"channel_{self.channel}_setpoint_{self.number}"

    def excess(self, value: float, settings: Settings) -> float:
        """Return how far a value is past the setpoint; negative if not reached."""
        level, mode = settings(self.key), settings(f"{self.key}_mode")
        if level is None or mode not in ("above", "below"):
            return -math.inf
        return value - float(level) if mode == "above" else float(level) - value

    def expected_flag(self, readings: Readings, settings: Settings) -> bool | None:
        """Return the flag that the setpoint should have at the present value.

        It is None if the flag may stay as it is, such as within the hysteresis.
        """
        name = f"channel_{self.channel}"
        value = readings.compared_value(self.channel)
        is_stopped = readings.channel_flag(self.channel, ChannelStatus.ROTOR_STOPPED)
        if value is None or (
            is_stopped and not settings(f"{name}_compare_when_stopped")
        ):
            return None
        hysteresis = settings(f"{self.key}_hysteresis") or settings(
            f"{name}_hysteresis"
        )
        excess = self.excess(value, settings)
        return None if -float(hysteresis or 0) <= excess <= 0 else excess > 0


ALL = [Setpoint(channel, n) for channel in reg.CHANNELS for n in reg.SETPOINTS]
BY_KEY = {key: each for each in ALL for key in (each.key, f"{each.key}_mode")}


def is_compared_by(key: str) -> bool:
    """Return whether a setting decides at which value a setpoint's flag is set."""
    return key in BY_KEY or key.endswith("_hysteresis")


def expected_flags(readings: Readings, settings: Settings) -> set[Flag]:
    """Return the module's flags as they will be once the setpoints' delays are over."""
    flags = flags_in(readings)
    for setpoint in ALL:
        is_set = setpoint.expected_flag(readings, settings)
        if is_set is not None and readings.setpoint_alarm(*setpoint) is not None:
            (flags.add if is_set else flags.discard)(setpoint_flag(*setpoint))
    return flags


def switched(readings: Readings, before: Settings, after: Settings) -> set[int]:
    """Return the trip outputs that a change of settings would switch, either way.

    No setting shows whether a relay trips by pulling in or by dropping out.
    """
    old, new = Logic(before), Logic(after)
    result = new.active(expected_flags(readings, after))
    # Ignore outputs that would switch anyway, and those that stay as they are now.
    return (
        (result ^ old.active(expected_flags(readings, before)))
        & (result ^ old.active(flags_in(readings)))
        & (old.trip_outputs | new.trip_outputs)
    )


def changed(settings: Settings, changes: Mapping[str, Value | None]) -> Settings:
    """Return the settings with these changes made."""
    return lambda key: changes.get(key, settings(key))


def require_no_switch(key: str, outputs: Collection[int]) -> None:
    """Refuse to change a setting if that would switch these outputs."""
    if outputs:
        numbers = ", ".join(map(str, sorted(outputs)))
        raise NotAllowedError("setpoint_would_trip", setting=key, outputs=numbers)


class ChangedSetpoints:
    """Checks from the MK22's flags that the setpoints written to it take effect."""

    def __init__(self, readings: Readings, settings: Settings) -> None:
        """Create a checker with no changes; `settings` returns a setting by its key."""
        self._readings, self._settings = readings, settings
        self.former: dict[Setpoint, dict[str, Value | None]] = {}
        """The former settings of each setpoint whose change is not yet confirmed."""
        self.ignored: set[Setpoint] = set()
        """The setpoints whose flags still follow their former settings."""
        self._wrong_since: dict[Setpoint, float] = {}

    def note_change(self, key: str, former: Value | None) -> None:
        """Record the former value, if `key` is a setpoint's level or mode."""
        if setpoint := BY_KEY.get(key):
            self.former.setdefault(setpoint, {}).setdefault(key, former)
            self._wrong_since.pop(setpoint, None)

    def check(self, now: float) -> bool | None:
        """Return whether the flags just read follow the changes; None if unclear."""
        they_act = None
        for setpoint in list(self.former):
            flag = self._readings.setpoint_alarm(*setpoint)
            new, old = self._expected_flags(setpoint)
            if flag is None or {new, old} != {True, False}:
                self._wrong_since.pop(setpoint, None)
            elif flag == new:
                they_act = they_act is not False
                self._forget(setpoint)
            elif self._is_overdue(setpoint, now):
                self.ignored.add(setpoint)
                they_act = False
        return they_act

    def start_afresh(self) -> None:
        """Restart the checks, because the module has recalculated its channels."""
        self.ignored.clear()
        self._wrong_since.clear()

    def forget_undone(self, channel: int) -> None:
        """Drop the changes that a channel's settings, just read, show to be undone."""
        for setpoint, former in list(self.former.items()):
            if setpoint.channel == channel and all(
                self._settings(key) == value for key, value in former.items()
            ):
                self._forget(setpoint)

    def _forget(self, setpoint: Setpoint) -> None:
        del self.former[setpoint]
        self._wrong_since.pop(setpoint, None)
        self.ignored.discard(setpoint)

    def _is_overdue(self, setpoint: Setpoint, now: float) -> bool:
        delay = float(self._settings(f"channel_{setpoint.channel}_setpoint_delay") or 0)
        return now > self._wrong_since.setdefault(setpoint, now) + delay + REACTION_TIME

    def _expected_flags(self, setpoint: Setpoint) -> tuple[bool | None, bool | None]:
        """Return the flags expected by the new and by the old settings.

        Each is None if those settings allow the flag to be either set or clear.
        """
        readings, settings = self._readings, self._settings
        return (
            setpoint.expected_flag(readings, settings),
            setpoint.expected_flag(readings, changed(settings, self.former[setpoint])),
        )
