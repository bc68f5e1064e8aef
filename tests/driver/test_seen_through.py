"""A command that has begun is seen through, whatever becomes of its caller."""

import asyncio
from contextlib import suppress
import errno
from unittest.mock import patch

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.setup import async_setup_component
import pytest
from serialx.descriptor_transport import DescriptorTransport

from simulator.faults import Fault
from simulator.mcd import Mcd, State
from simulator.mck107 import Mck107
from simulator.mk22 import Mk22
from simulator.om121 import Om121
from simulator.uc3n import Uc3n
from tests.rig import fails_with


async def abandon(call, after):
    """End a call's task, as stopping its script does."""
    task = asyncio.create_task(call)
    await asyncio.sleep(after)
    assert task.cancel()
    with suppress(asyncio.CancelledError):
        await task


def stop_step(rig, device):
    return {
        "action": "rs485_devices.stop",
        "data": {"device_id": rig.device_id(device)},
    }


@pytest.mark.parametrize("delay", [0, 1])
async def test_an_automation_on_shutdown_stops_everything(rig, hass, shared, delay):
    motor, pump, meter = Mcd(1), Mck107(2), Om121(3)
    await rig.start(motor, pump, meter, shared=shared)
    await rig.set("power_threshold", 4000, meter)
    saves = []
    hass.services.async_register(
        "test", "look", lambda _: saves.append(meter.eeprom_saves)
    )
    automation = {
        "triggers": {"trigger": "homeassistant", "event": "shutdown"},
        "actions": [
            {"delay": delay},
            {"action": "switch.turn_off", "entity_id": rig.entity_id("motor", motor)},
            stop_step(rig, pump),
            {"delay": 1},
            {"action": "test.look"},
        ],
    }
    assert await async_setup_component(hass, "automation", {"automation": automation})
    await hass.async_stop()
    assert (motor.state, pump.shut_down) in {
        (State.STOPPING, True),
        (State.READY, True),
    }
    assert saves == [1]
    await asyncio.sleep(1)
    assert shared or not rig.server.clients


async def test_a_lost_stop_is_repeated_after_its_script_is_ended(rig, hass, shared):
    await rig.start(motor := Mcd(1), shared=shared)
    script = {"script": {"halt": {"sequence": stop_step(rig, motor)}}}
    assert await async_setup_component(hass, "script", script)
    rig.wire.faults.add(Fault.DEAD, times=1, writes=True)
    for action in ("turn_on", "turn_off"):
        await hass.services.async_call("script", action, {"entity_id": "script.halt"})
        await asyncio.sleep(0.2)
    await rig.wait(5)
    assert (motor.state, rig.repairs()) == (State.READY, {})


async def test_a_failure_that_nobody_hears_is_a_repair(rig, hass):
    await rig.start(Mcd(1))
    rig.wire.faults.add(Fault.DEAD, writes=True)
    await abandon(rig.act("stop"), after=0.2)
    await rig.wait(10)
    await rig.restart()
    repair = rig.repairs()["command_failed"]
    assert repair.translation_placeholders["command"] == "rs485_devices.stop"
    assert "mcd 1 did not confirm" in repair.translation_placeholders["cause"]

    assert await async_setup_component(hass, "repairs", {})
    flows = repairs_flow_manager(hass)
    form = await flows.async_init(repair.domain, data={"issue_id": repair.issue_id})
    await flows.async_configure(form["flow_id"], {})
    assert rig.repairs() == {}


async def test_a_start_during_a_soft_stop_is_withdrawn(rig, shared):
    motor = Mcd(1)
    motor.stop_time = 6
    await rig.start(motor, shared=shared)
    await rig.set("motor", False)
    await abandon(rig.set("motor", True), after=0.4)
    await rig.wait(15)
    assert rig.written() == [(1, 2), (1, 1), (1, 2)]
    assert (motor.starts, rig.repairs()) == (0, {})


async def test_a_start_that_was_not_sent_yet_is_dropped(rig):
    await rig.start(Mcd(1, running=False))
    await abandon(rig.set("motor", True), after=0.005)
    await rig.wait(5)
    assert (rig.written(), rig.repairs()) == ([], {})


async def test_a_start_waits_for_the_stop_before_it(rig):
    await rig.start(pump := Mck107(1))
    rig.wire.faults.add(Fault.BUSY, times=1, writes=True)
    await abandon(rig.act("stop"), after=0.06)
    await rig.set("pumping", True)
    await rig.wait(5)
    assert (pump.shut_down, rig.repairs()) == (False, {})


@pytest.mark.parametrize("is_read_first", [True, False])
@pytest.mark.parametrize("is_killed", [True, False])
async def test_an_unconfirmed_shutdown_is_watched(rig, is_read_first, is_killed):
    await rig.start(pump := Mck107(1))
    rig.wire.faults.add(Fault.LOST_REPLY)
    with fails_with("outcome_unknown"):
        await rig.act("stop")
    assert (pump.shut_down, rig.repairs()) == (True, {})
    if is_killed:
        await rig.restart()
    if is_read_first:
        rig.wire.faults.clear()
        await rig.wait(20)
        assert rig.repairs() == {}
    pump.power_cycle()
    rig.wire.faults.clear()
    await rig.wait(20)
    assert list(rig.repairs()) == ["shutdown_lapsed"]


async def test_an_intent_is_on_disk_before_its_command_is_sent(rig, hass_storage):
    await rig.start(pump := Mck107(1))
    stored, write = [], pump.write_register

    def look_and_write(*request):
        data = hass_storage[f"rs485_devices.{rig.entry.entry_id}"]["data"]
        stored.append(data[rig.subentry_id()]["shut_down"])
        write(*request)

    pump.write_register = look_and_write
    await rig.act("stop")
    await rig.set("pumping", True)
    assert stored == [True, False]


async def test_a_stop_that_surely_failed_leaves_no_intent(rig):
    await rig.start(Mck107(1))
    rig.wire.faults.add(Fault.DEAD, writes=True)
    with fails_with("reply_lost"):
        await rig.act("stop")
    await rig.wait(5)
    assert rig.repairs() == {}


async def test_an_adapter_that_raises_as_it_is_pulled(rig, shared):
    motor, absent = Mcd(1), Mck107(2)
    absent.powered = False
    await rig.start(motor, absent, pty=True, shared=shared)
    error = OSError(errno.EIO, "Input/output error")
    with patch.object(DescriptorTransport, "write", side_effect=error):
        with fails_with("outcome_unknown"):
            await rig.act("stop", motor)
        await rig.wait(20)
    absent.powered = True
    await rig.wait(20)
    assert (rig.state("motor", motor), rig.state("pumping", absent)) == ("on", "on")


async def test_no_error_ends_the_search_for_a_device(rig, caplog):
    (pump := Mck107(1)).powered = False
    await rig.start(pump)
    with patch.object(asyncio.selector_events._SelectorSocketTransport, "write") as w:  # noqa: SLF001
        w.side_effect = RuntimeError("a library's bug")
        await rig.wait(10)
    assert "a library's bug" in caplog.text
    pump.powered = True
    await rig.wait(20)
    assert rig.state("pumping") == "on"


async def test_an_automation_does_not_inherit_its_trigger_s_deadline(rig, hass):
    motor, pump = Mcd(1, running=False), Mck107(2)
    await rig.start(motor, pump)
    automation = {
        "triggers": {"trigger": "state", "entity_id": rig.entity_id("motor", motor)},
        "actions": [
            {"delay": 5},
            {
                "action": "number.set_value",
                "entity_id": rig.entity_id("dry_run_delay", pump),
                "data": {"value": 7},
            },
        ],
    }
    assert await async_setup_component(hass, "automation", {"automation": automation})
    await rig.set("motor", True, motor)
    await rig.wait(8)
    assert float(rig.state("dry_run_delay", pump)) == 7


async def test_a_start_is_withdrawn_only_by_a_stop_that_was_acknowledged(rig, shared):
    motor = Mcd(1)
    motor.stop_time = 30
    await rig.start(motor, shared=shared)
    await rig.set("motor", False)
    starting = asyncio.create_task(rig.set("motor", True))
    await asyncio.sleep(0.5)
    rig.wire.faults.add(Fault.DEAD, writes=True)
    with fails_with("mcd_start_not_withdrawn"):
        await starting
    with fails_with("reply_lost"):
        await rig.act("stop")
    rig.wire.faults.clear()
    await rig.act("stop")
    await rig.wait(40)
    assert motor.starts == 0


async def test_outputs_that_are_blocked_as_the_device_is_removed(rig, all_entities):
    await rig.start(turbine := Mk22(1), settle=10)
    rig.wire.faults.add(Fault.LOST_REPLY, times=1, writes=True)
    blocking = asyncio.create_task(rig.set("block_outputs", True))
    await asyncio.sleep(0.3)
    await rig.disable(rig.device_id())
    await blocking
    assert (turbine.blocked, list(rig.repairs())) == (True, ["protection_blocked"])


@pytest.mark.parametrize("framing", ["rtu", "ap_ascii"])
async def test_a_command_that_never_went_out_is_not_called_uncertain(rig, framing):
    is_starter = framing == "ap_ascii"
    await rig.start(Mcd(1) if is_starter else Uc3n(), framing=framing)
    rig.wire.faults.add(Fault.LOST_REPLY)
    with fails_with("no_answer"):
        await rig.set("motor" if is_starter else "channel_1_lubricate", not is_starter)
    assert rig.written() == []
