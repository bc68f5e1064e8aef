"""Ways for a master to reach the wire: a loopback TCP port or a pseudo-terminal."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field
import os
import termios
import tty

from .device import LineSettings
from .framing import FRAMINGS, Framing
from .wire import Wire

HOST = "127.0.0.1"
CHUNK_SIZE = 1024
# A request whose next byte takes longer than this was cut short.
FRAME_TIMEOUT = 1.0
TERMIOS_BAUDRATES = {
    getattr(termios, name): int(name[1:])
    for name in dir(termios)
    if name.startswith("B") and name[1:].isdigit()
}


@dataclass(slots=True)
class TcpServer:
    """A listening port and its open connections."""

    port: int
    host: str = HOST
    clients: set[asyncio.StreamWriter] = field(default_factory=set)


@dataclass(frozen=True, slots=True)
class Pty:
    """A pseudo-terminal that a master opens as its serial port."""

    path: str


@asynccontextmanager
async def serve_tcp(
    wire: Wire, framing: str = "rtu", port: int = 0
) -> AsyncIterator[TcpServer]:
    """Act as a serial server or Modbus TCP gateway; port 0 picks a free one."""
    codec = _framing(framing)
    server = TcpServer(port)
    tasks: set[asyncio.Task[None]] = set()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        def send(data: bytes) -> None:
            if not writer.is_closing():
                writer.write(data)

        def hang_up(task: asyncio.Task[None]) -> None:
            tasks.discard(task)
            server.clients.discard(writer)
            writer.transport.abort()

        if not listener.is_serving():
            writer.transport.abort()
            return
        server.clients.add(writer)
        task = asyncio.create_task(_converse(wire, codec, reader, send))
        tasks.add(task)
        task.add_done_callback(hang_up)

    # asyncio sets TCP_NODELAY on every connection that it accepts.
    listener = await asyncio.start_server(accept, HOST, port, start_serving=False)
    server.port = listener.sockets[0].getsockname()[1]
    try:
        _start_clocks(wire)
        await listener.start_serving()
        yield server
    finally:
        listener.close()
        await _cancel(tasks)
        await listener.wait_closed()


@asynccontextmanager
async def serve_pty(wire: Wire, framing: str = "rtu") -> AsyncIterator[Pty]:
    """Act as a serial port with the devices behind it."""
    codec = _framing(framing)
    with ExitStack() as cleanup:
        ours, theirs = os.openpty()
        pipe = cleanup.enter_context(os.fdopen(ours, "rb", buffering=0))
        # Holding their end open too keeps ours alive between masters.
        cleanup.callback(os.close, theirs)
        tty.setraw(theirs)

        def send(data: bytes) -> None:
            # A port that nobody reads overflows.
            with suppress(BlockingIOError):
                os.write(ours, data)

        reader = asyncio.StreamReader()
        transport, _ = await asyncio.get_running_loop().connect_read_pipe(
            lambda: asyncio.StreamReaderProtocol(reader), pipe
        )
        cleanup.callback(transport.close)
        _start_clocks(wire)
        task = asyncio.create_task(
            _converse(wire, codec, reader, send, lambda: _pty_line(theirs, codec))
        )
        try:
            yield Pty(os.ttyname(theirs))
        finally:
            await _cancel({task})


async def _converse(
    wire: Wire,
    framing: Framing,
    reader: asyncio.StreamReader,
    send: Callable[[bytes], None],
    line: Callable[[], LineSettings | None] = lambda: None,
) -> None:
    """Answer one master's requests, in order, until it hangs up."""
    loop = asyncio.get_running_loop()
    pending = b""
    with suppress(ConnectionError):
        while True:
            waiting_since = loop.time()
            if not (chunk := await reader.read(CHUNK_SIZE)):
                return
            if loop.time() - waiting_since > FRAME_TIMEOUT:
                pending = b""
            pending = pending[-framing.max_size :] + chunk
            while found := framing.find(pending):
                request, end = found
                pending = pending[end:]
                if reply := await wire.transact(request, framing, line()):
                    send(framing.wrap(reply))


def _framing(name: str) -> Framing:
    """Look up a framing by name."""
    if name not in FRAMINGS:
        raise ValueError(f"Unknown framing {name!r}: use {', '.join(FRAMINGS)}")
    return FRAMINGS[name]


def _start_clocks(wire: Wire) -> None:
    """Let time begin for devices that were made outside the loop."""
    for device in wire.devices:
        device.catch_up()


def _pty_line(descriptor: int, framing: Framing) -> LineSettings:
    """Return what the master has set, except parity, which a pty does not keep."""
    _, _, control, _, _, speed, _ = termios.tcgetattr(descriptor)
    stopbits = 2 if control & termios.CSTOPB else 1
    baudrate = TERMIOS_BAUDRATES.get(speed, int(speed))
    return LineSettings(baudrate, None, stopbits, framing.protocol)


async def _cancel(tasks: set[asyncio.Task[None]]) -> None:
    """End the tasks and wait until they are gone."""
    for task in tasks:
        task.cancel()
    if tasks:
        await asyncio.wait(tasks)
