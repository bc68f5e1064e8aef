"""Keeps an outage to one log line going down and one coming up."""

import asyncio
import logging
import math

# What fails again within so many seconds must then work that long to count as back.
STEADY_TIME = 60.0


class OutageLog:
    """Takes every failure and success, and logs only the news."""

    def __init__(self, logger: logging.Logger, name: str) -> None:
        """Start with the thing of this name in working order."""
        self._logger = logger
        self.name = name
        self._clock = asyncio.get_running_loop().time
        self.is_down = False
        self._is_unsteady = self._is_muted = False
        self._up_at = self._down_at = -math.inf

    def down(self, cause: object) -> None:
        """Note a failure."""
        self._down_at = self._clock()
        if not (self.is_down or self._is_muted):
            self.is_down = True
            self._is_unsteady = self._down_at - self._up_at < STEADY_TIME
            self._logger.warning("%s is unavailable: %s", self.name, cause)

    def mute(self) -> None:
        """Log nothing from now on."""
        self._is_muted = True

    def up(self) -> None:
        """Note a success."""
        if not self.is_down:
            return
        now = self._clock()
        if not self._is_unsteady or now - self._down_at >= STEADY_TIME:
            self.is_down, self._up_at = False, now
            self._logger.info("%s is available again", self.name)
