"""Keeps the log short and safe: one line an outage, no flood, and no secrets."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
import logging
import math
import re
from typing import override
from urllib.parse import unquote

# After a second failure within this many seconds, recovery must last as long.
STEADY_TIME = 60.0
QUIET_TIME = 3600.0
_FLOODING_LOGGERS = [
    f"tmodbus.transport.async_{name}" for name in ("rtu", "ascii", "tcp")
]
# A connection's callbacks run in the context of the request that opened it. So other
# integrations' requests and connections never have this set.
_current: ContextVar[LibraryLog | None] = ContextVar("library_log", default=None)
_CREDENTIALS = re.compile(r"(?<=://)([^?]*)@")
_SECRET_PARAMETER = re.compile(
    r"[?&]\w*(?:key|psk|pass|token|secret)\w*=([^&]+)", re.IGNORECASE
)
_HIDDEN = "***"
# The loggers of libraries that may log the port's URL or parts of it.
_LIBRARY_LOGGERS = (
    "homeassistant.components.modbus.connection",
    "serialx.async_serial",
    "serialx.common",
    "serialx.platforms.serial_esphome",
    "serialx.platforms.serial_rfc2217",
    "serialx.platforms.serial_socket",
    "tmodbus.transport.async_ascii",
    "tmodbus.transport.async_rtu",
    "tmodbus.transport.async_smart",
)


class OutageLog:
    """Logs once when a bus or device becomes unavailable, and once when it is back."""

    def __init__(self, logger: logging.Logger, name: str) -> None:
        """Initialize the log of a bus or device, which is available at first."""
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


class LibraryLog:
    """Thins out tmodbus's message for each stray byte on one bus, to one an hour."""

    def __init__(self) -> None:
        """Install the filter on the library's loggers."""
        self.is_closed = False
        self._passed_at: dict[tuple[str, int], float] = {}
        for name in _FLOODING_LOGGERS:
            logging.getLogger(name).addFilter(_filter)

    @contextmanager
    def request(self) -> Iterator[None]:
        """Rate-limit the library's log messages caused by the enclosed request."""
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


def without_secrets(port: str) -> str:
    """Return a port's path or URL, less a URL's credentials and parameters."""
    if "://" not in port:
        return port
    return re.split(r"[?#]", _CREDENTIALS.sub("", port))[0]


class _HideSecrets(logging.Filter):
    """Replaces the secrets of ports' URLs in other packages' log records."""

    def __init__(self) -> None:
        super().__init__()
        self.secrets: set[str] = set()

    @override
    def filter(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = self._hide(record.getMessage()), None
        if record.exc_info:
            trace = logging.Formatter().formatException(record.exc_info)
            record.exc_info, record.exc_text = None, self._hide(trace)
        return True

    def _hide(self, text: str) -> str:
        for secret in sorted(self.secrets, key=len, reverse=True):
            text = text.replace(secret, _HIDDEN)
        return text


_FILTER = _HideSecrets()


def hide_from_library_logs(port: str) -> None:
    """Hide a URL's secrets from now on, since a library may log after we have gone."""
    if secrets := _CREDENTIALS.findall(port) + _SECRET_PARAMETER.findall(port):
        _FILTER.secrets.update(secrets, map(unquote, secrets))
        for name in _LIBRARY_LOGGERS:
            logging.getLogger(name).addFilter(_FILTER)
