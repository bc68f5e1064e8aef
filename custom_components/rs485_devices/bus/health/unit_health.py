"""What the bus knows of one unit: its misses, its delay and its last replies."""

from dataclasses import dataclass, field
from enum import StrEnum, auto
import math

from ..request import Request
from .round_trip import GAIN

MISSES_UNTIL_SILENT = 3
KEEP_ALIVE_SHARE = 0.4
"""A keep-alive is due when this share of a unit's watchdog time has passed."""
# The factor by which `slowest_delay` decays with each reply.
_SLOWEST_DECAY = 0.995


class UnitState(StrEnum):
    """Whether a unit answers, as the panel and the diagnostics show it."""

    NEW = auto()
    ANSWERING = auto()
    MISSING = auto()
    SILENT = auto()


@dataclass(slots=True, eq=False, weakref_slot=True)
class UnitHealth:
    """The record of one unit address. Times are seconds, or the loop's clock."""

    unit_id: int
    spacing: float = 0.0
    """The silence that the unit needs before each request."""
    watchdog: float = math.inf
    """How long it may go without a request before it trips its machine."""
    has_answered: bool = False
    """Whether it has ever answered, if only before the last restart."""
    misses: int = 0
    """Unanswered requests since the last reply."""
    comebacks: int = 0
    """How often it has answered after a miss; each may have been a power cut."""
    heard_at: float = -math.inf
    """When the last request that it answered was sent."""
    missed_at: float = -math.inf
    last_delay: float = 0.0
    usual_delay: float | None = None
    slowest_delay: float = 0.0
    last_read: dict[Request, list[int]] = field(default_factory=dict)
    """The last believed reply to each read."""
    last_reply: tuple[Request, list[int]] | None = None
    """The latest reply to any read, believed or not."""
    revision: int = 0
    """Rises with each write, and with each believed reply that differs."""

    @property
    def has_missed(self) -> bool:
        """Whether its last request went unanswered, even if that was not counted."""
        return self.missed_at > self.heard_at

    @property
    def is_silent(self) -> bool:
        """Whether the unit counts as absent; one miss is enough for an unknown one."""
        return self.misses >= (MISSES_UNTIL_SILENT if self.has_answered else 1)

    @property
    def state(self) -> UnitState:
        """The unit's state: new, answering, missing or silent."""
        if self.misses:
            return UnitState.SILENT if self.is_silent else UnitState.MISSING
        return UnitState.NEW if self.usual_delay is None else UnitState.ANSWERING

    @property
    def keep_alive_interval(self) -> float:
        """The longest time between two polls that leaves room for retries."""
        return KEEP_ALIVE_SHARE * self.watchdog

    @property
    def trips_at(self) -> float:
        """When the watchdog expires, unless the unit hears a request first."""
        return self.heard_at + self.watchdog

    def is_watching(self, now: float) -> bool:
        """Return whether the unit has a watchdog that may not have expired yet."""
        # A request whose reply was lost has restarted it too.
        return now < self.trips_at + self.watchdog < math.inf

    def note_answer(self, sent_at: float, delay: float) -> None:
        """Record a reply; `delay` is its round trip less the time on the wire."""
        self.comebacks += self.misses > 0
        self.has_answered, self.misses, self.heard_at = True, 0, sent_at
        self.last_delay = delay
        self.slowest_delay = max(delay, self.slowest_delay * _SLOWEST_DECAY)
        usual = delay if self.usual_delay is None else self.usual_delay
        self.usual_delay = max(usual + GAIN * (delay - usual), 0.0)
