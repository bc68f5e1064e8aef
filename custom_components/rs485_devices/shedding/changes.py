"""Credits the steps in the power to the loads that were asked to cut, or to rise."""

from dataclasses import dataclass
import math

# A change that has mostly shown, and then stands still for so long, is complete.
_STEADY_TIME = 1.0
# A step the other way by more watts than this is another load's, and not noise.
_LARGE_STEP = 200.0
SMALLEST_STEP = 30.0


@dataclass(slots=True)
class Change:
    """The watts by which a load is expected to move the power."""

    watts: float = 0.0
    asked_at: float = 0.0
    is_awaited: bool = True
    due: float = 0.0
    shown: float = 0.0
    """What the power showed while it was awaited."""
    late: float = 0.0
    """What it has shown since, which may be any load's doing."""
    moved: tuple[float, float] = (math.inf, 0.0)
    """When `shown` last grew by more than noise, and to what."""

    @property
    def unshown(self) -> float:
        """The watts that have yet to show."""
        return max(self.watts - self.shown - self.late, 0.0)

    @property
    def is_visible(self) -> bool:
        """Whether enough has shown to say that the load obeyed."""
        return self.shown + self.late >= max(SMALLEST_STEP, self.watts / 4)


class Changes(dict[str, Change]):
    """Each load's latest change in one direction, at one source."""

    def __init__(self, sign: int, complete_share: float, memory: float) -> None:
        """Follow falls (-1) or rises (1), and forget each after `memory` seconds."""
        super().__init__()
        self._sign, self._complete_share, self._memory = sign, complete_share, memory
        self._reached = 0.0

    @property
    def awaited(self) -> list[Change]:
        """The changes that are still under way."""
        return [change for change in self.values() if change.is_awaited]

    def expect(
        self, key: str, watts: float, power: float, now: float, wait: float
    ) -> None:
        """Await a load's change for so many seconds, with any that it still owes."""
        owed = self[key].unshown if key in self else 0.0
        self[key] = Change(watts + owed, now, due=now + wait)
        self._reached = power

    def take(self, power: float, now: float) -> None:
        """Credit a new reading's step, and end the waits that are over."""
        step = self._sign * (power - self._reached)
        if step > 0 or step < -_LARGE_STEP:
            self._reached = power
            self._credit(step, now)
        for key, change in list(self.items()):
            is_complete = change.shown >= self._complete_share * change.watts
            is_steady = now - change.moved[0] >= _STEADY_TIME
            if now >= change.due or (is_complete and is_steady):
                change.is_awaited = False
            if now >= change.due + self._memory:
                del self[key]

    def _credit(self, step: float, now: float) -> None:
        """Credit the quickest awaited load first; failing those, the latest asked."""
        awaited = sorted(self.awaited, key=lambda each: each.due)
        for change in awaited if step > 0 else ():
            share = step if change is awaited[-1] else min(step, change.unshown)
            change.shown, step = change.shown + share, step - share
            if change.shown - change.moved[1] > change.watts / 20:
                change.moved = (now, change.shown)
        for change in sorted(self.values(), key=lambda each: -each.asked_at):
            share = min(max(step, -change.late), change.unshown)
            change.late, step = change.late + share, step - share
