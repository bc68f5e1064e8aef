"""Ways for a master to reach the wire: a loopback TCP port or a pseudo-terminal."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
import os
from pathlib import Path
import termios
import tty

from .adapter import Adapter
from .device import LineSettings
from .faults import Fault
from .framing import Framing
from .protocols import FRAMINGS
from .wire import Wire

HOST = "127.0.0.1"
UNPLUGGED_TIME = 10.0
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
    connections: int = 0
    """How many have been accepted in all."""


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

        is_full = Fault.ONE_CLIENT in wire.faults and server.clients
        if is_full or not listener.is_serving():
            writer.transport.abort()
            return
        server.clients.add(writer)
        server.connections += 1
        task = asyncio.create_task(Adapter(wire, codec, send).converse(reader))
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
async def serve_pty(
    wire: Wire, framing: str = "rtu", link: Path | None = None
) -> AsyncIterator[Pty]:
    """Act as a serial port; after a drop it is plugged in again at the link."""
    codec = _framing(framing)
    _start_clocks(wire)
    async with AsyncExitStack() as plugged_in:
        path, converse = await plugged_in.enter_async_context(_plug(wire, codec, link))

        async def serve(converse: Callable[[], Awaitable[None]]) -> None:
            while True:
                await converse()
                await plugged_in.aclose()
                await asyncio.sleep(UNPLUGGED_TIME)
                _, converse = await plugged_in.enter_async_context(
                    _plug(wire, codec, link)
                )

        task = asyncio.create_task(serve(converse))
        try:
            yield Pty(path)
        finally:
            await _cancel({task})


@asynccontextmanager
async def _plug(
    wire: Wire, framing: Framing, link: Path | None
) -> AsyncIterator[tuple[str, Callable[[], Awaitable[None]]]]:
    """Make a pty, and yield its path and the way to serve it."""
    with ExitStack() as cleanup:
        ours, theirs = os.openpty()
        pipe = cleanup.enter_context(os.fdopen(ours, "rb", buffering=0))
        # Holding their end open too keeps ours alive between masters.
        cleanup.callback(os.close, theirs)
        tty.setraw(theirs)
        if link is not None:
            link.symlink_to(os.ttyname(theirs))  # noqa: ASYNC240
            cleanup.callback(link.unlink)

        def send(data: bytes) -> None:
            # A port that nobody reads overflows.
            with suppress(BlockingIOError):
                os.write(ours, data)

        reader = asyncio.StreamReader()
        transport, _ = await asyncio.get_running_loop().connect_read_pipe(
            lambda: asyncio.StreamReaderProtocol(reader), pipe
        )
        cleanup.callback(transport.close)
        adapter = Adapter(wire, framing, send, lambda: _pty_line(theirs, framing))
        yield str(link or os.ttyname(theirs)), partial(adapter.converse, reader)


def _framing(name: str) -> Framing:
    """Look up a framing by name."""
    if name not in FRAMINGS:
        raise ValueError(f"Unknown framing {name!r}: use {', '.join(FRAMINGS)}")
    return FRAMINGS[name]()


def _start_clocks(wire: Wire) -> None:
    """Let time begin for devices that were made outside the loop."""
    for device in wire.devices:
        device.catch_up()


def _pty_line(descriptor: int, framing: Framing) -> LineSettings:
    """Return what the master has set, except parity, which a pty does not keep."""
    settings = termios.tcgetattr(descriptor)
    _, _, control, _, _, speed, _ = settings
    # The C library fails a master's next open if the lost parity is its only change.
    settings[2] &= ~termios.CLOCAL
    termios.tcsetattr(descriptor, termios.TCSANOW, settings)
    stopbits = 2 if control & termios.CSTOPB else 1
    baudrate = TERMIOS_BAUDRATES.get(speed, int(speed))
    return LineSettings(baudrate, None, stopbits, framing.protocol)


async def _cancel(tasks: set[asyncio.Task[None]]) -> None:
    """End the tasks and wait until they are gone."""
    for task in tasks:
        task.cancel()
    if tasks:
        await asyncio.wait(tasks)
