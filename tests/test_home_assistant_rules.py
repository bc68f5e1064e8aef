"""What hassfest requires of the manifest, and the private names that we lean on."""

import ast
import asyncio
import json
from pathlib import Path
import re
from unittest.mock import patch

from homeassistant.components.modbus import async_get_temporary_unit
from homeassistant.const import Platform
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.storage import Store
from modbus_connection import ModbusTcpParams
from modbus_connection.tmodbus import TmodbusUnit
import pytest
import serialx

from custom_components import rs485_devices
from custom_components.rs485_devices.bus import shared_unit
from simulator.mcd import Mcd, State
from tests.rig import fails_with

SOURCE = Path(rs485_devices.__file__).parent
NODES = [
    node
    for file in SOURCE.rglob("*.py")
    for node in ast.walk(ast.parse(file.read_text()))
]
# Of those that hassfest lets any integration import, the ones that we use.
NEED_NO_LISTING = {*Platform, "frontend", "panel_custom", "websocket_api"}


def test_every_imported_integration_is_in_the_manifest():
    modules = [
        f"{getattr(node, 'module', None)}.{name.name}".removeprefix("None.")
        for node in NODES
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in node.names
    ]
    imported = {
        module.split(".")[2]
        for module in modules
        if module.startswith("homeassistant.components.")
    }
    manifest = json.loads((SOURCE / "manifest.json").read_text())
    listed = {*manifest["dependencies"], *manifest["after_dependencies"]}
    own_platforms = {file.stem for file in SOURCE.glob("*.py")}
    assert "http" in imported
    assert imported - listed - own_platforms - NEED_NO_LISTING == set()


@pytest.fixture
async def owners(rig, hass):
    """Return each private name with the live object that must have it."""
    await rig.serve(Mcd(1), framing="modbus_tcp")
    port, loop = rig.server.port, asyncio.get_running_loop()
    transport, _ = await serialx.create_serial_connection(
        loop, asyncio.Protocol, f"socket://127.0.0.1:{port}", baudrate=9600
    )
    params = ModbusTcpParams(host="127.0.0.1", port=port)
    async with async_get_temporary_unit(hass, params, 1) as unit:
        await unit.read_holding_registers(2, 1)
        connection = getattr(unit, "_conn", None)
        client = getattr(connection, "_client", None)
        layer = getattr(client, "transport", None)
        yield {
            "_conn": [unit],
            "_client": [TmodbusUnit, connection],
            "_timeout": [connection],
            "base_transport": [layer],
            "_transport": [getattr(layer, "base_transport", None)],
            "_tcp_transport": [transport],
            "_async_write_data": [Store],
            "_async_write_ha_state": [Entity],
            "_cached_friendly_name": [Entity],
            "_context": [Entity],
        }
    transport.close()
    await asyncio.sleep(1)


async def test_each_private_name_is_there_and_in_the_architecture_page(owners):
    page = (SOURCE.parents[1] / "docs" / "architecture.md").read_text()
    table = re.search(r"## Private names(.*?)\n## ", page, re.DOTALL)[1]
    assert set(re.findall(r"^\| `(\w+)`", table, re.MULTILINE)) == owners.keys()
    assert [n for n in owners if not all(hasattr(o, n) for o in owners[n])] == []


async def test_without_the_private_names_nothing_starts_but_all_stops(rig):
    with patch.object(shared_unit, "TmodbusUnit", type("Renamed", (), {})):
        await rig.start(motor := Mcd(1), shared=True, settle=15)
    assert list(rig.repairs()) == ["bus_may_repeat"]
    await rig.act("stop")
    await rig.wait(5)
    with fails_with("start_may_repeat"):
        await rig.set("motor", True)
    assert (motor.state, rig.written()) == (State.READY, [(1, 2)])
