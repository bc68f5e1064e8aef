"""Chooses which loads cover an excess, and how far each has to go down."""

from collections.abc import Mapping, Sequence
import math

from .record import Record
from .rules import Load


def lowest_level(load: Load, record: Record) -> float:
    """Return how far a load may be turned down."""
    return record.lowest if load.minimum is None else max(load.minimum, record.lowest)


def levels_that_cover(
    loads: Sequence[Load], records: Mapping[str, Record], excess: float
) -> dict[str, float]:
    """Return a new level for as few of the loads as will do, the first ones first."""
    lowest = {load.id: lowest_level(load, records[load.id]) for load in loads}
    savings = {
        load.id: load.power
        and load.power * (records[load.id].position - lowest[load.id])
        for load in loads
    }
    levels = {load: lowest[load] for load in fewest_that_cover(savings, excess)}
    surplus = sum(savings[load] or 0 for load in levels) - excess
    for load in reversed(loads):
        record = records[load.id]
        # One that went down to no effect is drawing less than its value says.
        is_in_vain = record.is_lowered and not record.has_dropped
        if load.id in levels and record.step and load.power and not is_in_vain:
            needed = (savings[load.id] or 0) - max(surplus, 0)
            steps = math.ceil(round(needed / load.power / record.step, 6))
            level = round(record.position - steps * record.step, 6)
            levels[load.id] = max(level, lowest[load.id])
            surplus -= (levels[load.id] - lowest[load.id]) * load.power
    return levels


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
