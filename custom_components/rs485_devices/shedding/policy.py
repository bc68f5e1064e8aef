"""Decides when one source's loads go down and up. It does no I/O, and is told the time.

The plan gives the levels. Here, a cut waits until an overload has lasted, a raise until
the power has been calm, and both are checked against what the meter then shows.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import StrEnum, auto
import math
from typing import NamedTuple

from .changes import SMALLEST_STEP, Changes
from .demand import Decision, ListedLoad, Load
from .plan import Demand, plan
from .readings import CALM_TIME, Overload, Reading, Readings
from .record import RAMP_UP_TIME, Record, Step

TICK = 0.25
"""The most that passes between two decisions in an overload."""
# A shorter trip delay leaves no time to see whether an overload passes by itself.
_SHORTEST_DELAY_TO_WAIT = 3.0
_NOISE = 0.02
# After so many repeats in one overload, a load is asked only once in a while.
_MOST_REPEATS, _UNRESPONSIVE_REST = 3, 300.0

type OtherSources = Callable[[str], Sequence[Policy | None]]
"""Gives the policy of each other source that lists a load; None if it is stopped."""


class Rules(NamedTuple):
    """The loads, the least important first, and how carefully they are brought back."""

    loads: Sequence[Load]
    margin: float
    min_on_time: float
    min_off_time: float


class Reason(StrEnum):
    """Why a load is held off or down."""

    NEVER_RESTORED = auto()
    OUTDATED = auto()
    UNAVAILABLE = auto()
    NO_READING = auto()
    NO_ROOM = auto()
    OFF_TIME = auto()
    SETTLING = auto()
    RETURNING = auto()


class PassedOver(StrEnum):
    """Why a load is not shed while others are."""

    UNAVAILABLE = auto()
    NOT_RESPONDING = auto()
    NOTHING_TO_CUT = auto()
    PROMOTED = auto()
    ON_TIME = auto()
    FITS = auto()


class Hold(NamedTuple):
    """What keeps a load from returning."""

    reason: Reason
    until: float | None = None
    """When it may return at the earliest, if only time is lacking."""
    watts: float = 0.0
    """The room that it needs."""
    is_at_other_meter: bool = False


class Policy:
    """One source's decisions. Each is noted in a record, as the level to send."""

    def __init__(
        self,
        rules: Rules,
        records: Mapping[str, Record],
        clock: Callable[[], float],
        readings: Readings | None = None,
        other_sources: OtherSources = lambda _: (),
    ) -> None:
        """Go on from a record for each load, and for any that has left the list."""
        self.records, self.readings = records, readings or Readings()
        self.enabled = True
        """While false nothing more is shed, and the rest returns as room allows."""
        self._rules, self._clock, self._other_sources = rules, clock, other_sources
        self.loads = {load.id: ListedLoad(load, records) for load in rules.loads}
        listed = {key for load in self.loads.values() for key in load.parts}
        self._unlisted = [key for key in records if key not in listed]
        for key in self._unlisted:
            self.loads[key] = ListedLoad(Load(key, records[key].rated), records)
        for load in self.loads.values():
            load.record.rated = load.power
        self._cuts = Changes(-1, complete_share=0.5, memory=30)
        self._raises = Changes(1, complete_share=0.9, memory=3600)
        self._told_again: set[str] = set()
        self._jump, self._changed_at = 0.0, -math.inf

    @property
    def shed(self) -> list[str]:
        """The loads that we hold off or down."""
        return [
            load.id
            for load in self.loads.values()
            if any(record.is_held for record in load.parts.values())
        ]

    @property
    def is_measuring(self) -> bool:
        """Whether readings still change the records of the loads shed last."""
        return bool(self._cuts.awaited)

    def refused(self, key: str) -> None:
        """Note that a command failed, so that nobody waits for its effect."""
        if cut := self._cuts.get(key):
            cut.is_awaited = False
            self.records[key].repeats = _MOST_REPEATS - 1

    def check_loads(self) -> list[Decision]:
        """Return what time alone decides, with or without a reading."""
        now = self._clock()
        return [(s, key) for key, r in self.records.items() if (s := r.check(now))]

    def decide(
        self, readings: Sequence[Reading], *, is_new: bool = True
    ) -> list[Decision]:
        """Take a reading for each protection, or none if they cannot be trusted."""
        now, decisions = self._clock(), self.check_loads()
        self.readings.take(readings, now, is_new=is_new)
        if self.readings.was_interrupted:
            for record in self.records.values():
                record.note_power_cut(now)
        if not readings:
            self._forget_cuts(now)
            return decisions
        if is_new:
            self._follow_changes(now)
            decisions += self._settle_disputes(now)
        if overload := self.readings.overload(now):
            if self.enabled and self._is_due(overload):
                decisions += self._shed(overload, now)
            return decisions
        self._told_again.clear()
        for load in self.loads.values():
            load.effect, load.record.repeats = None, 0
        return decisions + self._rebalance(now) if is_new else decisions

    def _follow_changes(self, now: float) -> None:
        """Learn from the meter what each load did with its last command."""
        power = self.readings.power
        awaited = {key for key, cut in self._cuts.items() if cut.is_awaited}
        for changes in (self._cuts, self._raises):
            if any(change.unshown for change in changes.awaited):
                self._changed_at = now
            changes.take(power, now)
            for key, change in changes.items():
                for record in self.loads[key].parts.values():
                    record.has_followed |= change.is_visible
        for key in awaited & self._cuts.keys():
            cut, load = self._cuts[key], self.loads[key]
            self.readings.calm_since = now
            if cut.shown >= cut.watts / 2 or not cut.is_awaited:
                load.effect = min(cut.shown / cut.watts, 1.0)
            if cut.shown > load.record.measured:
                # A drop beyond the jump may be the load and the overload's cause.
                is_doubtful = cut.shown > self._jump + _NOISE * power
                load.record.measured = cut.shown
                load.record.doubtful = self._jump * is_doubtful

    def _forget_cuts(self, now: float) -> None:
        # What was measured may have been the trip itself.
        for key, cut in self._cuts.items():
            if now - cut.asked_at < CALM_TIME:
                self.records[key].measured = self.records[key].doubtful = 0.0
        self._cuts.clear()

    def _settle_disputes(self, now: float) -> Iterator[Decision]:
        """Take a state that may be old for somebody's choice, if the meter agrees."""
        for load in self.loads.values():
            for key, record in load.parts.items():
                if not (record.is_disputed and (units := record.shown_excess)):
                    continue
                # Neither a later step nor one of our own making proves anything.
                if (
                    now - record.surprised_at
                    > load.reaction_time + self.readings.period
                ):
                    continue
                each = load.power * (1 if key == load.id else load.minimum)
                watts = max(abs(units) * (each or record.measured) / 2, SMALLEST_STEP)
                since = max(record.changed_at, self._changed_at)
                if self.readings.has_moved(math.copysign(watts, units), since) and (
                    step := record.take_state(now)
                ):
                    yield step, key

    def _in_order(self, now: float, *, is_overload: bool) -> list[ListedLoad]:
        """Return the loads, the most important first."""

        def rank(load: ListedLoad) -> tuple[bool, bool]:
            is_resting = now < load.on_since(by_us=True) + self._rules.min_on_time
            return load.is_promoted(now), is_overload and is_resting

        return sorted(self.loads.values(), key=rank)[::-1]

    def _is_due(self, overload: Overload) -> bool:
        """Return whether only the time is left to try each running load in turn."""
        delay = overload.trip_delay
        if not (
            overload.was_start_seen and _SHORTEST_DELAY_TO_WAIT <= delay < math.inf
        ):
            return True
        turns = [
            load.reaction_time + max(self.readings.period, TICK)
            for load in self.loads.values()
            if load.level > load.lowest or load.id in self._cuts
        ]
        # One more turn is for a second cut, or for a command that was lost.
        needed = max(sum(turns) + max(turns, default=0), delay / 3)
        return overload.time_left <= min(needed, delay - min(delay / 5, 1.0))

    def _shed(self, overload: Overload, now: float) -> list[Decision]:
        power, cuts, demands = self.readings.power, self._cuts, {}
        time_left = overload.time_left if overload.cuts_supply else math.inf
        decisions = list(self._repeat(overload, time_left, now))
        if overload.trip_delay < _SHORTEST_DELAY_TO_WAIT:
            for cut in cuts.awaited:
                cut.is_awaited = now - cut.asked_at < overload.trip_delay / 4
        for load in self._in_order(now, is_overload=True):
            demand = load.demand(load.believed_draw(power), power, now)
            follows = load.record.step and (load.effect or 0) >= 0.5
            is_spared = load.is_promoted(now) and time_left == math.inf
            if is_spared or load.id in self._unlisted:
                demand = demand._replace(lowest=load.level)
            elif time_left <= _last_call(load, overload) and not follows:
                demand = demand._replace(lowest=load.lowest, highest=load.lowest)
            demands[load.id] = demand
        to_come = sum(cut.unshown for cut in cuts.awaited)
        noise = _NOISE * power if cuts.awaited else 0.0
        room = self.readings.room + to_come + noise
        for key, level in reversed(plan(demands, room).items()):
            if level < demands[key].level:
                self._jump = overload.jump
                decisions += self._move(key, level, now, is_overload=True)
        return decisions

    def _repeat(
        self, overload: Overload, time_left: float, now: float
    ) -> Iterator[Decision]:
        """Send a cut again that nothing shows, and each cut once at its last call."""
        for load in self.loads.values():
            gap = max(min(load.reaction_time / 2, time_left / 4), TICK)
            is_last_call = time_left <= _last_call(load, overload)
            for key, record in load.parts.items():
                if (waited := now - record.sent_at) < gap or record.shown is None:
                    continue
                is_unseen = record.shown_excess > 0 and (
                    record.is_disputed or not record.has_followed
                )
                has_tries = (
                    record.repeats < _MOST_REPEATS or waited > _UNRESPONSIVE_REST
                )
                cut = self._cuts.get(load.id)
                # Some loads show "off" as soon as they are asked, heard or not.
                is_ramping = record.step and cut and cut.is_awaited
                is_final = is_last_call and not (is_ramping or key in self._told_again)
                if is_final and (is_unseen or (cut and record.is_lowered)):
                    self._told_again.add(key)
                elif not (is_unseen and has_tries and not record.is_sending):
                    continue
                elif cut and cut.is_awaited and not record.repeats:
                    cut.asked_at, cut.due = now, now + load.reaction_time
                record.sent_at, record.repeats = now, record.repeats + 1
                yield Step.REPEAT, key

    def _move(
        self, key: str, level: float, now: float, *, is_overload: bool = False
    ) -> list[Decision]:
        """Give a load a level, and have all of its sources expect that."""
        for policy in (self, *self._other_sources(key)):
            if policy and key in policy.loads:
                policy.expect(key, level, now)
        return list(self.loads[key].move(level, now, is_overload=is_overload))

    def expect(self, key: str, level: float, now: float) -> None:
        """Await what a load's new level will do to this source's power."""
        load, power = self.loads[key], self.readings.power
        self.readings.calm_since = now
        if level > load.level:
            self._cuts.pop(key, None)
            watts = (level - load.level) * load.watts_to_rise(now)
            self._raises.expect(key, watts, power, now, RAMP_UP_TIME)
        elif level < load.level:
            self._raises.pop(key, None)
            if key in self._cuts and not self._cuts[key].is_awaited:
                del self._cuts[key]
            draw = load.believed_draw(power)
            watts = draw * (1 - level / load.level) if draw else -self.readings.room
            watts = max(watts, SMALLEST_STEP)
            self._cuts.expect(key, watts, power, now, load.reaction_time)

    def _obstacle(self, load: ListedLoad, now: float) -> Reason | None:
        """Return what keeps a lowered load down, whatever the room."""
        records = load.parts.values()
        if any(record.never_restore for record in records):
            return Reason.NEVER_RESTORED
        if any(record.is_outdated for record in records):
            return Reason.OUTDATED
        if not load.is_available:
            return Reason.UNAVAILABLE
        if not self.readings.are_fresh(now):
            return Reason.NO_READING
        if any(r.is_sending or (r.is_disputed and r.shown_excess < 0) for r in records):
            return Reason.SETTLING
        return None

    def _plan(
        self, highest: Mapping[str, float], now: float, *, yields: bool
    ) -> dict[str, float]:
        """Plan with these loads free to rise, and the others to yield or else stay."""
        readings, demands = self.readings, {}
        for load in self._in_order(now, is_overload=False):
            demand = self._calm_demand(load, now, yields=yields and self.enabled)
            demands[load.id] = demand._replace(
                highest=max(highest.get(load.id, 0), load.level)
            )
        if readings.room == math.inf:
            return {key: demand.highest for key, demand in demands.items()}
        to_come = sum(each.unshown for each in self._raises.awaited)
        reserve = readings.room - readings.least_room + to_come + self._rules.margin
        return plan(demands, max(readings.room, 0), reserve + max(-readings.room, 0))

    def _calm_demand(self, load: ListedLoad, now: float, *, yields: bool) -> Demand:
        """Return a load's demand, counting only what it was seen to draw."""
        power, given = self.readings.power, self._raises.get(load.id)
        draw = load.believed_draw(power, given.unshown if given else 0.0)
        if given and not load.power:
            draw = given.shown + given.late
        demand = load.demand(draw if yields else 0.0, power, now)
        stays_on = now < load.on_since(by_us=False) + self._rules.min_on_time
        if not yields or load.id in self._unlisted or load.record.never_restore:
            return demand._replace(lowest=load.level)
        if stays_on:
            return demand._replace(lowest=min(load.minimum, load.level))
        return demand

    def offer(self, now: float, *, yields: bool) -> dict[str, float]:
        """Return the level that this source alone would give each load."""
        highest = {
            load.id: load.wish
            for load in self.loads.values()
            if load.is_lowered and not self._obstacle(load, now)
        }
        as_it_is = self._plan(highest, now, yields=False) if highest else {}
        if not (yields and highest):
            return as_it_is
        # Nothing yields to a load that has left its last raise unused.
        for key in highest.keys() & self._raises.keys():
            if self._raises[key].unshown > self._raises[key].watts / 2:
                highest[key] = as_it_is[key]
        return self._plan(highest, now, yields=True)

    def _agreed(self, key: str, level: float, now: float, *, yields: bool) -> float:
        """Return a level, or less if another source of the load has less room."""
        for other in self._other_sources(key):
            is_ready = other and (yields or other.is_calm(now))
            offer = other.offer(now, yields=yields) if other and is_ready else {}
            level = min(level, offer.get(key, 0.0))
        return level

    def is_calm(self, now: float) -> bool:
        """Return whether the readings show what the last commands did."""
        return now >= self.readings.calm_since + CALM_TIME

    def _rebalance(self, now: float) -> list[Decision]:
        """Let lesser loads yield to those that may return, or else raise one."""
        rested = [
            load.id
            for load in self.loads.values()
            if load.is_lowered and now >= load.rests_until(self._rules.min_off_time)
        ]
        if not (rested and self.is_calm(now)):
            return []
        # The offer keeps room for the greater loads that are still resting.
        offer = self.offer(now, yields=True)
        highest = {
            k: self._agreed(k, offer.get(k, 0), now, yields=True) for k in rested
        }
        levels = self._plan(highest, now, yields=True)
        if cuts := [key for key in levels if levels[key] < self.loads[key].level]:
            self._jump = 0.0
            return [each for key in cuts for each in self._move(key, levels[key], now)]
        for key, level in levels.items():
            if level > (present := self.loads[key].level) and (
                (level := self._agreed(key, level, now, yields=False)) > present
            ):
                return self._move(key, level, now)
        return []

    def holds(self) -> dict[str, Hold]:
        """Return why each shed load is off or down, and when it may return."""
        now = self._clock()
        offer = self.offer(now, yields=True)
        return {key: self._hold(self.loads[key], offer, now) for key in self.shed}

    def _hold(self, load: ListedLoad, offer: Mapping[str, float], now: float) -> Hold:
        if not load.is_lowered:
            return Hold(Reason.RETURNING)
        if reason := self._obstacle(load, now):
            return Hold(reason)
        units = (load.record.step or 1) if load.level else load.minimum
        watts = units * load.watts_to_rise(now)
        if offer[load.id] <= load.level:
            return Hold(Reason.NO_ROOM, watts=watts)
        for other in self._other_sources(load.id):
            if not (other and other.readings.are_fresh(now)):
                return Hold(Reason.NO_READING, is_at_other_meter=True)
        if self._agreed(load.id, offer[load.id], now, yields=True) <= load.level:
            return Hold(Reason.NO_ROOM, watts=watts, is_at_other_meter=True)
        until, reason = max(
            (load.rests_until(self._rules.min_off_time), Reason.OFF_TIME),
            (self.readings.calm_since + CALM_TIME, Reason.SETTLING),
        )
        return Hold(reason, until, watts) if now < until else Hold(Reason.RETURNING)

    def why_not_shed(self, key: str) -> PassedOver:
        """Return why a load that is not held off has been passed over."""
        load, now = self.loads[key], self._clock()
        has_rested = now >= load.on_since(by_us=False) + self._rules.min_on_time
        reasons = {
            PassedOver.UNAVAILABLE: not load.is_available,
            PassedOver.NOT_RESPONDING: any(r.is_overdue for r in load.parts.values()),
            PassedOver.NOTHING_TO_CUT: load.level <= load.lowest,
            PassedOver.PROMOTED: load.is_promoted(now),
            PassedOver.ON_TIME: not has_rested,
        }
        return next(
            (reason for reason, holds in reasons.items() if holds), PassedOver.FITS
        )


def _last_call(load: ListedLoad, overload: Overload) -> float:
    """Return how many seconds before a trip a load must be asked, to be in time."""
    return min(load.reaction_time + TICK, overload.trip_delay / 2)
