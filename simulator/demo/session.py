"""Start the simulator and Home Assistant, and join them."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from simulator.server import TcpServer, serve_tcp
from simulator.wire import Wire

from .client import Client, onboard
from .home_assistant import INTEGRATION, HomeAssistantProcess, run_home_assistant
from .plant import Unit
from .provisioning import InstalledDevice, add_bus, find_device


@dataclass(frozen=True)
class Demo:
    """A running demo, seen from both ends of the wire."""

    plant: list[Unit]
    wire: Wire
    server: TcpServer
    home_assistant: HomeAssistantProcess
    client: Client
    entry_id: str
    devices: dict[str, InstalledDevice]
    """By the name of the unit."""


@asynccontextmanager
async def run_demo(
    plant: list[Unit],
    port: int = 0,
    furnish: Callable[[Demo], Awaitable[None]] | None = None,
    integration: Path = INTEGRATION,
    bare_python: Path | None = None,
) -> AsyncIterator[Demo]:
    """Run a plant behind a Home Assistant that has been set up for it.

    `furnish` runs before the wait for the devices, which a reload would start over.
    """
    wire = Wire([unit.device for unit in plant], baudrate=9600)
    async with (
        serve_tcp(wire, framing="rtu") as server,
        run_home_assistant(
            port, integration, bare_python=bare_python
        ) as home_assistant,
        onboard(home_assistant.url) as client,
    ):
        entry_id = await add_bus(client, server.host, server.port, plant)
        demo = Demo(plant, wire, server, home_assistant, client, entry_id, {})
        if furnish:
            await furnish(demo)
        for unit in plant:
            demo.devices[unit.name] = await find_device(client, entry_id, unit)
        yield demo
