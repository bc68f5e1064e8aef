"""The plan: shares the room under a limit out among the loads, in their order."""

from collections.abc import Mapping
import math
from typing import NamedTuple


class Demand(NamedTuple):
    """The levels that a load may be given, and what each would do to the power.

    A switched load has the levels 0 and 1. A number has its values, and 0 for off.
    """

    level: float
    lowest: float
    highest: float
    saves: float
    """The watts that it gives up for each unit below its level."""
    costs: float
    """The watts that it takes for each unit above its level."""
    minimum: float = 1.0
    """The least level at which it runs."""
    step: float = 1.0

    def watts(self, level: float) -> float:
        """Return how much the power would rise at a level; negative if it falls."""
        return (level - self.level) * (self.costs if level > self.level else self.saves)

    def highest_within(self, watts: float) -> float:
        """Return the highest level that adds at most so many watts, or the lowest."""
        if self.watts(self.highest) <= watts + 1e-6:
            return self.highest
        if not (rate := self.costs if watts >= 0 else self.saves):
            return self.lowest
        steps = round((self.level + watts / rate - self.minimum) / self.step, 6)
        level = self.minimum + math.floor(steps) * self.step if steps >= 0 else 0.0
        return max(round(level, 6), self.lowest if watts < 0 else self.level)


def plan(
    demands: Mapping[str, Demand], room: float, reserve: float = 0.0
) -> dict[str, float]:
    """Give each load, the most important first, the highest level that fits.

    `room` is the watts left under the limit, and negative in an overload. Once any load
    goes up, `reserve` watts must stay free, so that it is not shed again at once.
    """
    left = room - sum(demand.watts(demand.lowest) for demand in demands.values())
    levels = {}
    for key, demand in demands.items():
        left += demand.watts(demand.lowest)
        level = demand.highest_within(left - reserve)
        if level > demand.level:
            left, reserve = left - reserve, 0.0
        else:
            level = min(demand.highest_within(left), demand.level)
        left -= demand.watts(level)
        levels[key] = level
    return levels
