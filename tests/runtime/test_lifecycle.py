"""A change to one part of a bus leaves the other parts alone."""

import asyncio
from itertools import pairwise
from unittest.mock import patch

from homeassistant.components.modbus.connection import async_get_connection_info
from homeassistant.config_entries import RELOAD_AFTER_UPDATE_DELAY, ConfigEntryDisabler
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
import pytest

from simulator.om121 import Om121
from tests.backup import devices
from tests.commissioning.common import add, configured, scan
from tests.rig import complaints, fails_with

POWER, THRESHOLD = 19, 107
PAST_THE_RELOAD = RELOAD_AFTER_UPDATE_DELAY + 2
SLOWLY = {"power_interval": 5, "state_interval": 2}


def polled(rig):
    return {request.unit_id for request in rig.wire.log}


async def outlives_the_reload(rig):
    """Wait for Home Assistant's own reload, which must keep the bus running."""
    before = rig.entry.runtime_data
    await rig.wait(PAST_THE_RELOAD)
    assert rig.entry.runtime_data is not before
    assert (rig.entry.runtime_data.bus, before.bus.is_closed) == (before.bus, False)


@pytest.fixture
async def pair(rig, shared):
    """Return a meter to change, and what happens to the entities of another."""
    changed, bystander = Om121(1), Om121(2)
    await rig.start(changed, bystander, shared=shared, options=SLOWLY)
    return changed, rig.record_changes(bystander)


@pytest.mark.parametrize("how", ["manual", "search"])
async def test_adding_three_devices_disturbs_nobody(rig, hass, shared, how):
    meter = Om121(1)
    await rig.start(meter, shared=shared)
    changes, bus, readings = rig.record_changes(meter), rig.entry.runtime_data.bus, []
    running = rig.entry.runtime_data.devices[rig.subentry_id(meter)]
    running.updates.add("power", lambda: readings.append(hass.loop.time()))
    new = {2: "mck107", 3: "mcd", 4: "mk22"}
    rig.wire.devices += [devices.factory_fresh(m, at) for at, m in new.items()]
    await rig.wait(1)
    if how == "search":
        await add(rig, await scan(rig))
    else:
        flows = hass.config_entries.subentries
        for unit_id, model in new.items():
            menu = await flows.async_init(
                (rig.entry.entry_id, "device"), context={"source": "user"}
            )
            await flows.async_configure(menu["flow_id"], {"next_step_id": "manual"})
            await flows.async_configure(
                menu["flow_id"], {"model": model, "unit_id": unit_id}
            )
        await rig.wait(10)
    assert configured(rig) == {1: "om121"} | new
    assert all(each.driver.online for each in rig.entry.runtime_data.devices.values())
    assert rig.entry.runtime_data.bus is bus
    assert changes == []
    assert max(b - a for a, b in pairwise([*readings, hass.loop.time()])) <= 0.6


async def test_the_power_is_read_between_two_timeouts(rig, hass, shared):
    meter, moved = Om121(1), Om121(2)
    await rig.start(meter, moved, shared=shared)
    running, readings = rig.entry.runtime_data.devices[rig.subentry_id(meter)], []
    running.updates.add("power", lambda: readings.append(hass.loop.time()))
    await rig.wait(1)
    await rig.act("set_communication", moved, unit_id=9)
    await rig.wait(1)
    two_timeouts = 2 * rig.entry.runtime_data.bus.line.timeout
    assert max(b - a for a, b in pairwise(readings)) < two_timeouts


async def test_changing_moving_and_removing_a_device(rig, hass, pair, caplog):
    meter, others = pair
    entries, subentry = hass.config_entries, rig.entry.subentries[rig.ids[meter]]
    own, connection = rig.record_changes(meter), rig.record("online", meter)
    entries.async_update_subentry(rig.entry, subentry, title="Kitchen")
    await rig.wait(1)
    assert rig.get("voltage", meter).name == "Kitchen Voltage"
    assert own == []

    await rig.act("set_communication", meter, unit_id=9)
    await rig.wait(3)
    data = subentry.data | {"allow_control": False}
    entries.async_update_subentry(rig.entry, subentry, data=data)
    await rig.wait(3)
    with fails_with("control_disabled"):
        await rig.set("power_threshold", 4000, meter)
    assert (meter.unit_id, rig.state("online", meter)) == (9, "on")
    assert "off" not in {state.state for state in connection}

    entries.async_remove_subentry(rig.entry, subentry.subentry_id)
    await rig.wait(1)
    rig.wire.log.clear()
    await rig.wait(3)
    assert (polled(rig), others, complaints(caplog)) == ({2}, [], [])


async def test_a_wrong_new_address_shows_as_disconnected(rig, hass):
    await rig.start(Om121(), options=SLOWLY)
    subentry = rig.entry.subentries[rig.subentry_id()]
    data = subentry.data | {"unit_id": 7}
    hass.config_entries.async_update_subentry(rig.entry, subentry, data=data)
    await rig.wait(11)
    assert rig.state("online") == "off"


async def test_only_new_line_settings_reopen_the_bus(rig, hass, pair, device_registry):
    (meter, others), bus = pair, rig.entry.runtime_data.bus
    rig.wire.log.clear()
    hass.config_entries.async_update_entry(rig.entry, title="Cellar", options={})
    await rig.wait(2)
    hub = device_registry.async_get(rig.device_id(meter)).via_device_id
    assert device_registry.async_get(hub).name == "Cellar"
    assert len(rig.wire.log) > 15
    assert (others, bus.is_closed) == ([], False)
    data = rig.entry.data | {"timeout": 1}
    hass.config_entries.async_update_entry(rig.entry, data=data)
    await rig.wait(3)
    assert (bus.is_closed, rig.entry.runtime_data.bus.line.timeout) == (True, 1)


async def test_disabling_and_enabling_a_device(rig, hass, pair, shared, caplog):
    meter, others = pair
    await rig.act("set_power_limit", meter, limit=2000)
    await rig.disable(rig.device_id(meter))
    assert meter.ram[THRESHOLD] == 5700
    rig.wire.log.clear()
    await rig.wait(3)
    assert polled(rig) == {2}
    with fails_with("device_disabled"):
        await rig.act("set_power_limit", meter, limit=2000)

    await rig.enable(rig.device_id(meter))
    assert rig.state("status", meter) == "normal"
    assert others == []
    await outlives_the_reload(rig)
    assert (rig.state("status", meter), complaints(caplog)) == ("normal", [])
    assert meter.ram[THRESHOLD] == 5700
    holders = [info.units for info in async_get_connection_info(hass)]
    assert holders == ([{rig.entry.entry_id: [1, 2]}] if shared else [])

    await rig.disable(rig.device_id(meter))
    assert list(rig.entry.runtime_data.devices) == ["unit2"]
    await rig.unload()
    assert not async_get_connection_info(hass)


async def test_a_limit_is_not_resumed_on_a_device_disabled_while_off(rig, caplog):
    await rig.start(meter := Om121(), options=SLOWLY)
    await rig.act("set_power_limit", limit=2000)
    rig.wire.devices.remove(meter)
    await rig.disable(rig.device_id())
    await rig.wait(5)
    assert "keeps a temporary setting" in caplog.text
    rig.wire.devices.append(meter)
    await rig.enable(rig.device_id())
    assert meter.ram[THRESHOLD] == 5700


async def test_a_device_disabled_while_its_bus_is_not_loaded(rig):
    await rig.start(meter := Om121(), options=SLOWLY)
    await rig.act("set_power_limit", limit=2000)
    await rig.unload()
    await rig.disable(rig.device_id())
    await rig.reload()
    assert meter.ram[THRESHOLD] == 5700
    rig.wire.log.clear()
    await rig.wait(5)
    assert not rig.wire.log


async def enable_an_entity(rig, meter):
    key = next(key for key, e in rig.entities(meter).items() if e.disabled)
    er.async_get(rig.hass).async_update_entity(
        rig.entity_id(key, meter), disabled_by=None
    )
    await rig.wait(2)
    return key


async def test_an_enabled_entity_comes_at_once(rig, pair, caplog):
    meter, others = pair
    first = await enable_an_entity(rig, meter)
    assert rig.state(first, meter) != "unavailable"
    await rig.wait(10)
    await enable_an_entity(rig, meter)
    assert others == []
    await outlives_the_reload(rig)
    assert rig.state(first, meter) != "unavailable"
    assert complaints(caplog) == []


async def test_a_reload_renews_the_entities_and_keeps_the_connection(rig, shared):
    await rig.start(meter := Om121(), shared=shared)
    shown, connections = rig.record("status"), rig.server.connections
    rig.wire.log.clear()
    await rig.reload(settle=1)
    assert [state.state for state in shown] == ["unavailable", "normal"]
    assert rig.server.connections == connections
    reads = [each.time for each in rig.wire.log if each.address == POWER]
    assert max(b - a for a, b in pairwise(reads)) < 0.6
    assert meter.ram[THRESHOLD] == 5700


async def test_a_starter_a_limit_and_a_stop_carry_on_through_a_slow_reload(rig, hass):
    meter, starter = Om121(1), devices.factory_fresh("mcd", 3, running=True)
    starter.timeout = 10
    await rig.start(meter, starter)
    await rig.act("set_power_limit", meter, limit=2000)
    rig.wire.log.clear()
    entries = hass.config_entries
    unload = entries.async_unload_platforms

    async def unload_slowly(*arguments):
        is_unloaded = await unload(*arguments)
        await asyncio.sleep(15)
        return is_unloaded

    with patch.object(entries, "async_unload_platforms", unload_slowly):
        reload = asyncio.create_task(rig.reload())
        await asyncio.sleep(12)
        assert (rig.state("motor", starter), rig.written()) == ("unavailable", [])
        await rig.act("stop", starter)
        await reload
    assert (rig.state("state", starter), meter.ram[THRESHOLD]) == ("ready", 2000)


@pytest.mark.parametrize("end", ["async_unload", "async_remove"])
async def test_an_unload_that_no_set_up_follows(rig, hass, end):
    await rig.start(Om121(), options=SLOWLY)
    bus, voltage = rig.entry.runtime_data.bus, rig.entity_id("voltage")
    await getattr(hass.config_entries, end)(rig.entry.entry_id)
    await rig.wait(1)
    assert bus.is_closed
    assert getattr(hass.states.get(voltage), "state", None) in (None, "unavailable")
    if end == "async_unload":
        await rig.reload(settle=2)
        assert rig.state("status") == "normal"


async def test_disabling_and_enabling_the_bus(rig, hass):
    await rig.start(Om121(), options=SLOWLY)
    for disabled_by in (ConfigEntryDisabler.USER, None):
        await hass.config_entries.async_set_disabled_by(rig.entry.entry_id, disabled_by)
        await rig.wait(3)
    assert rig.state("status") == "normal"


async def test_without_polling_only_safety_reads(rig, hass, pair):
    meter, others = pair
    assert await async_setup_component(hass, "homeassistant", {})
    await rig.set_polling(False)
    rig.wire.log.clear()
    others.clear()
    meter.load = 1234
    await rig.wait(70)
    assert (polled(rig), others) == (set(), [])
    power = {"entity_id": rig.entity_id("active_power", meter)}
    await hass.services.async_call("homeassistant", "update_entity", power, True)
    assert rig.state("active_power", meter) == "1234"

    await rig.act("set_power_limit", meter, limit=2000)
    await rig.wait(1)
    meter.ram[THRESHOLD] = 5700
    await rig.wait(10)
    assert meter.ram[THRESHOLD] == 2000

    await rig.set_polling(True)
    rig.wire.log.clear()
    await rig.wait(3)
    assert polled(rig) == {1, 2}
