"""The priority queues that choose which request is sent next. They do no I/O."""

import asyncio
from dataclasses import dataclass
import math
from operator import itemgetter

from .health.bus_health import BusHealth
from .health.unit_health import UnitHealth
from .request import Priority

SLACK = {
    Priority.POWER: 0.025,
    Priority.STATE: 0.4,
    Priority.READING: 3.2,
    Priority.SETTING: 48.0,
}
"""The seconds from a poll's due time to its deadline, and its weight in an overload."""
KEEP_ALIVE_SLACK = 0.005
COMMAND_BURST = 0.25
"""When commands have held the wire for so many seconds, polls get as long a turn."""
# The longest pause between polls on a shared connection, left for other integrations.
_LONGEST_PAUSE = 0.1


@dataclass(slots=True, eq=False)
class Ticket:
    """A request that waits for the wire."""

    priority: Priority
    due: float
    unit: UnitHealth
    turn: asyncio.Future[None]


def urgency(due: float, slack: float, now: float) -> float:
    """Rank a poll by its deadline; once that has passed, by lateness over slack."""
    lateness = now - due - slack
    return lateness / slack if lateness > 0 else lateness


class Order:
    """The queues of one wire: stops, then commands, then the most urgent poll."""

    def __init__(self, health: BusHealth, share: float) -> None:
        """Create empty queues; polls may use only `share` of the bus's time."""
        self._health = health
        self._pause_factor = 1 / share - 1
        self._queues: dict[Priority, list[Ticket]] = {each: [] for each in Priority}
        self._retries: list[Ticket] = []
        """The polls of units that missed their last request, or never answered."""
        self._keep_alives: list[Ticket] = []
        self._commands_took = 0.0
        self.polls_resume_at = self.retries_resume_at = -math.inf

    @property
    def ready_at(self) -> float:
        """The earliest time at which a waiting request may go."""
        queues = self._queues
        if queues[Priority.STOP] or queues[Priority.COMMAND]:
            return -math.inf
        if any(queues.values()):
            return self.polls_resume_at
        first = min(map(self._retry_due, self._retries), default=math.inf)
        return max(self.polls_resume_at, first)

    def has_keep_alive_due(self, now: float) -> bool:
        """Return whether a queued poll is needed now to reset a unit's watchdog."""
        return any(self._keep_alive_due(each, now) <= now for each in self._keep_alives)

    def add(self, ticket: Ticket) -> None:
        """Queue a request."""
        # Stops to a unit that does not answer must not keep the others off the wire.
        if ticket.priority is Priority.STOP and ticket.unit.misses > 1:
            ticket.priority = Priority.COMMAND
        self._queues[ticket.priority].append(ticket)
        if ticket.priority is Priority.STATE and ticket.unit.watchdog < math.inf:
            self._keep_alives.append(ticket)

    def remove(self, ticket: Ticket) -> None:
        """Take a request out of the queues."""
        for queue in (self._queues[ticket.priority], self._retries, self._keep_alives):
            if ticket in queue:
                queue.remove(ticket)

    def choose(self, now: float) -> Ticket | None:
        """Return the request to go next, if any may go now."""
        stops, commands = self._queues[Priority.STOP], self._queues[Priority.COMMAND]
        if stops:
            return stops[0]
        if commands and self._commands_took < COMMAND_BURST:
            return commands[0]
        if now < self.polls_resume_at and not commands:
            return None
        return self._choose_poll(now) or next(iter(commands), None)

    def note_turn(self, ticket: Ticket, took: float, now: float) -> None:
        """Note that a request has held the wire for so many seconds, until now."""
        if ticket.priority not in SLACK:
            self._commands_took = min(self._commands_took + took, 2 * COMMAND_BURST)
        elif self._commands_took - took >= COMMAND_BURST:
            self._commands_took -= took
        else:
            self._commands_took = 0.0
        self.polls_resume_at = now + min(took * self._pause_factor, _LONGEST_PAUSE)

    def _choose_poll(self, now: float) -> Ticket | None:
        # Network delay is not counted as lateness, or power polls would starve others.
        ranked, at = [], now - self._health.round_trip.usual
        for priority, slack in SLACK.items():
            queue = self._queues[priority]
            while queue and (
                queue[0].unit.has_missed or not queue[0].unit.has_answered
            ):
                self._retries.append(queue.pop(0))
            if queue:
                ranked.append((urgency(queue[0].due, slack, at), queue[0]))
        # After a miss another unit goes first, to tell a dead unit from a dead bus.
        if self._retries and not (ranked and self._health.is_silent):
            # Among probes, a unit that has never been asked goes first.
            first = min(
                self._retries, key=lambda t: (self._retry_due(t), t.unit.misses > 0)
            )
            if (due := self._retry_due(first)) <= now:
                ranked.append((urgency(due, SLACK[Priority.STATE], at), first))
        for ticket in self._keep_alives:
            # A unit that answers is more likely to have a motor to keep running.
            has_missed = ticket.unit.has_missed
            slack = SLACK[Priority.POWER] if has_missed else KEEP_ALIVE_SLACK
            if (due := self._keep_alive_due(ticket, now)) <= now:
                ranked.append((urgency(due, slack, now), ticket))
        return max(ranked, key=itemgetter(0))[1] if ranked else None

    def _retry_due(self, ticket: Ticket) -> float:
        due = max(ticket.due, self.retries_resume_at)
        if self._health.is_probed(ticket.unit):
            return max(due, self._health.probes_resume_at)
        return due

    def _keep_alive_due(self, ticket: Ticket, now: float) -> float:
        unit = ticket.unit
        is_lost = unit.misses and not unit.is_watching(now)
        if is_lost or not unit.has_answered:
            return math.inf
        # One that has just missed goes behind the others.
        return max(unit.heard_at + unit.keep_alive_interval, unit.missed_at)
