"""Keeps tmodbus from logging every stray byte on a connection that we opened."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
import logging
import math

QUIET_TIME = 3600.0
_LOGGERS = [f"tmodbus.transport.async_{name}" for name in ("rtu", "ascii", "tcp")]
# A connection's callbacks run in the context of the request that opened it. So other
# integrations' requests and connections never have this set.
_current: ContextVar[LibraryLog | None] = ContextVar("library_log", default=None)


class LibraryLog:
    """Passes one message of each level an hour for one bus, or all when debugging."""

    def __init__(self) -> None:
        """Start with nothing logged."""
        self.is_closed = False
        self._passed_at: dict[tuple[str, int], float] = {}
        for name in _LOGGERS:
            logging.getLogger(name).addFilter(_filter)

    @contextmanager
    def request(self) -> Iterator[None]:
        """Enclose one of the bus's own requests."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def passes(self, record: logging.LogRecord) -> bool:
        """Return whether to log a message about the bus's connection."""
        if self.is_closed or logging.getLogger(record.name).isEnabledFor(logging.DEBUG):
            return True
        kind = record.name, record.levelno
        if 0 <= record.created - self._passed_at.get(kind, -math.inf) < QUIET_TIME:
            return False
        self._passed_at[kind] = record.created
        return True


def _filter(record: logging.LogRecord) -> bool:
    return (log := _current.get()) is None or log.passes(record)
