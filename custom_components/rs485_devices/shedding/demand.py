"""A load as one source's list has it: its settings, its levels and its watts."""

from collections.abc import Iterator, Mapping
import math
from typing import NamedTuple

from .plan import Demand
from .record import Record, Step

SWITCH_REACTION, NUMBER_REACTION = 2.0, 10.0
"""The seconds that a load takes to follow a cut, unless the user gives others."""
_FIRST_PENALTY, _LONGEST_PENALTY = 60.0, 1800.0
# Something else may have stopped at the same moment, so a measured drop fades. The
# part that may have been the overload's cause is left out sooner.
_MEASUREMENT_HALF_LIFE, _DOUBT_TIME = 3600.0, 600.0
# A measured drop outweighs a rated power only by this factor for each relapse.
_RATING_DOUBT = 1.5

# A low voltage explains so small a share of a number's expected cut, but no smaller.
_LEAST_EFFECT = 0.75

type Decision = tuple[Step, str]


class Load(NamedTuple):
    """What the user has set for something that can be turned off or down."""

    id: str
    power: float | None = None
    """The rated power if that is known, or a number's watts per unit."""
    minimum: float | None = None
    """The lowest value to give a number, if higher than its own."""
    switch: str | None = None
    """What turns a number's device off."""
    reaction_time: float | None = None


class ListedLoad:
    """Joins a load's settings to its records: a number's, a switch's, or both."""

    def __init__(self, load: Load, records: Mapping[str, Record]) -> None:
        """Find the load's records."""
        self.id, self.power, self._load = load.id, load.power or 0.0, load
        self.parts = {key: records[key] for key in (load.id, load.switch) if key}
        self.record = records[load.id]
        self._switch = records[load.switch] if load.switch else None
        self.took: float | None = None
        """The seconds until the meter showed its last cut that had an effect."""
        self.effect: float | None = None
        """The share of its last cut in this overload that the meter showed."""

    @property
    def reaction_time(self) -> float:
        """The seconds that it takes to follow a cut."""
        default = NUMBER_REACTION if self.record.step else SWITCH_REACTION
        return self._load.reaction_time or default

    @property
    def is_paused(self) -> bool:
        """Whether it is a number whose switch we hold off."""
        return self._switch is not None and self._switch.is_lowered

    @property
    def is_idle(self) -> bool:
        """Whether it is a number whose switch somebody else has turned off."""
        switch = self._switch
        return (
            switch is not None
            and switch.shown == switch.planned == 0
            and (not switch.is_lowered)
        )

    @property
    def was_idle(self) -> bool:
        """Whether it is switched off, and the meter showed no drop for that."""
        return not (self.record.step or self.record.has_followed)

    @property
    def is_available(self) -> bool:
        """Whether the entities that would have to follow a command are there."""
        parts = self.parts.values() if self.is_paused else [self.record]
        return all(record.shown is not None for record in parts)

    @property
    def is_lowered(self) -> bool:
        """Whether it waits for us to bring it back."""
        return self.record.is_lowered or self.is_paused

    @property
    def level(self) -> float:
        """The level that it has, or is on its way to."""
        return 0.0 if self.is_paused else self.record.planned

    @property
    def wish(self) -> float:
        """The level that its owner last asked for."""
        return self.record.wish if self.record.is_lowered else self.record.planned

    @property
    def minimum(self) -> float:
        """The least level at which it runs."""
        if not (step := self.record.step):
            return 1.0
        least = max(self._load.minimum or 0, self.record.lowest)
        return min(least or (step if self._switch else 0), self.wish)

    @property
    def lowest(self) -> float:
        """The level down to which it can be cut."""
        if self.is_idle or not self.is_available:
            return self.level
        has_switch = self._switch is not None and self._switch.shown is not None
        is_switched = has_switch or not self.record.step
        return 0.0 if is_switched else min(self.minimum, self.level)

    def end_overload(self) -> None:
        """Forget how it has behaved in the overload that is over."""
        self.effect = None
        for record in self.parts.values():
            record.repeats, record.had_last_call = 0, False

    def is_promoted(self, now: float) -> bool:
        """Return whether someone has lately turned it on or up against the plan."""
        return any(now < record.promoted_until for record in self.parts.values())

    def on_since(self, *, by_us: bool) -> float:
        """Return when it was last switched on, by us or by anyone."""
        record = self._switch or self.record
        if record.step or not record.planned:
            return -math.inf
        return record.restored_at if by_us else record.changed_at

    def rests_until(self, min_off_time: float) -> float:
        """Return the end of its off time, which grows with each relapse."""
        ends = [-math.inf]
        for record in self.parts.values():
            # A number that is on its way up has had its rest.
            if record.is_lowered and record.restored_at < record.since:
                penalty = _FIRST_PENALTY * 2.0 ** min(record.relapses - 1, 10)
                penalty = min(penalty, _LONGEST_PENALTY) if record.relapses else 0
                ends.append(record.since + min_off_time + penalty)
        return max(ends)

    def watts_to_rise(self, now: float) -> float:
        """Return the room that it needs for each unit that it goes up."""
        record, rated = self.record, self.power
        if record.step:
            return 0.0 if self.is_idle else rated
        if record.is_overdue and not record.has_obeyed:
            return 0.0  # It is drawing already.
        age = max(now - record.since, 0)
        if rated:
            doubts = min(record.relapses, 10) if age < _LONGEST_PENALTY else 0
            return max(rated, min(record.measured, rated * _RATING_DOUBT**doubts))
        watts = record.measured - (record.doubtful if age >= _DOUBT_TIME else 0.0)
        return watts * math.pow(0.5, age // _MEASUREMENT_HALF_LIFE)

    def believed_draw(self, power: float, unused: float = 0.0) -> float | None:
        """Return what it draws by its rating, or None if the meter belies that."""
        effect = 1.0 if self.effect is None else self.effect
        watts = max(self.level * self.power * effect - unused, 0.0)
        is_belied = self.record.step and (
            effect < _LEAST_EFFECT or watts > 1.25 * power
        )
        return None if is_belied or not self.power else watts

    def demand(self, draw: float | None, power: float, now: float) -> Demand:
        """Return its demand at its present level, given what it is believed to draw.

        With an unknown draw it may be all of the power, and goes down a whole stage.
        """
        level, lowest, minimum = self.level, self.lowest, self.minimum
        step, costs = self.record.step or 1.0, self.watts_to_rise(now)
        if draw is None and level > lowest:
            lowest = minimum if level > minimum else lowest
            step = level - lowest
            saves, minimum = max(power, 1.0) / step, lowest or minimum
        else:
            saves = (draw or 0.0) / level if level else 0.0
        return Demand(level, lowest, level, saves, costs, minimum, step)

    def move(
        self, level: float, now: float, *, is_overload: bool = False
    ) -> Iterator[Decision]:
        """Plan a new level, and yield the step for each entity that has to follow."""
        targets = {self.id: level}
        if self._load.switch and (self.is_paused or not level):
            number = level or min(self.minimum, self.record.planned)
            targets = {self.id: number, self._load.switch: float(level > 0)}
        for key, target in targets.items():
            if target < (record := self.parts[key]).planned:
                yield record.lower(target, now, is_overload=is_overload), key
            elif target > record.planned:
                yield record.restore(target, now), key
