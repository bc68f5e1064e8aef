"""Hands the wire from one request to the next, with the silence that it needs."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
import math
from typing import NamedTuple

from .poll_timers import PollTimers
from .turn_order import OverdueRank, Priority, TurnOrder, Waiter

# Long enough for other integrations to take their turn on a shared wire.
_LONGEST_PAUSE = 0.2
# A meter whose power has not been asked for in so many seconds is gone.
_POWER_MEMORY = 30.0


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


class Scheduler:
    """A lock on the wire that is handed on by priority.

    Callers do their own I/O while they hold it, so a request whose caller has
    given up can never be sent.
    """

    def __init__(
        self,
        gap: float,
        share: float = 1.0,
        may_pass_overdue: Callable[[], bool] = lambda: False,
    ) -> None:
        """Leave a gap between turns, and let polls fill only a share of the time."""
        self.timers = PollTimers()
        self._gap = gap
        self._pause_factor = 1 / share - 1
        self._loop = asyncio.get_running_loop()
        self._order = TurnOrder(may_pass_overdue)
        self._timer: asyncio.TimerHandle | None = None
        self._taken_at: float | None = None
        self._free_at = 0.0
        self._polls_resume_at = 0.0
        self._power_asked_at = -math.inf

    @property
    def serves_power(self) -> bool:
        """Whether a power reading is being polled, which long turns would age."""
        return self._loop.time() - self._power_asked_at < _POWER_MEMORY

    @property
    def has_overdue(self) -> bool:
        """Whether a unit waits that must be asked soon."""
        return self._order.first_overdue() is not None

    async def acquire(
        self, priority: Priority, overdue_rank: OverdueRank | None = None
    ) -> None:
        """Wait for a turn on the wire; once overdue, behind nothing but stops."""
        since = current_terms.get().since
        if since is None or priority < Priority.STATE:
            since = self._loop.time()
        if priority is Priority.POWER:
            self._power_asked_at = since
        waiter = Waiter(since, self._loop.create_future(), priority)
        self._order.add(waiter, overdue_rank)
        self._plan()
        try:
            await waiter.turn
        except asyncio.CancelledError:
            if not waiter.turn.cancelled():
                self.release()
            else:
                self._order.discard(waiter)
                self._plan()
            raise

    async def acquire_for_long(self) -> None:
        """Wait for a turn of no set length, during which polls still fall due."""
        await self.acquire(Priority.COMMAND)
        self.timers.set_idle(True)

    async def let_overdue_pass(self) -> None:
        """Interrupt a long turn for the overdue units, and then have it back."""
        self.release()
        # Shielded, since the caller releases the wire however it ends.
        back = asyncio.ensure_future(self.acquire_for_long())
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
        self._order.note_end(now, took)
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
        start = self._free_at
        if start < self._polls_resume_at and not self._order.has_urgent(start):
            start = self._polls_resume_at
        is_idle = not (expects_poll or self._order.waiting)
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
        order, now = self._order, self._loop.time()
        while order.waiting:
            order.discard(waiter := order.choose(now))
            if not waiter.turn.cancelled():
                order.note_start(waiter)
                self._taken_at = now
                waiter.turn.set_result(None)
                return
        self.timers.set_idle(True)
