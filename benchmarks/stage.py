"""A Home Assistant process that starts with its buses already configured."""

from collections import deque
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass
import json
from pathlib import Path
import sqlite3
import time
from typing import NamedTuple

import psutil

from simulator.demo.client import Client, Json, onboard
from simulator.demo.home_assistant import (
    DOMAIN,
    HomeAssistantProcess,
    run_home_assistant,
)
from simulator.demo.plant import Unit
from simulator.server import TcpServer, serve_tcp
from simulator.wire import Wire

BAUDRATE, TURNAROUND = 9600, 0.005
EPOCH = "1970-01-01T00:00:00+00:00"


class Usage(NamedTuple):
    """What a process has used, at a moment on the monotonic clock."""

    time: float
    cpu_seconds: float
    megabytes: float

    def cpu_percent_since(self, earlier: Usage) -> float:
        """Return the share of one core that was used in between."""
        used = self.cpu_seconds - earlier.cpu_seconds
        return 100 * used / (self.time - earlier.time)


class Row(NamedTuple):
    """A row of the recorder's table of states, timed on the monotonic clock."""

    time: float
    entity_id: str
    state: str


@dataclass(frozen=True)
class Stage:
    """A running Home Assistant, watched from outside at no cost to it."""

    home_assistant: HomeAssistantProcess
    client: Client

    def usage(self) -> Usage:
        """Return the CPU time of all its threads, and its resident memory."""
        process = psutil.Process(self.home_assistant.pid)
        cpu = process.cpu_times()
        resident = process.memory_info().rss / 1e6
        return Usage(time.monotonic(), cpu.user + cpu.system, resident)

    async def stop_and_read_recorder(self) -> list[Row]:
        """Shut it down, which commits the last rows, and return them all in order."""
        await self.home_assistant.stop()
        path = self.home_assistant.config_dir / "home-assistant_v2.db"
        with closing(sqlite3.connect(path)) as database:
            rows = database.execute(
                "SELECT last_updated_ts - ?, states_meta.entity_id, state FROM states"
                " JOIN states_meta USING (metadata_id) ORDER BY last_updated_ts",
                [time.time() - time.monotonic()],
            )
            return [Row(*row) for row in rows]


@asynccontextmanager
async def run_stage(
    files: Mapping[str, str], integration: Path
) -> AsyncIterator[Stage]:
    """Run Home Assistant with these files in its configuration folder."""
    async with (
        run_home_assistant(integration=integration, files=files) as home_assistant,
        onboard(home_assistant.url) as client,
    ):
        for entry in await client.command("config_entries/get", domain=DOMAIN):
            if entry["state"] not in {"loaded", "setup_in_progress"}:
                raise home_assistant.failure(f"A bus is {entry['state']}")
        yield Stage(home_assistant, client)


@asynccontextmanager
async def serve_units(units: Sequence[Unit]) -> AsyncIterator[tuple[Wire, TcpServer]]:
    """Put units on a wire that logs everything, behind a serial server."""
    wire = Wire((u.device for u in units), baudrate=BAUDRATE, turnaround=TURNAROUND)
    wire.log = deque()
    async with serve_tcp(wire) as server:
        yield wire, server


def subentry_id(server: TcpServer, unit_id: int) -> str:
    """Return the id under which a unit is stored."""
    return f"port{server.port}unit{unit_id}"


def stored_buses(
    buses: Sequence[tuple[TcpServer, Sequence[Unit]]], *, shared: bool = False
) -> dict[str, str]:
    """Return the file that adding these buses with the default options would leave."""
    entries = [_entry(server, units, shared) for server, units in buses]
    key = "core.config_entries"
    store = {"key": key, "version": 1, "minor_version": 5, "data": {"entries": entries}}
    return {f".storage/{key}": json.dumps(store)}


def _entry(server: TcpServer, units: Sequence[Unit], shared: bool) -> Json:
    return {
        "entry_id": f"port{server.port}",
        "domain": DOMAIN,
        "title": f"Bus {server.port}",
        "data": {
            "type": "serial_server",
            "host": server.host,
            "port": server.port,
            "protocol": "rtu",
            "baudrate": BAUDRATE,
            "parity": "none",
            "stopbits": 2,
            "timeout": 0.5,
            "shared": shared,
        },
        "subentries": [
            {
                "subentry_id": subentry_id(server, unit.device.unit_id),
                "subentry_type": "device",
                "title": unit.name,
                "unique_id": str(unit.device.unit_id),
                "data": unit.config,
            }
            for unit in units
        ],
        "source": "user",
        **dict.fromkeys(("version", "minor_version"), 1),
        **dict.fromkeys(("created_at", "modified_at"), EPOCH),
        **dict.fromkeys(("disabled_by", "unique_id")),
        **dict.fromkeys(("pref_disable_new_entities", "pref_disable_polling"), False),
        **{name: {} for name in ("options", "discovery_keys")},
    }
