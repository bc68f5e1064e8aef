"""Keeps the shared connection's library from flooding the log."""

from collections.abc import Iterator
from contextlib import contextmanager
import logging
import math
from typing import override

QUIET_TIME = 3600.0
_LOGGERS = [
    logging.getLogger(f"tmodbus.transport.async_{framing}")
    for framing in ("rtu", "ascii", "tcp")
]


class _OnceAnHour(logging.Filter):
    """Passes a message of each level once an hour, and all of them when debugging."""

    def __init__(self) -> None:
        super().__init__()
        self.users = 0
        self.passed_at: dict[tuple[str, int], float] = {}

    @override
    def filter(self, record: logging.LogRecord) -> bool:
        if logging.getLogger(record.name).isEnabledFor(logging.DEBUG):
            return True
        kind = record.name, record.levelno
        if 0 <= record.created - self.passed_at.get(kind, -math.inf) < QUIET_TIME:
            return False
        self.passed_at[kind] = record.created
        return True


_FILTER = _OnceAnHour()


@contextmanager
def calm_library_log() -> Iterator[None]:
    """Thin out tmodbus's messages, one for each stray byte, while any bus needs it."""
    _FILTER.users += 1
    for logger in _LOGGERS:
        logger.addFilter(_FILTER)
    try:
        yield
    finally:
        _FILTER.users -= 1
        if not _FILTER.users:
            _FILTER.passed_at.clear()
            for logger in _LOGGERS:
                logger.removeFilter(_FILTER)
