"""The byte stream to the wire: a serial port or a TCP socket."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
import termios
from typing import cast, override

from modbus_connection import ModbusTimeoutError
import serialx

from .health.trust import Trust
from .line import Line
from .request import LONGEST_FRAME
from .tcp_reset import reset_on_close
from .transport_errors import LinkError, LinkLostError, UnreadableReplyError

CONNECT_TIMEOUT = 3.0
# A gateway that takes one client refuses the next until it has seen the last one go.
HANG_UP_TIME = 0.05
# Room for an echo and a reply, so that noise cannot fill memory.
BUFFER_LIMIT = 2 * LONGEST_FRAME
# A reply whose pieces come no further apart than this gets up to a timeout more.
_PIECE_GAP = 0.15


@dataclass(slots=True)
class _Exchange:
    """A frame that was sent and waits for its answer."""

    unit_id: int
    frame: bytes
    find_reply: Callable[[bytes], bytes | None]
    is_mirrored: bool
    reply: asyncio.Future[bytes]
    heard: bytes = b""
    echoed: bool = False
    timer: asyncio.TimerHandle | None = None


class Port(asyncio.Protocol):
    """Sends a frame and picks its reply out of whatever comes back."""

    def __init__(self, line: Line, trust: Trust) -> None:
        """Prepare the port without opening it."""
        self._line = line
        self._trust = trust
        self._loop = asyncio.get_running_loop()
        self._transport: asyncio.Transport | None = None
        self._closed: asyncio.Future[None] | None = None
        self._pending: _Exchange | None = None
        self._sent = b""
        self.quiet_since = 0.0

    @property
    def is_open(self) -> bool:
        """Whether frames can be sent."""
        return self._transport is not None

    async def open(self) -> None:
        """Open the port, or raise a LinkError that names the cause."""
        line = self._line
        # The last transport must have reported its end, or that would hit the new one.
        await self.close()
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT):
                if line.host is not None:
                    await self._loop.create_connection(
                        lambda: self, line.host, line.port
                    )
                else:
                    await serialx.create_serial_connection(
                        self._loop,
                        lambda: self,
                        line.device,
                        baudrate=line.baudrate,
                        parity=serialx.Parity(line.parity.letter),
                        stopbits=serialx.StopBits(line.stopbits),
                        byte_size=line.bytesize,
                    )
        except (OSError, ValueError, termios.error, serialx.SerialException) as err:
            await self.close()
            # The library's message may quote the URL, with its key.
            raise LinkError.caused_by(err) from None

    async def close(self) -> bool:
        """Close the port, and return whether all unsent bytes were discarded."""
        is_dropped = True
        if (transport := self._transport) is not None:
            self._transport = None
            is_dropped = not self._line.is_networked or reset_on_close(transport)
            transport.abort()
            if self._line.is_networked:
                await asyncio.sleep(HANG_UP_TIME)
        if self._closed is not None:
            await asyncio.shield(self._closed)
        return is_dropped

    def send(self, frame: bytes) -> None:
        """Send a frame that gets no reply."""
        if self._transport is None:
            raise LinkError("cannot_connect")
        try:
            self._transport.write(frame)
        except OSError, serialx.SerialException:
            # An unplugged adapter raises before it reports the lost connection.
            transport, self._transport = self._transport, None
            transport.abort()
            raise LinkLostError("connection lost") from None
        self._sent = frame
        self.quiet_since = self._loop.time() + len(frame) * self._line.character_time

    async def ask(
        self,
        frame: bytes,
        find_reply: Callable[[bytes], bytes | None],
        timeout: float,
        *,
        unit_id: int = 0,
        is_mirrored: bool = False,
    ) -> bytes:
        """Send a frame and return the first reply that find_reply recognises."""
        pending = _Exchange(
            unit_id, frame, find_reply, is_mirrored, self._loop.create_future()
        )
        self.send(frame)
        self._pending = pending
        due = self._loop.time() + timeout
        pending.timer = self._loop.call_at(due, self._expire, pending, due)
        try:
            return await pending.reply
        finally:
            pending.timer.cancel()
            self._pending = None

    @override
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """Take the transport into use."""
        self._transport = cast(asyncio.Transport, transport)
        self._closed = self._loop.create_future()

    @override
    def connection_lost(self, exc: Exception | None) -> None:
        """Fail the request that was on its way."""
        self._transport = None
        if self._closed is not None and not self._closed.done():
            self._closed.set_result(None)
        # A web server hangs up after its answer.
        unreadable = UnreadableReplyError(self._pending.heard if self._pending else b"")
        is_web = unreadable.cause == "web_port"
        self._fail(unreadable if is_web else LinkLostError("connection lost"))

    @override
    def data_received(self, data: bytes) -> None:
        """Look for the awaited reply, and for frames that nobody waits for."""
        self.quiet_since = self._loop.time()
        if (pending := self._pending) is None or pending.reply.done():
            self._trust.note_bytes(data.replace(self._sent, b""))
            return
        pending.heard = (pending.heard + data)[-BUFFER_LIMIT:]
        if not self._is_past_echo(pending):
            return
        if (reply := pending.find_reply(pending.heard)) is not None:
            if not pending.echoed:
                self._trust.note_echo(False)
            self._trust.note_accepted(
                pending.unit_id, pending.frame, reply, pending.heard
            )
            pending.reply.set_result(reply)

    def _is_past_echo(self, pending: _Exchange) -> bool:
        """Strip the adapter's echo, and return whether the reply may follow.

        Only a read can show that the adapter echoes, and every unit is read
        before it is written.
        """
        if pending.echoed or (pending.is_mirrored and not self._trust.echoes):
            return True
        _, echo, rest = pending.heard.partition(pending.frame)
        if not echo:
            return not pending.is_mirrored
        pending.heard, pending.echoed = rest, True
        self._trust.note_echo(True)
        return True

    def _expire(self, pending: _Exchange, due: float) -> None:
        """Time the request out, or extend its deadline while bytes still arrive."""
        until = min(self.quiet_since + _PIECE_GAP, due + self._line.timeout)
        if pending.heard and until > self._loop.time() + self._line.character_time:
            pending.timer = self._loop.call_at(until, self._expire, pending, due)
        elif pending.heard:
            self._fail(UnreadableReplyError(pending.heard))
        else:
            self._fail(ModbusTimeoutError("no answer"))

    def _fail(self, error: Exception) -> None:
        if self._pending is not None and not self._pending.reply.done():
            self._pending.reply.set_exception(error)
