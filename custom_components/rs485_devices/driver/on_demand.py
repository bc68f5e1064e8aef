"""Has polls read ahead of their time, for a caller who waits for the values."""

import asyncio
from collections.abc import Collection
from contextlib import ExitStack, suppress

from ..bus import Priority
from .base import Driver

# Longer than any wire that keeps up needs; the read goes on after it.
LONGEST_WAIT = 5.0


async def read_on_demand(driver: Driver, polls: Collection[str]) -> None:
    """Wake these polls, or else the device's states, and wait until they are read."""
    states = [n for n, poll in driver.polls.items() if poll.priority is Priority.STATE]
    with ExitStack() as listening, suppress(TimeoutError):
        reads = []
        for name in polls or states or driver.polls:
            # One that is not in working order may take any time.
            if name in driver.read_at:
                reads.append(read := asyncio.Event())
                listening.callback(driver.updates.add(name, read.set))
            driver.wake(name)
        async with asyncio.timeout(LONGEST_WAIT):
            for read in reads:
                await read.wait()
