"""Decides what is wrong with a bus as a whole, from samples of its health."""

import math

from ..bus import Bus, Priority
from ..bus.transport_errors import Outcome
from .unit_device import UnitDevice

NO_LINK = "bus_no_link"
ECHO = "bus_echo"
UNREADABLE = "bus_unreadable"
SILENT = "bus_silent"
SECOND_MASTER = "bus_second_master"
OVERLOADED = "bus_overloaded"

REPAIR_DELAY = 60.0
"""How many seconds a trouble lasts before it is worth a repair."""
# A state is far too old after so many of its intervals, and so many seconds.
_STALE_INTERVALS, _STALE_SECONDS = 5, 10.0
_EXCHANGES_WEIGHED = 10


class Lasting:
    """Tells whether every sample of the last minute has shown something."""

    def __init__(self) -> None:
        """Start with nothing seen."""
        self._since = math.inf

    def sample(self, is_seen: bool, now: float) -> bool:
        """Take a sample, and return whether it has lasted."""
        self._since = min(self._since, now) if is_seen else math.inf
        return now - self._since >= REPAIR_DELAY


def answers(bus: Bus) -> int:
    """Return how often any unit has answered, even with a refusal."""
    return bus.counters.requests - bus.counters.unanswered


def cause_of_silence(bus: Bus) -> str:
    """Return the best explanation of why nothing answers."""
    if bus.link_error is not None:
        return NO_LINK
    if bus.echoes:
        return ECHO
    latest = list(bus.traffic)[-_EXCHANGES_WEIGHED:]
    if sum(each.heard_bytes for each in latest) > len(latest) / 3:
        return UNREADABLE
    is_dropped = all(each.outcome is Outcome.CONNECTION_LOST for each in latest)
    return NO_LINK if latest and is_dropped else SILENT


def is_behind(device: UnitDevice, now: float) -> bool:
    """Return whether a device that answers has values unread, or states far too old."""
    driver = device.driver
    if not (device.is_kept_fresh and driver.online) or driver.unit.health.misses:
        return False
    oldest = max(_STALE_INTERVALS * device.intervals[Priority.STATE], _STALE_SECONDS)
    return device.poller.has_unread_polls or any(
        now - driver.read_at.get(name, now) > oldest
        for name, poll in driver.polls.items()
        if poll.priority is Priority.STATE
    )
