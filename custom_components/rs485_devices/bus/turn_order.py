"""Decides whose request goes on the wire next, without I/O or a clock of its own."""

import asyncio
from bisect import insort
from collections import deque
from collections.abc import Callable
from enum import IntEnum
import math
from operator import attrgetter
from typing import NamedTuple


class Priority(IntEnum):
    """How urgent a request is, most urgent first."""

    STOP = 0
    COMMAND = 1
    POWER = 2
    STATE = 3
    READING = 4
    SETTING = 5


# The poll that has waited longest for its weight goes next. So nothing starves,
# and an overloaded wire stretches the waits in these proportions.
_WEIGHT = {Priority.STATE: 1.0, Priority.READING: 8.0, Priority.SETTING: 120.0}
# Added to every wait, so that a short queue of readings delays no state.
_HEAD_START = 0.4
# However long they have waited, readings and settings leave states so many seconds
# between them, unless a state is so late that the wire is overloaded.
_STATES_BETWEEN = 0.5
_LATE_STATE = 2.0
# After so many commands in a row one poll goes between, to keep states fresh.
_COMMAND_STREAK = 6
# After a turn as long as a timeout, power readings go first for a moment.
_LONG_TURN = 0.3
_POWER_FIRST_TIME = 0.1

type OverdueRank = Callable[[], float | None]
"""Tells a waiter's place among those that cannot wait, once it is one of them."""


class Waiter(NamedTuple):
    """A request that waits for the wire."""

    since: float
    turn: asyncio.Future[None]
    priority: Priority


class TurnOrder:
    """The queues for one wire, and what the last turns mean for the next."""

    def __init__(self, may_pass_overdue: Callable[[], bool]) -> None:
        """Start with nobody waiting; the function tells if a command may go first."""
        self._may_pass_overdue = may_pass_overdue
        self.waiting = 0
        self._queues = {priority: deque[Waiter]() for priority in Priority}
        self._may_fall_overdue: dict[Waiter, OverdueRank] = {}
        self._last_turn = self._last_poll = Priority.SETTING
        self._commands_in_a_row = 0
        self._states_took = 0.0
        self._power_first_until = -math.inf
        self._is_every_turn_long = False

    def add(self, waiter: Waiter, overdue_rank: OverdueRank | None) -> None:
        """Queue a request."""
        insort(self._queues[waiter.priority], waiter, key=attrgetter("since"))
        self.waiting += 1
        if overdue_rank is not None:
            self._may_fall_overdue[waiter] = overdue_rank

    def discard(self, waiter: Waiter) -> None:
        """Take a request out of its queue, if it is still there."""
        if waiter in (queue := self._queues[waiter.priority]):
            queue.remove(waiter)
            self.waiting -= 1
            self._may_fall_overdue.pop(waiter, None)

    def has_urgent(self, now: float) -> bool:
        """Return whether a request waits that others on a shared wire must let by."""
        queues = self._queues
        is_power_first = now < self._power_first_until and queues[Priority.POWER]
        return bool(queues[Priority.STOP] or queues[Priority.COMMAND] or is_power_first)

    def first_overdue(self) -> Waiter | None:
        """Return the request of the unit that can least wait, if any cannot."""
        first, lowest = None, (math.inf, Priority.SETTING)
        for waiter, overdue_rank in self._may_fall_overdue.items():
            # Any request keeps a unit from tripping, so its most urgent one goes.
            if (rank := overdue_rank()) is not None and (
                rank,
                waiter.priority,
            ) < lowest:
                first, lowest = waiter, (rank, waiter.priority)
        return first

    def choose(self, now: float) -> Waiter:
        """Return the request to go next; at least one must be waiting."""
        queues = self._queues
        if queues[Priority.STOP]:
            return queues[Priority.STOP][0]
        if (overdue := self.first_overdue()) is not None:
            is_next = queues[Priority.COMMAND] and self._last_turn > Priority.COMMAND
            if is_next and self._may_pass_overdue():
                return queues[Priority.COMMAND][0]
            return overdue
        if now < self._power_first_until and queues[Priority.POWER]:
            return queues[Priority.POWER][0]
        poll = self._choose_poll(now)
        if poll is None or (
            queues[Priority.COMMAND] and self._commands_in_a_row < _COMMAND_STREAK
        ):
            return queues[Priority.COMMAND][0]
        return queues[poll][0]

    def note_start(self, waiter: Waiter) -> None:
        """Note that a request has got the wire."""
        priority = self._last_turn = waiter.priority
        if priority > Priority.COMMAND:
            self._last_poll, self._commands_in_a_row = priority, 0
        elif any(self._queues[poll] for poll in (Priority.POWER, *_WEIGHT)):
            self._commands_in_a_row += 1

    def note_end(self, now: float, took: float) -> None:
        """Note that the turn has ended."""
        if self._last_turn is Priority.POWER:
            self._is_every_turn_long = took > _LONG_TURN
            return
        # On a slow network, overdue polls and power would thus shut all else out.
        is_usual = self._is_every_turn_long and self._last_turn > Priority.COMMAND
        if took > _LONG_TURN and not is_usual:
            self._power_first_until = now + _POWER_FIRST_TIME
        if self._last_turn is Priority.STATE:
            self._states_took += took
        elif self._last_turn > Priority.STATE:
            self._states_took = 0.0

    def _choose_poll(self, now: float) -> Priority | None:
        queues = self._queues
        others = [priority for priority in _WEIGHT if queues[priority]]
        # Power goes first, but takes no more than every other turn.
        if queues[Priority.POWER] and not (
            others and self._last_poll is Priority.POWER
        ):
            return Priority.POWER
        if len(others) < 2:
            return others[0] if others else None
        waited = {each: now - queues[each][0].since for each in others}
        chosen = max(others, key=lambda p: (waited[p] + _HEAD_START) / _WEIGHT[p])
        # On an overloaded wire the others have waited their due, and are seen through.
        is_keeping_up = waited.get(Priority.STATE, math.inf) < _LATE_STATE
        if is_keeping_up and self._states_took < _STATES_BETWEEN:
            return Priority.STATE
        return chosen
