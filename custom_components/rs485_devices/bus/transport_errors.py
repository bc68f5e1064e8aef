"""Failures of a bus, as kinds of modbus-connection's errors."""

from enum import StrEnum, auto
import errno
import socket

from modbus_connection import (
    GatewayPathUnavailableError,
    GatewayTargetError,
    ModbusConnectionError,
    ModbusError,
    ModbusExceptionError,
    ModbusProtocolError,
    ModbusTimeoutError,
)

_CAUSE_OF_ERRNO = {
    errno.ENOENT: "no_such_port",
    errno.ENODEV: "no_such_port",
    errno.ENXIO: "no_such_port",
    errno.ENOTDIR: "no_such_port",
    errno.EISDIR: "not_a_port",
    errno.ENOTTY: "not_a_port",
    errno.EBUSY: "port_busy",
    errno.EACCES: "no_permission",
    errno.EPERM: "no_permission",
    errno.ECONNREFUSED: "connection_refused",
    errno.EHOSTUNREACH: "host_unreachable",
    errno.ENETUNREACH: "host_unreachable",
}


class LinkError(ModbusConnectionError):
    """The port or socket cannot be used, and the request was not sent."""

    def __init__(self, cause: str) -> None:
        """Keep the cause, which is also the key of its translation."""
        super().__init__(cause.replace("_", " "))
        self.cause = cause

    @classmethod
    def caused_by(cls, error: BaseException) -> LinkError:
        """Name the cause that lies under a library's error."""
        inner: BaseException | None = error
        while inner is not None:
            if isinstance(inner, socket.gaierror):
                return cls("unknown_host")
            if isinstance(inner, TimeoutError):
                return cls("host_unreachable")
            if isinstance(inner, OSError) and inner.errno in _CAUSE_OF_ERRNO:
                return cls(_CAUSE_OF_ERRNO[inner.errno])
            inner = inner.__cause__ or inner.__context__
        return cls("cannot_connect")


class LinkLostError(ModbusConnectionError):
    """The link dropped while a request was on its way."""


class UnreadableReplyError(ModbusTimeoutError):
    """Bytes came, but they were not the reply."""

    def __init__(self, heard: bytes) -> None:
        """Keep the cause, which is also the key of its translation, but no bytes."""
        is_web = b"HTTP/1" in heard or b"<html" in heard.lower()
        self.cause = "web_port" if is_web else "unreadable_reply"
        super().__init__(
            "a web server answers" if is_web else "bytes come that are not the reply"
        )


class MayStillArriveError(ModbusTimeoutError):
    """A write went unanswered, and the network may yet deliver it."""


class NotSelectedError(ModbusTimeoutError):
    """An AP ASCII starter did not answer to its address, so no command was sent."""


class EchoError(ModbusProtocolError):
    """The adapter echoes requests, which the shared connection cannot take."""

    def __init__(self) -> None:
        """Name the cause and the cure, for the log."""
        super().__init__(
            "the adapter echoes every request, which the shared connection cannot"
            " handle; turn off sharing for this bus"
        )


class AmbiguousReplyError(ModbusProtocolError):
    """The reply may belong to an earlier request, so it is not used."""


class BusBusyError(ModbusError):
    """A command did not get the wire in time, and was not sent."""


class ControlDisabledError(ModbusError):
    """Writing to this unit is not allowed."""


# After one of these nobody knows whether the device carried the request out.
UNANSWERED = (
    ModbusTimeoutError,
    ModbusProtocolError,
    LinkLostError,
    GatewayPathUnavailableError,
    GatewayTargetError,
)


class Outcome(StrEnum):
    """How one request ended."""

    ANSWER = auto()
    REFUSAL = auto()
    """The unit answered with an exception code."""
    TIMEOUT = auto()
    GARBLED = auto()
    GATEWAY_ERROR = auto()
    """A gateway said that the unit did not answer."""
    ECHO = auto()
    CONNECTION_LOST = auto()
    NOT_CONNECTED = auto()

    @staticmethod
    def of(error: ModbusError) -> Outcome:
        """Return the outcome that a link's error stands for."""
        matches = (each for kind, each in _OUTCOME_OF_ERROR if isinstance(error, kind))
        return next(matches, Outcome.TIMEOUT)


_OUTCOME_OF_ERROR: tuple[tuple[type[ModbusError], Outcome], ...] = (
    (GatewayPathUnavailableError, Outcome.GATEWAY_ERROR),
    (GatewayTargetError, Outcome.GATEWAY_ERROR),
    (ModbusExceptionError, Outcome.REFUSAL),
    (EchoError, Outcome.ECHO),
    (ModbusProtocolError, Outcome.GARBLED),
    (LinkLostError, Outcome.CONNECTION_LOST),
    (LinkError, Outcome.NOT_CONNECTED),
)
