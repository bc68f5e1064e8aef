"""Decides whose request goes on the wire next."""

import asyncio
from bisect import insort
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum
import math
from operator import attrgetter
from typing import NamedTuple

from .poll_timers import PollTimers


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
# However long it has waited, a job of many requests lets states pass between them.
_STATES_BETWEEN = 3
_LATE_STATE = 1.0
# After so many commands in a row one poll goes between, to keep states fresh.
_COMMAND_STREAK = 6
# After a turn as long as a timeout, power readings go first for a moment.
_LONG_TURN, _POWER_FIRST_TIME = 0.3, 0.1
# Long enough for other integrations to take their turn on a shared wire.
_LONGEST_PAUSE = 0.2
# A meter whose power has not been asked for in so many seconds is gone.
_POWER_MEMORY = 30.0

type OverdueRank = Callable[[], int | None]
"""Tells a waiter's place among those that cannot wait, once it is one of them."""


class Terms(NamedTuple):
    """The terms on which the current task uses the wire."""

    priority: Priority
    before_write: Callable[[], None] | None = None
    since: float | None = None
    """When it began: a job of several requests queues only once."""


current_terms: ContextVar[Terms] = ContextVar(
    "current_terms",
    default=Terms(Priority.COMMAND),  # noqa: B039
)


@contextmanager
def at_priority(
    priority: Priority, before_write: Callable[[], None] | None = None
) -> Iterator[None]:
    """Send the enclosed requests at a priority.

    before_write runs at the last moment, and withdraws a write by raising.
    """
    now = asyncio.get_running_loop().time()
    token = current_terms.set(Terms(priority, before_write, now))
    try:
        yield
    finally:
        current_terms.reset(token)


class _Waiter(NamedTuple):
    since: float
    turn: asyncio.Future[None]
    priority: Priority


class Scheduler:
    """A lock on the wire that is handed on by priority.

    Callers do their own I/O while they hold it, so a request whose caller has
    given up can never be sent.
    """

    def __init__(self, gap: float, share: float = 1.0) -> None:
        """Leave a gap between turns, and let polls fill only a share of the time."""
        self.timers = PollTimers()
        self._gap = gap
        self._pause_factor = 1 / share - 1
        self._loop = asyncio.get_running_loop()
        self._queues = {priority: deque[_Waiter]() for priority in Priority}
        self._may_fall_overdue: dict[_Waiter, OverdueRank] = {}
        self._timer: asyncio.TimerHandle | None = None
        self._taken_at: float | None = None
        self._free_at = 0.0
        self._polls_resume_at = 0.0
        self._last_poll = Priority.SETTING
        self._streak = 0
        self._turn = Priority.SETTING
        self._power_first_until = -math.inf
        self._states_in_a_row, self._job_began = 0, -math.inf
        self._power_asked_at = -math.inf

    @property
    def serves_power(self) -> bool:
        """Whether a power reading is being polled, which long turns would age."""
        return self._loop.time() - self._power_asked_at < _POWER_MEMORY

    @property
    def has_overdue(self) -> bool:
        """Whether a unit waits that must be asked soon."""
        return self._first_overdue() is not None

    async def acquire(
        self, priority: Priority, overdue_rank: OverdueRank | None = None
    ) -> None:
        """Wait for a turn on the wire; once overdue, behind nothing but stops."""
        since = current_terms.get().since
        if since is None or priority not in _WEIGHT:
            since = self._loop.time()
        if priority is Priority.POWER:
            self._power_asked_at = since
        waiter = _Waiter(since, self._loop.create_future(), priority)
        if overdue_rank is not None:
            self._may_fall_overdue[waiter] = overdue_rank
        insort(self._queues[priority], waiter, key=attrgetter("since"))
        self._plan()
        try:
            await waiter.turn
        except asyncio.CancelledError:
            if not waiter.turn.cancelled():
                self.release()
            elif waiter in self._queues[priority]:
                self._remove(waiter)
                self._plan()
            raise

    async def let_overdue_pass(self) -> None:
        """Interrupt a long turn for the overdue units, and then have it back."""
        self.release()
        # Shielded, since the caller releases the wire however it ends.
        back = asyncio.ensure_future(self.acquire(Priority.COMMAND))
        try:
            await asyncio.shield(back)
        except asyncio.CancelledError:
            await back
            raise

    def release(self) -> None:
        """End the current turn."""
        assert self._taken_at is not None
        now = self._loop.time()
        took, self._taken_at = now - self._taken_at, None
        if took > _LONG_TURN and self._turn is not Priority.POWER:
            self._power_first_until = now + _POWER_FIRST_TIME
        pause = min(took * self._pause_factor, _LONGEST_PAUSE)
        self._free_at = now + self._gap
        self._polls_resume_at = max(self._polls_resume_at, now + pause)
        has_woken = self.timers.run_until(max(self._free_at, self._polls_resume_at))
        self._plan(expects_poll=has_woken)

    def close(self) -> None:
        """Drop the timers that nobody waits for."""
        self.timers.close()
        self._plan()

    def _plan(self, *, expects_poll: bool = False) -> None:
        """Hand the wire on as soon as it may be used, and choose only then."""
        if self._taken_at is not None:
            return
        queues, start = self._queues, self._free_at
        is_power_first = queues[Priority.POWER] and start < self._power_first_until
        if not (queues[Priority.STOP] or queues[Priority.COMMAND] or is_power_first):
            start = max(start, self._polls_resume_at)
        is_idle = not (expects_poll or any(queues.values()))
        if self._timer is not None:
            if not is_idle and self._timer.when() == start:
                return
            self._timer.cancel()
            self._timer = None
        self.timers.set_idle(is_idle)
        if is_idle:
            return
        if start <= self._loop.time():
            self._hand_on()
        else:
            self._timer = self._loop.call_at(start, self._hand_on)

    def _hand_on(self) -> None:
        self._timer = None
        while any(self._queues.values()):
            self._remove(waiter := self._choose())
            since, turn, priority = waiter
            if turn.cancelled():
                continue
            if priority > Priority.COMMAND:
                self._last_poll, self._streak = priority, 0
                if priority is Priority.STATE:
                    self._states_in_a_row += 1
                elif priority is not Priority.POWER:
                    self._states_in_a_row, self._job_began = 0, since
            elif any(self._queues[poll] for poll in (Priority.POWER, *_WEIGHT)):
                self._streak += 1
            self._turn, self._taken_at = priority, self._loop.time()
            turn.set_result(None)
            return
        self.timers.set_idle(True)

    def _remove(self, waiter: _Waiter) -> None:
        self._queues[waiter.priority].remove(waiter)
        self._may_fall_overdue.pop(waiter, None)

    def _first_overdue(self) -> _Waiter | None:
        first, lowest = None, math.inf
        for waiter, overdue_rank in self._may_fall_overdue.items():
            if (rank := overdue_rank()) is not None and rank < lowest:
                first, lowest = waiter, rank
        return first

    def _choose(self) -> _Waiter:
        queues = self._queues
        if queues[Priority.STOP]:
            return queues[Priority.STOP][0]
        if (overdue := self._first_overdue()) is not None:
            return overdue
        if queues[Priority.POWER] and self._free_at < self._power_first_until:
            return queues[Priority.POWER][0]
        poll = self._choose_poll()
        if poll is None or (
            queues[Priority.COMMAND] and self._streak < _COMMAND_STREAK
        ):
            return queues[Priority.COMMAND][0]
        return queues[poll][0]

    def _choose_poll(self) -> Priority | None:
        queues = self._queues
        others = [priority for priority in _WEIGHT if queues[priority]]
        # Power goes first, but takes no more than every other turn.
        if queues[Priority.POWER] and not (
            others and self._last_poll is Priority.POWER
        ):
            return Priority.POWER
        if len(others) < 2:
            return others[0] if others else None
        now = self._loop.time() + _HEAD_START
        chosen = max(
            others,
            key=lambda priority: (now - queues[priority][0].since) / _WEIGHT[priority],
        )
        # On an overloaded wire the job has waited its due, and is seen through.
        is_keeping_up = now - queues[others[0]][0].since < _HEAD_START + _LATE_STATE
        is_same_job = queues[chosen][0].since == self._job_began
        if is_keeping_up and is_same_job and self._states_in_a_row < _STATES_BETWEEN:
            return others[0]
        return chosen
