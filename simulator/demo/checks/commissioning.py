"""Check a backup and a change of address, on the shared connection."""

from typing import Any

from simulator.demo.home_assistant import DOMAIN
from simulator.demo.plant import METER
from simulator.demo.provisioning import BUS_FLOWS
from simulator.demo.session import Demo
from simulator.demo.waiting import DemoError, wait_until
from simulator.om121 import Om121
from simulator.om121_tables import POWER_LIMIT

from .expect import expect_state, passed

NEW_UNIT, OTHER_LIMIT = 11, 13000


async def check_commissioning(demo: Demo) -> None:
    """Share the bus, undo a change with a backup, and move the meter."""
    meter = next(unit.device for unit in demo.plant if unit.name == METER)
    assert isinstance(meter, Om121)
    installed, client = demo.devices[METER], demo.client

    async def act(action: str, **fields: Any) -> Any:
        result = await client.command(
            "call_service",
            domain=DOMAIN,
            service=action,
            service_data={"device_id": installed.device_id, **fields},
            return_response=True,
        )
        return result["response"]

    backup = await act("export_settings")
    meter.ram[POWER_LIMIT] = OTHER_LIMIT
    await _share(demo)
    await expect_state(client, installed.entity_ids["power_threshold"], OTHER_LIMIT)
    await act("import_settings", backup=backup)
    if meter.ram[POWER_LIMIT] != backup["settings"]["power_threshold"]:
        raise DemoError("The backup did not bring the threshold back.")
    passed(f"{METER}: a backup is restored over the shared connection")

    await act("set_communication", unit_id=NEW_UNIT)
    meter.ram[POWER_LIMIT] = OTHER_LIMIT
    await expect_state(client, installed.entity_ids["power_threshold"], OTHER_LIMIT)
    if meter.unit_id != NEW_UNIT:
        raise DemoError("The meter kept its address.")
    passed(f"{METER}: moves to a new address, and keeps its entities")


async def _share(demo: Demo) -> None:
    client, connections = demo.client, demo.server.connections
    flow = await client.post(BUS_FLOWS, {"handler": DOMAIN, "entry_id": demo.entry_id})
    path = f"{BUS_FLOWS}/{flow['flow_id']}"
    await client.post(path, {"next_step_id": "serial_server"})
    await client.post(
        path, {"host": demo.server.host, "port": demo.server.port, "shared": True}
    )
    await wait_until(lambda: demo.server.connections > connections, "a new connection")
