"""Gateways and adapters that echo, drop, wedge or are unplugged."""

import asyncio
from functools import partial

from homeassistant.data_entry_flow import FlowResultType
import pytest

from simulator.faults import Fault
from simulator.mck107 import Mck107
from simulator.models import MODELS
from simulator.om121 import Om121
from simulator.sdm630 import Sdm630
from simulator.server import UNPLUGGED_TIME, serve_pty
from tests.flows.test_device_flow import add


@pytest.mark.parametrize("framing", ["rtu", "ascii"])
async def test_an_echo_works_on_our_own_link(plant, rig, framing):
    await plant.start(framing=framing)
    plant.faults.add(Fault.ECHO)
    await rig.wait(15)
    assert (plant.wrong, plant.flapped, plant.log()) == (set(), set(), ([], 0))
    await rig.set("motor", False, plant.starter)
    await rig.set("channel_1_lubricate", True, plant.oiler)
    await rig.set("channel_1_setpoint_1", 0.5, plant.turbine)
    assert len(rig.wire.writes) == 4


@pytest.mark.parametrize(
    ("name", "framing"), [("meter", "ascii"), ("turbine", "rtu"), ("oiler", "rtu")]
)
async def test_an_echo_is_named_on_the_shared_link(plant, rig, name, framing):
    device = getattr(plant, name)
    await plant.start(device, shared=True, framing=framing)
    plant.faults.add(Fault.ECHO)
    await rig.wait(60)
    model = plant.rig.entry.subentries[rig.subentry_id()].data["model"]
    rig.wire.devices.append(type(device)(9))
    assert (await add(rig, model=model, unit_id=9))["errors"] == {"base": "echo"}
    await plant.recovers(25)
    await rig.wait(10)
    (down,), ups = plant.log()
    assert ("echoes every request" in down, ups) == (True, 1)


@pytest.mark.parametrize("model", MODELS)
async def test_an_echo_is_named_for_the_first_device(rig, model):
    await rig.start(shared=True, settle=0)
    rig.wire.faults.add(Fault.ECHO)
    rig.wire.devices.append(MODELS[model](9))
    assert (await add(rig, model=model, unit_id=9))["errors"] == {"base": "echo"}


async def test_a_gateway_that_keeps_hanging_up(plant, rig, shared):
    await plant.start(plant.meter, plant.pump, plant.starter, shared=shared)
    plant.faults.add(Fault.DROP)
    await rig.wait(60)
    await plant.recovers(20)
    (down,), ups = plant.log()
    assert (down.startswith("The bus at"), ups) == (True, 1)


async def test_a_pulled_cable(plant, rig, shared):
    await plant.start(plant.meter, plant.pump, plant.starter, shared=shared)
    rig.wire.cable_pulled = True
    await rig.wait(90)
    assert plant.flapped == set(plant.devices)
    rig.wire.cable_pulled = False
    await plant.recovers()
    downs, ups = plant.log()
    assert len(downs) == ups == 3


@pytest.mark.parametrize("link", [{}, {"shared": True}, {"pty": True}], ids=str)
@pytest.mark.parametrize("others", [0, 12])
async def test_with_the_cable_pulled_all_say_so_within_ten_seconds(rig, link, others):
    devices = [Om121(1), Sdm630(2), *(Mck107(3 + n) for n in range(others))]
    await rig.start(*devices, settle=40, **link)
    assert {rig.state("online", device) for device in devices} == {"on"}
    rig.wire.cable_pulled = True
    await rig.wait(10)
    assert {rig.state("online", device) for device in devices} == {"off"}


@pytest.mark.parametrize("count", [1, 4, 20])
async def test_a_device_that_is_seldom_polled_is_asked_before_an_outage(rig, count):
    meters, seldom = [Om121(2 + n) for n in range(count)], Sdm630(1)
    await rig.start(*meters, seldom, settle=61)
    shown = rig.record("online", seldom)
    for meter in meters:
        meter.powered = False
    await rig.wait(30)
    assert shown == []
    assert "off" in {rig.state("online", meter) for meter in meters}


async def test_a_gateway_that_somebody_else_has_taken(plant, rig, shared):
    await plant.start(plant.meter, plant.pump, plant.starter, shared=shared)
    plant.faults.add(Fault.ONE_CLIENT)
    await rig.unload()
    await rig.wait(1)
    _, rival = await asyncio.open_connection("127.0.0.1", rig.server.port)
    await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    await rig.wait(60)
    errors = (await add(rig, unit_id=9))["errors"]
    rival.close()
    assert errors["base"] in ("connection_lost", "cannot_connect")
    await plant.recovers(25)
    downs, ups = plant.log()
    assert len(downs) == ups == 1, downs


@pytest.mark.parametrize("fault", [None, Fault.DROP, Fault.WEDGE])
async def test_one_client_is_enough_for_flows_and_reloads(plant, rig, shared, fault):
    await plant.start(plant.meter, plant.pump, plant.starter, shared=shared)
    plant.faults.add(Fault.ONE_CLIENT)
    rig.wire.devices.append(Om121(9))
    if fault:
        plant.faults.add(fault, times=1, unit_id=9)
    result = await add(rig, unit_id=9)
    assert result.get("errors") is None
    assert result["type"] is FlowResultType.CREATE_ENTRY
    for delay in (0, 0.02, 0.3, 1):
        if fault:
            plant.faults.add(fault, times=1)
        await rig.wait(delay)
        await rig.reopen(settle=delay)
    await plant.recovers(20)
    assert len(rig.server.clients) == 1
    downs, ups = plant.log()
    assert len(downs) == ups <= 1


async def test_an_adapter_unplugged_mid_reply(
    plant, rig, shared, tmp_path, monkeypatch
):
    monkeypatch.setattr(
        "tests.rig.serve_pty", partial(serve_pty, link=tmp_path / "tty")
    )
    await plant.start(plant.meter, plant.pump, plant.starter, shared=shared, pty=True)
    plant.faults.add(Fault.DROP, times=1)
    await rig.wait(UNPLUGGED_TIME)
    assert plant.flapped == set(plant.devices)
    await plant.recovers(20)
    (down,), ups = plant.log()
    assert (down.startswith("The bus at"), ups) == (True, 1)
