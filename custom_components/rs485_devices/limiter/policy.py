"""Decides which loads to turn off and on. It does no I/O, and is told the time."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
import math
from typing import NamedTuple

# How long a load may take to show in the power, and in its own state.
SETTLE_TIME = 2.0
RESPONSE_TIME = 30.0
# A load that ignored us, or that a person turned on again, is spared this long.
UNRESPONSIVE_REST = 300.0
BY_HAND_REST = 3600.0
# With so little time left before the trip, spared loads may go, and then all do.
LAST_RESORT, LAST_MOMENT = 3.0, 1.0
SHORTEST_WAIT = 0.1
# There must be room for this long, with no hole in the readings, before a restore.
CALM_TIME = 10.0
LONGEST_HOLE = 8.0
# A load that is shed again this soon after a restore stays off longer each time.
RELAPSE_TIME = 300.0
FIRST_PENALTY, LONGEST_PENALTY = 60.0, 1800.0
# Something else may have stopped at the same moment, so a measured drop fades.
MEASUREMENT_HALF_LIFE = 3600.0
NOISE = 0.02


class Load(NamedTuple):
    """Something that can be turned off, with its rated power if that is known."""

    id: str
    power: float | None = None


@dataclass(frozen=True, kw_only=True)
class Rules:
    """What the user has set."""

    loads: Sequence[Load]
    """The least important first."""
    margin: float
    min_on_time: float
    min_off_time: float


class Reading(NamedTuple):
    """A fresh measurement, taken while the loads are connected."""

    power: float
    limit: float
    trip_delay: float = math.inf


class Phase(StrEnum):
    """Where a load stands with us."""

    FREE = "free"
    SHEDDING = "shedding"
    SHED = "shed"
    RESTORING = "restoring"


class Step(StrEnum):
    """Something to do, or to tell the user."""

    TURN_OFF = "shed"
    TURN_ON = "restored"
    YIELD = "yielded"
    NOT_OFF = "not_turned_off"
    NOT_ON = "not_turned_on"


type Decision = tuple[Step, str]


@dataclass(slots=True)
class Record:
    """What is remembered of a load, also across restarts."""

    phase: str = Phase.FREE
    since: float = 0.0
    rated: float = 0.0
    measured: float = 0.0
    spared_until: float = 0.0
    restored_at: float = 0.0
    relapses: int = 0


class _Batch(NamedTuple):
    """Loads that were turned off together."""

    loads: list[str]
    power_before: float
    at: float


class Policy:
    """Sheds at once and as little as will do; restores slowly."""

    def __init__(
        self, rules: Rules, records: dict[str, Record], clock: Callable[[], float]
    ) -> None:
        """Go on from the records, which may name loads that the rules have lost."""
        self.records = records
        self.enabled = True
        """While false nothing more is shed, and the rest returns as room allows."""
        self._rules = rules
        self._clock = clock
        self._order = [load.id for load in rules.loads]
        self._is_on: dict[str, bool | None] = {}
        self._recent = deque[tuple[float, float]]()
        self._calm_since = self._read_at = -math.inf
        self._over_since: float | None = None
        self._wait_until = -math.inf
        self._batch: _Batch | None = None
        for load in rules.loads:
            records.setdefault(load.id, Record()).rated = load.power or 0.0
        # They may have been stored before the clock was set back.
        now, longest_rest = clock(), max(BY_HAND_REST, rules.min_on_time)
        for record in records.values():
            record.since = min(record.since, now)
            record.restored_at = min(record.restored_at, now)
            record.spared_until = min(record.spared_until, now + longest_rest)

    @property
    def shed(self) -> list[str]:
        """The loads that we have turned off and not yet seen on again."""
        return [load for load, r in self.records.items() if r.phase != Phase.FREE]

    @property
    def is_measuring(self) -> bool:
        """Whether readings still change the records of the loads shed last."""
        return self._batch is not None

    def observe(self, load: str, is_on: bool | None) -> list[Decision]:
        """Take a load's state, which is None while it is not known."""
        was_on, self._is_on[load] = self._is_on.get(load), is_on
        record, now = self.records[load], self._clock()
        if record.phase == Phase.SHEDDING and is_on is False:
            record.phase = Phase.SHED
        elif record.phase == Phase.RESTORING and is_on:
            record.phase = Phase.FREE
        elif record.phase == Phase.SHED and is_on:
            record.phase = Phase.FREE
            # One that comes back from being unavailable has merely had a power cut.
            if was_on is False:
                record.spared_until = now + BY_HAND_REST
                return [(Step.YIELD, load)]
        elif record.phase == Phase.FREE and is_on is False:
            record.spared_until = 0.0
        return []

    def leave_off(self, load: str) -> list[Decision]:
        """Note that somebody else wants a load off, so it is not ours to restore."""
        record = self.records[load]
        if record.phase == Phase.FREE:
            return []
        record.phase = Phase.FREE
        return [(Step.YIELD, load)]

    def refused(self, load: str) -> None:
        """Note that a command failed, so that nobody waits for its effect."""
        if self.records[load].phase == Phase.SHEDDING:
            self._wait_until = -math.inf

    def decide(self, reading: Reading | None) -> list[Decision]:
        """Take a reading, or None for one that cannot be trusted."""
        now, previous = self._clock(), self._read_at
        decisions = list(self._give_up_on_silent_loads(now))
        if reading is None:
            self._read_at, self._over_since, self._batch = -math.inf, None, None
            for record in self.records.values():
                # What was measured may have been the trip itself.
                if now - record.since < CALM_TIME:
                    record.measured = 0.0
            return decisions
        self._read_at = now
        if not 0 <= now - previous <= LONGEST_HOLE:
            self._calm_since = previous = now
            self._wait_until = -math.inf
        self._remember(reading.power, now)
        if reading.power <= reading.limit:
            self._over_since = None
            return decisions + self._restore_one(reading, now)
        if self._over_since is None:
            # The device's own timer may have started just after our last look.
            self._over_since = previous
        if self.enabled and now >= self._wait_until:
            left = self._over_since + reading.trip_delay - now
            decisions += self._shed(reading, left, now)
        return decisions

    def _give_up_on_silent_loads(self, now: float) -> Iterable[Decision]:
        for load, record in self.records.items():
            is_on = self._is_on.get(load)
            if now - record.since < RESPONSE_TIME:
                continue
            if record.phase == Phase.SHEDDING and is_on:
                record.phase, record.spared_until = Phase.FREE, now + UNRESPONSIVE_REST
                yield Step.NOT_OFF, load
            elif record.phase == Phase.RESTORING and is_on is False:
                # It may be a machine, which must not start when nobody expects it.
                record.phase = Phase.FREE
                yield Step.NOT_ON, load

    def _remember(self, power: float, now: float) -> None:
        """Keep the peaks of the calm time, and learn what the last batch drew."""
        recent = self._recent
        while recent and recent[-1][1] <= power:
            recent.pop()
        recent.append((now, power))
        while not 0 <= now - recent[0][0] <= CALM_TIME:
            recent.popleft()
        if (batch := self._batch) is None:
            return
        share = (batch.power_before - power) / len(batch.loads)
        so_far = self.records[batch.loads[0]].measured
        for load in batch.loads:
            self.records[load].measured = max(so_far, share)
        has_settled = so_far > NOISE * batch.power_before and share <= so_far * 1.05
        if has_settled or now - batch.at >= SETTLE_TIME:
            self._batch = None

    def _shed(self, reading: Reading, left: float, now: float) -> list[Decision]:
        running = [
            load
            for load in self._order
            if self.records[load].phase == Phase.FREE and self._is_on.get(load)
        ]
        spared = [load for load in running if self.records[load].spared_until > now]
        candidates = [load for load in running if load not in spared]
        # A trip would take the spared loads too, and everything else with them.
        if left <= LAST_RESORT:
            candidates += sorted(spared, key=lambda s: self.records[s].spared_until)
        spare_time = left - min(LAST_MOMENT, reading.trip_delay / 2)
        chosen = candidates
        if spare_time > 0:
            powers = {load: self.records[load].rated or None for load in candidates}
            chosen = fewest_that_cover(powers, reading.power - reading.limit)
        if not chosen:
            return []
        rounds = max(len(running) - len(chosen), 1)
        wait = min(max(spare_time / rounds, SHORTEST_WAIT), SETTLE_TIME)
        self._wait_until, self._calm_since = now + wait, now
        self._batch = _Batch(chosen, reading.power, now)
        for load in chosen:
            record = self.records[load]
            relapsed = now - record.restored_at < RELAPSE_TIME
            record.relapses = record.relapses + 1 if relapsed else 0
            record.phase, record.since, record.measured = Phase.SHEDDING, now, 0.0
        return [(Step.TURN_OFF, load) for load in chosen]

    def _restore_one(self, reading: Reading, now: float) -> list[Decision]:
        if now - self._calm_since < CALM_TIME:
            return []
        room = reading.limit - self._rules.margin - self._recent[0][1]
        unlisted = [load for load in self.records if load not in self._order]
        for load in (*unlisted, *reversed(self._order)):
            record = self.records[load]
            if record.phase != Phase.SHED or self._is_on.get(load) is not False:
                continue
            off_for = max(now - record.since, 0)
            if (needed := _room_needed(record, off_for)) > room:
                continue
            if off_for < self._off_time(record):
                # Its room is kept from less important loads.
                room -= needed
                continue
            record.phase = Phase.RESTORING
            record.since = record.restored_at = self._calm_since = now
            record.spared_until = now + self._rules.min_on_time
            return [(Step.TURN_ON, load)]
        return []

    def _off_time(self, record: Record) -> float:
        doublings = min(record.relapses - 1, 10)
        penalty = FIRST_PENALTY * 2.0**doublings if record.relapses else 0
        return self._rules.min_off_time + min(penalty, LONGEST_PENALTY)


def _room_needed(record: Record, off_for: float) -> float:
    """Go by the rated power, unless there is none or it has proved too low."""
    if record.rated and not record.relapses:
        return record.rated
    halvings = off_for // MEASUREMENT_HALF_LIFE
    return max(record.rated, record.measured * math.pow(0.5, halvings))


def fewest_that_cover(powers: Mapping[str, float | None], excess: float) -> list[str]:
    """Return the first loads that cover the excess, less those that are not needed.

    A load of unknown power might cover all of it, so the choice ends there.
    """
    chosen: dict[str, float] = {}
    for load, power in powers.items():
        if power is None:
            return [*chosen, load]
        chosen[load] = power
        if (surplus := sum(chosen.values()) - excess) >= 0:
            for spare in reversed(list(chosen)[:-1]):
                if chosen[spare] <= surplus:
                    surplus -= chosen.pop(spare)
            break
    return list(chosen)
