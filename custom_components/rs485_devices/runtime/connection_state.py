"""What a unit's Connection sensor shows: unknown, until it answers or is silent."""

import asyncio

from ..driver.base import LAYOUT, ONLINE, Driver
from ..driver.poller import Poller

# How long a device has at least for its first answer, before it shows as disconnected.
_START_GRACE = 5.0
# The same if it answered last time; learning a slow network's delay takes seconds.
_RETURN_GRACE = 10.0
_GRACE_EXTENSION = 1.0


class ConnectionState:
    """Keeps a start or a stop of ours from showing as a lost connection."""

    def __init__(self, driver: Driver, poller: Poller) -> None:
        """Know nothing yet."""
        self._driver = driver
        self._poller = poller
        self._loop = asyncio.get_running_loop()
        self._is_known = False
        self._grace: asyncio.TimerHandle | None = None
        driver.updates.add(LAYOUT, self._note_answer)

    def is_connected(self) -> bool | None:
        """Return whether the device answers, if that is known."""
        return self._driver.online or (False if self._is_known else None)

    def start(self) -> None:
        """Give the device time for its first answer."""
        has_answered = self._driver.memory.data.get("answered")
        grace = _RETURN_GRACE if has_answered else _START_GRACE
        self._grace = self._loop.call_later(grace, self._end_grace)

    def stop(self) -> None:
        """Note that it is we who break the connection off."""
        if self._driver.online:
            self._is_known = False
        if self._grace is not None:
            self._grace.cancel()

    def _note_answer(self) -> None:
        self._is_known = True

    def _end_grace(self) -> None:
        """Take a device that has not answered for disconnected, once it was asked."""
        if self._is_known:
            return
        if self._poller.last_error or self._driver.unit.bus.is_down:
            self._is_known = True
            self._driver.updates.notify(ONLINE)
        else:
            self._grace = self._loop.call_later(_GRACE_EXTENSION, self._end_grace)
