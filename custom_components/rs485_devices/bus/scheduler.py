"""The bus lock, granted by priority, and the timers that wake polls."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from heapq import heappop, heappush
import math
from typing import NamedTuple

from .health.bus_health import SHORT_TIMEOUT, BusHealth
from .health.unit_health import UnitHealth
from .line import Line
from .order import SLACK, Order, Ticket
from .request import Priority

# Under a half, since the pause after a long request is capped.
_SHARE_OF_A_SHARED_WIRE = 0.47
# `serves_power` stays true for this many seconds after the last power poll.
_POWER_MEMORY = 30.0


class Terms(NamedTuple):
    """The priority and the pre-write check for the current task's requests."""

    priority: Priority
    before_write: Callable[[], None] | None = None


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
    token = current_terms.set(Terms(priority, before_write))
    try:
        yield
    finally:
        current_terms.reset(token)


@dataclass(slots=True, order=True)
class PollTimer:
    """The call that wakes a poll when it falls due."""

    due: float
    priority: Priority
    wake: Callable[[], None] | None = field(compare=False)

    def cancel(self) -> None:
        """Cancel the timer."""
        self.wake = None

    def fire(self) -> bool:
        """Wake the poll now, and return whether the timer was still pending."""
        wake, self.wake = self.wake, None
        if wake is not None:
            wake()
        return wake is not None


class Scheduler:
    """Hands the wire to one request at a time, with the silence that Modbus needs.

    Callers do their own I/O while they hold it, so a request whose caller has given up
    is never sent. Poll timers run between turns, since waking the event loop for a poll
    that could only queue would cost more than the poll itself.
    """

    def __init__(self, line: Line, health: BusHealth) -> None:
        """Initialize the scheduler of an idle wire."""
        self._gap = line.gap
        self._health = health
        self._order = Order(health, _SHARE_OF_A_SHARED_WIRE if line.shared else 1.0)
        self._loop = asyncio.get_running_loop()
        self._timers: list[PollTimer] = []
        self._wake_up: asyncio.TimerHandle | None = None
        self._holder: Ticket | None = None
        self._is_lent = self._has_woken_states = False
        self._taken_at = self._free_at = self._power_asked_at = -math.inf

    @property
    def serves_power(self) -> bool:
        """Whether power is being polled, so that other reads should be kept short."""
        return self._loop.time() - self._power_asked_at < _POWER_MEMORY

    @property
    def has_keep_alive_due(self) -> bool:
        """Whether a queued poll is needed now to reset a unit's watchdog."""
        return self._order.has_keep_alive_due(self._loop.time())

    async def acquire(self, priority: Priority, unit: UnitHealth) -> None:
        """Acquire the bus lock. The caller must release it."""
        now = self._loop.time()
        if priority is Priority.POWER:
            self._power_asked_at = now
        ticket = Ticket(priority, now, unit, self._loop.create_future())
        self._order.add(ticket)
        self._step(now)
        try:
            await ticket.turn
        except asyncio.CancelledError:
            if self._holder is ticket:
                self.release()
            else:
                self._order.remove(ticket)
                self._plan()
            raise

    def release(self) -> None:
        """Release the bus lock."""
        assert self._holder is not None
        end = self._loop.time() + self._gap
        self._order.note_turn(self._holder, end - self._taken_at, end)
        self._holder, self._is_lent, self._free_at = None, False, end
        self._fire_timers(max(self._free_at, self._order.polls_resume_at))
        self._plan()

    async def lend(self) -> None:
        """Acquire the bus lock for a long job, while poll timers keep firing."""
        await self.acquire(Priority.COMMAND, UnitHealth(0))
        self._is_lent = True
        self._plan()

    async def pause_loan(self) -> None:
        """Release the lock taken by `lend` so that a poll can run, then retake it."""
        self.release()
        # Shielded, since the caller releases the wire however it ends.
        back = asyncio.ensure_future(self.lend())
        try:
            await asyncio.shield(back)
        except asyncio.CancelledError:
            await back
            raise

    def call_at(
        self, due: float, priority: Priority, wake: Callable[[], None]
    ) -> PollTimer:
        """Wake a poll at a time of the loop's clock, or after the turn then running."""
        heappush(self._timers, timer := PollTimer(due, priority, wake))
        self._plan()
        return timer

    def wake_early(self, lowest: Priority, until: float = math.inf) -> bool:
        """Wake polls due by `until`, of priority `lowest` or above; True if any."""
        early = [t for t in self._timers if t.due <= until and t.priority <= lowest]
        return sum(timer.fire() for timer in sorted(early)) > 0

    def close(self) -> None:
        """Drop the poll timers."""
        self._timers.clear()
        self._plan()

    def _fire_timers(self, until: float) -> None:
        while self._timers and self._timers[0].due <= until:
            heappop(self._timers).fire()

    def _plan(self) -> None:
        """Have the event loop call us when there is next something to do."""
        is_free, at = self._holder is None, math.inf
        if self._timers and (is_free or self._is_lent):
            at = self._timers[0].due
        if is_free:
            at = min(at, max(self._free_at, self._order.ready_at))
        if self._wake_up is not None:
            if self._wake_up.when() == at:
                return
            self._wake_up.cancel()
            self._wake_up = None
        if at < math.inf:
            self._wake_up = self._loop.call_at(at, self._wake, at)

    def _wake(self, at: float) -> None:
        self._wake_up = None
        self._fire_timers(now := max(at, self._loop.time()))
        self._step(now)

    def _step(self, now: float) -> None:
        """Grant the bus lock to the next request, if it is free and one is ready."""
        while self._holder is None and now >= self._free_at:
            if (ticket := self._order.choose(now)) is None:
                break
            if self._wakes_states_before(ticket, now):
                self._free_at = self._order.retries_resume_at = now + self._gap
                break
            self._order.remove(ticket)
            if not ticket.turn.cancelled():
                self._holder, self._taken_at = ticket, now
                ticket.turn.set_result(None)
        self._plan()

    def _wakes_states_before(self, ticket: Ticket, now: float) -> bool:
        """Before a poll that is likely to time out, wake the states it would delay."""
        if not ticket.unit.misses or ticket.priority not in SLACK:
            return False
        if self._has_woken_states:  # They have had their turns.
            self._has_woken_states = False
            return False
        wait = self._health.plan_read(ticket.unit, ticket.priority).timeout
        self._has_woken_states = wait > SHORT_TIMEOUT and self.wake_early(
            Priority.STATE, now + wait
        )
        return self._has_woken_states
