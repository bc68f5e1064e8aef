"""One source's loads, and what the meter has shown of the commands to them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
import math
from typing import NamedTuple

from .changes import SMALLEST_STEP, Changes
from .demand import Decision, ListedLoad, Load
from .readings import CALM_TIME, Readings
from .record import RAMP_UP_TIME, Record

NOISE = 0.02
"""The share by which a steady power wavers."""

type OtherSources = Callable[[str], Sequence[Circuit | None]]
"""Gives the circuit of each other source that lists a load; None if it is stopped."""


class Rules(NamedTuple):
    """The loads, the least important first, and how carefully they are brought back."""

    loads: Sequence[Load]
    margin: float
    min_on_time: float
    min_off_time: float


class Circuit:
    """The loads behind one source, with the cuts and raises that are under way."""

    def __init__(
        self,
        rules: Rules,
        records: Mapping[str, Record],
        readings: Readings,
        other_sources: OtherSources = lambda _: (),
    ) -> None:
        """Go on from a record for each load, and for any that has left the list."""
        self.rules, self.records, self.readings = rules, records, readings
        self.other_sources = other_sources
        self.enabled = True
        """While false nothing more is shed, and the rest returns as room allows."""
        self.loads = {load.id: ListedLoad(load, records) for load in rules.loads}
        listed = {key for load in self.loads.values() for key in load.parts}
        self.unlisted = [key for key in records if key not in listed]
        for key in self.unlisted:
            self.loads[key] = ListedLoad(Load(key, records[key].rated), records)
        for load in self.loads.values():
            load.record.rated = load.power
        self.cuts = Changes(-1, complete_share=0.5, memory=30)
        self.raises = Changes(1, complete_share=0.9, memory=3600)
        self.jump = 0.0
        """By how much the power rose into the overload that was last cut."""
        self._changed_at = -math.inf

    @property
    def shed(self) -> list[str]:
        """The loads that we hold off or down."""
        return [
            load.id
            for load in self.loads.values()
            if any(record.is_held for record in load.parts.values())
        ]

    def follow_changes(self, now: float) -> None:
        """Learn from the meter what each load did with its last command."""
        power = self.readings.power
        awaited = {key for key, cut in self.cuts.items() if cut.is_awaited}
        for changes in (self.cuts, self.raises):
            if any(change.unshown for change in changes.awaited):
                self._changed_at = now
            changes.take(power, now)
            for key, change in changes.items():
                for record in self.loads[key].parts.values():
                    record.has_followed |= change.is_visible
        for key in awaited & self.cuts.keys():
            cut, load = self.cuts[key], self.loads[key]
            self.readings.calm_since = now
            if cut.shown >= cut.watts / 2 or not cut.is_awaited:
                load.effect = min(cut.shown / cut.watts, 1.0)
            if cut.is_visible:
                load.took = min(cut.moved[0], now) - load.record.since
            if cut.shown > load.record.measured:
                # A drop beyond the jump may be the load and the overload's cause.
                is_doubtful = cut.shown > self.jump + NOISE * power
                load.record.measured = cut.shown
                load.record.doubtful = self.jump * is_doubtful

    def forget_cuts(self, now: float) -> None:
        """Forget what the latest cuts measured, which may have been a trip."""
        for key, cut in self.cuts.items():
            if now - cut.asked_at < CALM_TIME:
                self.records[key].measured = self.records[key].doubtful = 0.0
        self.cuts.clear()

    def settle_disputes(self, now: float) -> Iterator[Decision]:
        """Take a state that may be old for somebody's choice, if the meter agrees."""
        for load in self.loads.values():
            for key, record in load.parts.items():
                if not (record.is_disputed and (units := record.shown_excess)):
                    continue
                # Only a step at about that time counts, and none of our own making.
                wait = load.reaction_time + self.readings.period
                if now - record.surprised_at > wait:
                    continue
                each = load.power * (1 if key == load.id else load.minimum)
                watts = max(abs(units) * (each or record.measured) / 2, SMALLEST_STEP)
                since = max(record.surprised_at - wait, self._changed_at)
                if self.readings.has_moved(math.copysign(watts, units), since) and (
                    step := record.take_state(now)
                ):
                    yield step, key

    def in_order(self, now: float, *, is_overload: bool) -> list[ListedLoad]:
        """Return the loads, the most important first."""

        def rank(load: ListedLoad) -> tuple[bool, bool]:
            is_resting = now < load.on_since(by_us=True) + self.rules.min_on_time
            return load.is_promoted(now), is_overload and is_resting

        return sorted(self.loads.values(), key=rank)[::-1]

    def move(
        self, key: str, level: float, now: float, *, is_overload: bool = False
    ) -> list[Decision]:
        """Give a load a level, and have all of its sources expect that."""
        for circuit in (self, *self.other_sources(key)):
            if circuit and key in circuit.loads:
                circuit.expect(key, level, now)
        return list(self.loads[key].move(level, now, is_overload=is_overload))

    def expect(self, key: str, level: float, now: float) -> None:
        """Await what a load's new level will do to this source's power."""
        load, power = self.loads[key], self.readings.power
        self.readings.calm_since = self._changed_at = now
        if level > load.level:
            self.cuts.pop(key, None)
            watts = (level - load.level) * load.watts_to_rise(now)
            self.raises.expect(key, watts, power, now, RAMP_UP_TIME)
        elif level < load.level:
            self.raises.pop(key, None)
            if key in self.cuts and not self.cuts[key].is_awaited:
                del self.cuts[key]
            draw = load.believed_draw(power)
            watts = draw * (1 - level / load.level) if draw else -self.readings.room
            watts = max(watts, SMALLEST_STEP)
            self.cuts.expect(key, watts, power, now, load.reaction_time)
