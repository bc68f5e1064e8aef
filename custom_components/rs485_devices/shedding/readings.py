"""Follows one meter's readings: how much room there is, or how long until a trip."""

from collections import deque
from collections.abc import Sequence
import math
from typing import NamedTuple

from .record import RAMP_UP_TIME

# There must be room for this long, with no hole in the readings, before a restore.
CALM_TIME = 10.0
LONGEST_HOLE = 8.0
# A shorter trip delay leaves no time to see whether an overload passes by itself.
SHORTEST_DELAY_TO_WAIT = 3.0
# A load has taken up what it was granted once this share of it shows.
SHOWN_SHARE = 0.9


class Reading(NamedTuple):
    """A fresh measurement against one protection, with the loads connected."""

    power: float
    """Negative while power is exported."""
    limit: float
    trip_delay: float = math.inf
    countdown: float = math.inf
    """The most that can be left on the meter's own trip timer."""
    cuts_supply: bool = True
    protection: str = "power"


class Overload(NamedTuple):
    """By how much a limit is exceeded, and how urgent that is."""

    excess: float
    time_left: float
    """Until the supply is cut."""
    trip_delay: float
    is_due: bool
    """Whether it has lasted too long to wait for it to pass."""
    jump: float
    """By how much the power rose when it began."""


class _Grant(NamedTuple):
    """Room that was given to loads, and does not show in the power yet."""

    power_before: float
    watts: float
    until: float


class _History:
    """One protection's recent peaks and grant, and when its overload began."""

    def __init__(self) -> None:
        self.peaks = deque[tuple[float, float]]()
        self.over_since: float | None = None
        self.was_start_seen = False
        self.jump = 0.0
        self.grant: _Grant | None = None

    @property
    def taken(self) -> float:
        """The recent peak, or what the power will be once a grant shows."""
        peak, grant = self.peaks[0][1], self.grant
        return max(peak, grant.power_before + grant.watts) if grant else peak

    def add(self, reading: Reading, now: float, previous: float | None) -> None:
        rise = reading.power - self.peaks[-1][1] if self.peaks else 0.0
        if (grant := self.grant) and (
            now >= grant.until
            or reading.power - grant.power_before >= SHOWN_SHARE * grant.watts
        ):
            self.grant = None
        while self.peaks and self.peaks[-1][1] <= reading.power:
            self.peaks.pop()
        self.peaks.append((now, reading.power))
        while not 0 <= now - self.peaks[0][0] <= CALM_TIME:
            self.peaks.popleft()
        if reading.power <= reading.limit:
            self.over_since = None
        elif self.over_since is None:
            # The device's own timer may have started just after our last look.
            self.over_since = now if previous is None else previous
            self.was_start_seen = previous is not None
            self.jump = max(rise, 0.0) if self.was_start_seen else 0.0


class Readings:
    """The latest reading for each protection, and what came before."""

    def __init__(self, time_to_shed: float) -> None:
        """Take the seconds that shedding would like to have before a trip."""
        self.latest: Sequence[Reading] = ()
        self.calm_since = -math.inf
        """When the readings last began, or a load was last switched."""
        self._time_to_shed = time_to_shed
        self._read_at = -math.inf
        self._histories: dict[str, _History] = {}

    def are_fresh(self, now: float) -> bool:
        """Return whether the latest readings can still be relied on."""
        return bool(self.latest) and 0 <= now - self._read_at <= LONGEST_HOLE

    def take(self, readings: Sequence[Reading], now: float) -> None:
        """Take one poll's readings, of which there are none if it cannot be trusted."""
        previous = self._read_at if self.are_fresh(now) else None
        if previous is None:
            self.calm_since = now
        self.latest, self._read_at = readings, now
        self._histories = {
            each.protection: self._histories.get(each.protection) or _History()
            for each in readings
        }
        for each in readings:
            self._histories[each.protection].add(each, now, previous)

    def reserve(self, watts: float, now: float) -> None:
        """Keep room for a load that is coming on or up, until the power shows it."""
        self.calm_since = now
        for each in self.latest:
            history = self._histories[each.protection]
            grant = history.grant or _Grant(each.power, 0.0, now)
            history.grant = _Grant(
                grant.power_before, grant.watts + watts, now + RAMP_UP_TIME
            )

    @property
    def room(self) -> float:
        """What the tightest limit has left above the recent peak and what is kept."""
        return min(
            each.limit - self._histories[each.protection].taken for each in self.latest
        )

    def overload(self, now: float) -> Overload | None:
        """Return the worst of all the limits that are exceeded."""
        over = [each for r in self.latest if (each := self._overload_of(r, now))]
        if not over:
            return None
        return min(over, key=lambda each: each.time_left)._replace(
            excess=max(each.excess for each in over),
            is_due=any(each.is_due for each in over),
        )

    def _overload_of(self, reading: Reading, now: float) -> Overload | None:
        history, delay = self._histories[reading.protection], reading.trip_delay
        if history.over_since is None:
            return None
        left = min(history.over_since + delay - now, reading.countdown)
        may_wait = history.was_start_seen and SHORTEST_DELAY_TO_WAIT <= delay < math.inf
        reserve = max(delay / 3, min(0.8 * delay, self._time_to_shed))
        return Overload(
            excess=reading.power - reading.limit,
            time_left=left if reading.cuts_supply else math.inf,
            trip_delay=delay,
            is_due=not may_wait or left <= reserve,
            jump=history.jump,
        )
