"""A start that the network holds back, until after its caller was told it failed."""

import asyncio

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator.faults import Fault
from simulator.mcd import Mcd
from tests.rig import fails_with


@pytest.fixture(params=["rtu", "modbus_tcp", "socket://"])
async def starter(request, rig, shared):
    is_url = request.param == "socket://"
    starter = Mcd(running=False)
    await rig.start(starter, shared=shared, framing="rtu" if is_url else request.param)
    if is_url:
        data = {k: v for k, v in rig.entry.data.items() if k not in ("host", "port")}
        port = {"type": "serial", "device": f"socket://127.0.0.1:{rig.server.port}"}
        rig.hass.config_entries.async_update_entry(rig.entry, data=data | port)
        await rig.wait(3)
    rig.wire.faults.add(Fault.HELD_REQUEST, times=1, writes=True)
    return starter


async def test_a_failed_start_never_arrives(rig, starter):
    with pytest.raises(HomeAssistantError):
        await rig.set("motor", True)
    await rig.wait(8)
    assert (rig.wire.faults.struck.total(), starter.starts) == (1, 0)


async def test_nor_does_one_whose_caller_gave_up(rig, starter):
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(rig.set("motor", True), 0.3)
    await rig.wait(8)
    assert (rig.wire.faults.struck.total(), starter.starts) == (1, 0)


async def test_the_error_warns_where_it_cannot_be_taken_back(rig, monkeypatch):
    # As on a link that has no socket of ours, such as an ESPHome proxy.
    monkeypatch.setattr(
        "custom_components.rs485_devices.bus.shared_unit._WAY_TO_TRANSPORT", ("gone",)
    )
    await rig.start(Mcd(running=False), shared=True)
    rig.wire.faults.add(Fault.HELD_REQUEST, times=1, writes=True)
    with fails_with("may_still_arrive"):
        await rig.set("motor", True)
