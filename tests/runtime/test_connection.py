"""What is shown and stored of whether a device answers."""

from homeassistant.helpers.storage import Store
from homeassistant.setup import async_setup_component
import pytest

from custom_components.rs485_devices.runtime.store import SHORT_DELAYS_AN_HOUR
from simulator.om121 import Om121
from simulator.sdm630 import Sdm630
from simulator.uc3n import Uc3n

SLOWLY = {"power_interval": 30, "state_interval": 2, "reading_interval": 60}


def shown(states):
    return [state.state for state in states if state.state != "unavailable"]


@pytest.mark.parametrize("start", ["enable", "reopen", "restart"])
async def test_a_healthy_device_is_never_disconnected(rig, shared, start):
    await rig.start(Om121(), shared=shared, options=SLOWLY, settle=2)
    states = rig.record("online")
    if start == "enable":
        await rig.disable(rig.device_id())
        await rig.enable(rig.device_id())
    else:
        await getattr(rig, start)()
    assert shown(states) == ["unknown", "on"]


@pytest.mark.parametrize("fault", ["deaf_at_first", "slow_network"])
async def test_nor_behind_a_slow_gateway(rig, fault):
    await rig.start(Om121(), options=SLOWLY, settle=2)
    states = rig.record("online")
    rig.wire.faults.add(fault)
    await rig.reopen(settle=20)
    assert shown(states) == ["unknown", "on"]


async def test_nor_while_it_waits_for_its_turn(rig):
    dead, healthy = [Om121(n) for n in range(1, 6)], Om121(6)
    for meter in (*dead, healthy):
        meter.powered = False
    await rig.start(*dead, healthy, timeout=1.5, options=SLOWLY, settle=0)
    states, healthy.powered = rig.record("online", healthy), True
    await rig.wait(30)
    assert shown(states) == ["on"]
    assert {rig.state("online", meter) for meter in dead} == {"off"}


@pytest.mark.parametrize("dead", ["device", "link"])
async def test_a_device_that_is_off_soon_shows_so(rig, shared, dead):
    await rig.start(meter := Om121(), shared=shared, options=SLOWLY, settle=2)
    await rig.disable(rig.device_id())
    states, meter.powered = rig.record("online"), False
    if dead == "link":
        await rig.hang_up()
    await rig.enable(rig.device_id())
    await rig.wait(8)
    assert shown(states) == ["unknown", "off"]


@pytest.mark.parametrize("kind", [Om121, Uc3n, Sdm630])
async def test_updating_the_connection_asks_the_device(rig, hass, kind):
    assert await async_setup_component(hass, "homeassistant", {})
    await rig.start(device := kind(), settle=2)
    await rig.set_polling(False)
    await rig.wait(10)
    device.powered = False
    await rig.wait(10)
    assert rig.state("online") == "on"
    sensor = {"entity_id": rig.entity_id("online")}
    await hass.services.async_call("homeassistant", "update_entity", sensor, True)
    await rig.wait(15)
    assert rig.state("online") == "off"


async def test_after_a_crash_the_units_that_answered_go_first(rig):
    dead = Om121(1)
    await rig.start(dead, Om121(2), options=SLOWLY)
    dead.powered = False
    await rig.wait(10)
    await rig.kill()
    rig.wire.log.clear()
    await rig.boot(settle=1)
    assert rig.wire.log[0].unit_id == 2


async def test_a_unit_that_comes_and_goes_does_not_wear_the_disk(rig):
    minutes, saves = 5, Store._async_write_data.call_args_list  # noqa: SLF001
    await rig.start(meter := Om121(), options=SLOWLY)
    states = rig.record("online")
    saves.clear()
    for _ in range(minutes * 6):
        meter.powered = not meter.powered
        await rig.wait(10)
    writes = sum(save.args[0].key.endswith(rig.entry.entry_id) for save in saves)
    assert len(states) > 20
    assert minutes <= writes <= minutes + SHORT_DELAYS_AN_HOUR
