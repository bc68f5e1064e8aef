"""Combines overlapping temporary limits, and orders the writes to avoid a trip.

Of several temporary limits:

- Threshold: The lowest; power and current each have their own.
- Active and apparent power: The lowest number, as apparent power, which satisfies both.
  The meter monitors one kind at a time.
- Reactive and another power: The second is refused.
- Delays: The shortest trip delay and the longest reclose delay. The user's own counts
  if the lowest limit gives none.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
import math
from typing import Any, NamedTuple, Self

from ...driver.device_errors import NotAllowedError

UNNAMED = ""
MOST_NAMES = 20
LONGEST_NAME = 64

type Values = Mapping[str, Any]

# The rank of a write that makes a threshold or a delay stricter.
TIGHTENS = 3


class Keys(NamedTuple):
    """The keys of one protection's settings."""

    mode: str
    threshold: str
    trip_delay: str
    reclose_delay: str


POWER = Keys(
    "power_protection", "power_threshold", "power_trip_delay", "power_reclose_delay"
)
CURRENT = Keys(
    "current_protection",
    "current_threshold",
    "current_trip_delay",
    "current_reclose_delay",
)


@dataclass(frozen=True, slots=True)
class Limit:
    """One temporary limit: the settings that a caller wants, and when they expire."""

    wanted: Values
    end: float = math.inf
    duration: float | None = None

    def uses(self, protection: Keys) -> bool:
        """Return whether the limit sets any of this protection's settings."""
        return not self.wanted.keys().isdisjoint(protection)


@dataclass(frozen=True, slots=True)
class Limits:
    """The temporary limits by name, and the user's own settings that they override."""

    standing: Values = field(default_factory=dict)
    """The user's own settings of each protection that may be overridden in RAM."""
    by_name: Mapping[str, Limit] = field(default_factory=dict)

    @property
    def overrides(self) -> Values:
        """The combined values of all the limits, which replace the user's own."""
        return {**self._combine(POWER), **self._combine(CURRENT)}

    @property
    def target(self) -> Values:
        """The settings that the meter's RAM should hold."""
        return {**self.standing, **self.overrides}

    @property
    def next_end(self) -> float:
        """When the first of the limits ends."""
        return min((limit.end for limit in self.by_name.values()), default=math.inf)

    @property
    def keys_in_use(self) -> list[str]:
        """The setting keys of each protection that has a limit."""
        return [key for keys in (POWER, CURRENT) if self._on(keys) for key in keys]

    def lowest(self, protection: Keys) -> Limit | None:
        """Return a protection's lowest limit; in a tie, the one that ends last."""

        def rank(limit: Limit) -> tuple[bool, float, float]:
            values = {**self.standing, **limit.wanted}
            is_off = values[protection.mode] == "off"
            return is_off, values[protection.threshold], -limit.end

        return min(self._on(protection), key=rank, default=None)

    def at(self, now: float) -> Self:
        """Return a copy without the limits that have expired by `now`."""
        return self.without([n for n, each in self.by_name.items() if each.end <= now])

    def without(self, names: Collection[str]) -> Self:
        """Return a copy without the limits of these names."""
        kept = {name: each for name, each in self.by_name.items() if name not in names}
        return replace(self, by_name=kept)

    def with_limit(self, name: str, limit: Limit) -> Self:
        """Return a copy with a limit added or replaced, or raise NotAllowedError."""
        others = self.without([name]).by_name
        if name != UNNAMED and len(others.keys() - {UNNAMED}) >= MOST_NAMES:
            raise NotAllowedError("too_many_limits", most=MOST_NAMES)
        kinds = {each.wanted.get(POWER.mode) for each in (limit, *others.values())}
        # One threshold could cover both only by being far too low for the other kind.
        if "reactive" in kinds and kinds & {"active", "apparent"}:
            raise NotAllowedError("limit_kinds_clash")
        return replace(self, by_name={**others, name: limit})

    def with_standing(self, values: Values) -> Self:
        """Return a copy with these standing (the user's own) values updated."""
        return replace(self, standing={**self.standing, **values})

    def giving_way(self, key: str) -> Self:
        """Return a copy in which the unnamed limit no longer sets this key."""
        if (limit := self.by_name.get(UNNAMED)) is None:
            return self
        wanted = {each: value for each, value in limit.wanted.items() if each != key}
        if not wanted:
            return self.without([UNNAMED])
        unnamed = replace(limit, wanted=wanted)
        return replace(self, by_name={**self.by_name, UNNAMED: unnamed})

    def written_back(self) -> Self:
        """Return a copy without the standing values that no limit overrides any more.

        That is all that needs storing once RAM holds the target.
        """
        return replace(self, standing={k: self.standing[k] for k in self.keys_in_use})

    def _on(self, protection: Keys) -> list[Limit]:
        return [limit for limit in self.by_name.values() if limit.uses(protection)]

    def _combine(self, keys: Keys) -> Values:
        """Return the settings of one protection that satisfy every limit on it."""
        if (lowest := self.lowest(keys)) is None:
            return {}
        ruling = {key: value for key, value in lowest.wanted.items() if key in keys}
        wishes = [limit.wanted for limit in self._on(keys)]
        modes = {each.get(keys.mode, self.standing[keys.mode]) for each in wishes}
        if len(modes - {"off"}) > 1:
            # No other power is ever above the apparent one.
            ruling[keys.mode] = "apparent"
        for key, strictest in ((keys.trip_delay, min), (keys.reclose_delay, max)):
            if given := [each[key] for each in wishes if key in each]:
                ruling[key] = strictest(ruling.get(key, self.standing[key]), *given)
        return ruling


def check_name(name: str) -> str:
    """Return a limit's name stripped of whitespace, or raise NotAllowedError."""
    name = name.strip()
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
        raise NotAllowedError("invalid_limit_name", longest=LONGEST_NAME)
    return name


def could_trip(settings: Values, readings: Values, within: float) -> bool:
    """Return whether these settings could trip the relay in `within` seconds."""
    for keys in (POWER, CURRENT):
        mode = settings.get(keys.mode, "off")
        if mode != "off" and settings[keys.trip_delay] < within:
            reading = readings[mode if keys is POWER else "current"]
            if reading is None or reading > 0.9 * settings[keys.threshold]:
                return True
    return False


def write_rank(key: str, present: Values, target: Values) -> int:
    """Return a write's sort key, so that no intermediate state causes a false trip.

    Whatever loosens the protection goes first, and whatever tightens it last.
    """
    old, new = present[key], target[key]
    if key == "relay_mode":
        return -1 if new == "manual" else 5
    if key.endswith("_protection"):
        return 0 if new == "off" else 4 if old == "off" else 2
    if key.endswith("_reclose_delay"):
        return 1
    return 1 if (new > (old or 0)) != key.startswith("lower_") else TIGHTENS


def next_step(present: Values, target: Values) -> str | None:
    """Return the setting to write next, or None if all are as in `target`."""
    differing = [key for key in target if present[key] != target[key]]
    return min(differing, key=lambda k: write_rank(k, present, target), default=None)
