"""Virtual time for a running asyncio loop, so that hours pass in moments."""

# asyncio has no public way to reach its selector and timers.
# ruff: noqa: SLF001

import asyncio
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
import math
import os
import select
import selectors
import time
from typing import Any
from unittest.mock import patch

import time_machine


class FastClock:
    """A clock that stands still while there is work and skips the waits between."""

    def __init__(self, loop: Any, traveller: time_machine.Traveller) -> None:
        """Start from the present time of the loop."""
        self._loop = loop
        self._traveller = traveller
        self._select = loop._selector.select
        self._run_in_executor = loop.run_in_executor
        self._start: float = loop.time()
        self._now: float = self._start
        self._wall_start = time.time()
        self._jobs: set[asyncio.Future[Any]] = set()

    @property
    def elapsed(self) -> float:
        """The virtual seconds since the clock was started."""
        return self._now - self._start

    def time(self) -> float:
        """Stand in for the loop's time."""
        return self._now

    def run_in_executor(
        self, executor: Any, job: Callable[..., Any], *args: Any
    ) -> asyncio.Future[Any]:
        """Start a job in a thread, and hold the clock until it is done."""
        future: asyncio.Future[Any] = self._run_in_executor(executor, job, *args)
        self._jobs.add(future)
        future.add_done_callback(self._jobs.discard)
        return future

    def select(self, timeout: float | None) -> list[tuple[selectors.SelectorKey, int]]:
        """Return what is ready; if nothing is, jump instead of waiting."""
        events: list[tuple[selectors.SelectorKey, int]]
        if timeout != 0:
            self._flush_terminals()
        if (events := self._select(0)) or self._loop._ready:
            return events
        if timeout is None or (self._jobs and timeout > 0):
            events = self._select(None)
        else:
            # A wait too small for a float to show must still end.
            self._now = max(self._now + timeout, math.nextafter(self._now, math.inf))
            self._traveller.move_to(self._wall_start + self.elapsed)
        return events

    def _flush_terminals(self) -> None:
        """Make the kernel deliver bytes written to a pty, which it does later."""
        for descriptor in self._loop._selector.get_map():
            if os.isatty(descriptor):
                terminal = select.poll()
                terminal.register(descriptor)
                terminal.poll(0)


@contextmanager
def fast_clock() -> Iterator[FastClock]:
    """Put the running loop and the wall clock on virtual time."""
    loop: Any = asyncio.get_running_loop()
    real_time = loop.time
    with ExitStack() as undo:
        traveller = undo.enter_context(time_machine.travel(time.time(), tick=False))
        clock = FastClock(loop, traveller)
        undo.callback(loop.set_debug, loop.get_debug())
        loop.set_debug(False)
        undo.enter_context(patch.object(loop, "time", clock.time))
        undo.enter_context(patch.object(loop, "run_in_executor", clock.run_in_executor))
        undo.enter_context(patch.object(loop._selector, "select", clock.select))
        try:
            yield clock
        finally:
            # Each pending timer keeps the wait that it has left.
            lead = clock.time() - real_time()
            for timer in loop._scheduled:
                timer._when -= lead
