"""Wait for something to come true, and say what did not."""

import asyncio
from collections.abc import Awaitable, Callable
from inspect import isawaitable

POLL_INTERVAL = 0.2


class DemoError(Exception):
    """The demo cannot go on; the message is meant for its user."""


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
