"""Wait for something to come true, and say what did not."""

import asyncio
from collections.abc import Awaitable, Callable
from inspect import isawaitable
import signal

POLL_INTERVAL = 0.2


class DemoError(Exception):
    """The demo cannot go on; the message is meant for its user."""


def cancel_on_signals() -> None:
    """Make a request to stop cancel the current task, so that it cleans up."""
    task = asyncio.current_task()
    assert task is not None
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)


async def wait_until(
    condition: Callable[[], Awaitable[bool] | bool], what: str, timeout: float = 60
) -> None:
    """Return once the condition holds, or raise an error naming what was awaited."""
    now = asyncio.get_running_loop().time
    deadline = now() + timeout
    while not (await result if isawaitable(result := condition()) else result):
        if now() > deadline:
            raise DemoError(f"Waited {timeout:g} s in vain for {what}.")
        await asyncio.sleep(POLL_INTERVAL)
