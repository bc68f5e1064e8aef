"""Follows one source's readings: how much room there is, or how long until a trip."""

from collections import deque
from collections.abc import Collection, Sequence
from itertools import accumulate
import math
from typing import NamedTuple

CALM_TIME = 10.0
"""How long there must be room, with no gap in the readings, before a load returns."""
# A meter is polled. A sensor may report changes at once, and else only now and then.
_SHORTEST_SILENCE, _LONGEST_SILENCE = {True: 8.0, False: 30.0}, 900.0


class Reading(NamedTuple):
    """A measurement against one protection, with the loads connected."""

    power: float
    """Negative while power is exported."""
    limit: float
    trip_delay: float = math.inf
    countdown: float = math.inf
    """The most that can be left on the meter's own trip timer."""
    cuts_supply: bool = True
    protection: str = "power"


class Overload(NamedTuple):
    """How urgent it is that a limit is exceeded."""

    time_left: float
    trip_delay: float
    was_start_seen: bool
    jump: float
    """By how much the power rose when it began."""
    cuts_supply: bool


class _Sample(NamedTuple):
    at: float
    power: float
    room: float


class Readings:
    """The latest reading for each protection, and the last seconds' power."""

    def __init__(self, *, has_timer: bool = True) -> None:
        """Take whether the source runs a trip timer of its own, as a meter does."""
        self._has_timer, self.read_at = has_timer, -math.inf
        self.latest: Sequence[Reading] = ()
        self.power = self.room = 0.0
        self.calm_since = -math.inf
        """When the readings last began, or a load last followed a command."""
        self.period = 0.0
        """The usual seconds between two readings, or between two bursts of them."""
        self.was_interrupted = False
        """Whether the latest readings hint at a power cut or a changeover."""
        self._shortest_silence = self._silence = _SHORTEST_SILENCE[has_timer]
        self._gaps = deque[float](maxlen=20)
        self._samples = deque[_Sample]()
        self._overloads: dict[str, tuple[float, bool, float]] = {}
        """When each protection's overload began, whether that was seen, the jump."""

    def are_fresh(self, now: float) -> bool:
        """Return whether the source has reported within three of its longest gaps."""
        return bool(self._samples) and now - self.read_at <= self._silence

    def take(self, readings: Sequence[Reading], now: float, *, is_new: bool) -> None:
        """Take the source's readings, of which there are none if it cannot tell."""
        samples, before, earlier = self._samples, self.power, self.latest
        self.latest, self.was_interrupted = readings, True
        if not readings:
            samples.clear()
            # A breaker's timer runs on while a sensor is away.
            if self._has_timer or now - self.read_at > self._silence:
                self._overloads.clear()
            return
        self.power = readings[0].power
        self.room = min(each.limit - each.power for each in readings)
        was_seen = bool(samples)
        gap = now - self.read_at if was_seen and is_new else 0.0
        self.was_interrupted = (
            not earlier
            or gap > max(3 * self.period, 1.0)
            or readings[0].limit < 0.9 * earlier[0].limit
        )
        # It may have begun just after the reading before, but a sensor that reports
        # only changes can have been quiet for long.
        unseen = min(gap, max(self.period, 1.0))
        if not (was_seen or self._has_timer):
            unseen = math.inf
        jump = max(self.power - before, 0.0) if was_seen else 0.0
        self._overloads = {
            each.protection: self._overloads.get(each.protection)
            or (now - min(unseen, each.trip_delay / 2), was_seen, jump)
            for each in readings
            if each.power > each.limit
        }
        if is_new:
            self._add_sample(now, gap)

    def _add_sample(self, now: float, gap: float) -> None:
        samples = self._samples
        if not self.are_fresh(now):
            self.calm_since = now
        if gap:
            self._gaps.append(min(gap, self._silence))
            self.period = _median_by_time(self._gaps)
            longest = min(3 * max(self._gaps), _LONGEST_SILENCE)
            self._silence = max(longest, self._shortest_silence)
        self.read_at = now
        samples.append(_Sample(now, self.power, self.room))
        while len(samples) > 1 and now - samples[1].at >= CALM_TIME:
            samples.popleft()

    @property
    def least_room(self) -> float:
        """The room at the peak of the last seconds."""
        return min([self.room, *(sample.room for sample in self._samples)])

    def has_moved(self, watts: float, since: float) -> bool:
        """Return whether the power has just risen by so much, or fallen if negative."""
        recent = (sample.power for sample in self._samples if sample.at >= since)
        return any((self.power - power) / watts >= 1 for power in recent)

    def overload(self, now: float) -> Overload | None:
        """Return the most urgent of the limits that are exceeded."""
        over = []
        for each in self.latest:
            if found := self._overloads.get(each.protection):
                began, was_seen, jump = found
                left = min(began + each.trip_delay - now, each.countdown)
                over.append(
                    Overload(left, each.trip_delay, was_seen, jump, each.cuts_supply)
                )
        return min(over, default=None)


def _median_by_time(gaps: Collection[float]) -> float:
    """Return the gap that is no longer than those that fill half of the time."""
    ordered, half = sorted(gaps), sum(gaps) / 2
    pairs = zip(ordered, accumulate(ordered), strict=True)
    return next(gap for gap, total in pairs if total >= half)
