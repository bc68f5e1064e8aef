"""Timers for polls, which wake the event loop only while the wire is idle."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count


@dataclass(slots=True)
class PollTimer:
    """One pending call."""

    callback: Callable[[], None] | None

    def cancel(self) -> None:
        """Withdraw the call."""
        self.callback = None


class PollTimers:
    """A poll that falls due during another's turn could only queue, so it waits.

    Waking the loop costs more than a poll itself. The scheduler therefore runs
    these timers at the end of each turn, when the loop is awake anyway.
    """

    def __init__(self) -> None:
        """Start with the wire idle."""
        self._loop = asyncio.get_running_loop()
        self._pending: list[tuple[float, int, PollTimer]] = []
        self._order = count()
        self._wake_up: asyncio.TimerHandle | None = None
        self._is_idle = True

    def call_at(self, due: float, callback: Callable[[], None]) -> PollTimer:
        """Call at a time of the loop's clock, or when the turn then running ends."""
        heappush(self._pending, (due, next(self._order), timer := PollTimer(callback)))
        if self._is_idle and self._pending[0][2] is timer:
            self._plan()
        return timer

    def set_idle(self, is_idle: bool) -> None:
        """Note whether no turn is about to end, so that the loop must be woken."""
        if is_idle != self._is_idle:
            self._is_idle = is_idle
            self._plan()

    def run_until(self, moment: float) -> bool:
        """Make the calls that are due by then, and return whether there were any."""
        pending, has_called = self._pending, False
        while pending and pending[0][0] <= moment:
            if (callback := heappop(pending)[2].callback) is not None:
                callback()
                has_called = True
        return has_called

    def close(self) -> None:
        """Drop every timer."""
        self._pending.clear()
        self._plan()

    def _plan(self) -> None:
        if self._wake_up is not None:
            self._wake_up.cancel()
            self._wake_up = None
        if self._is_idle and self._pending:
            due = self._pending[0][0]
            self._wake_up = self._loop.call_at(due, self._wake, due)

    def _wake(self, due: float) -> None:
        self.run_until(max(due, self._loop.time()))
        self._plan()
