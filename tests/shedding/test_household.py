"""Load shedding through the ordinary events of a household."""

import asyncio
from unittest.mock import patch

from homeassistant.helpers import condition, entity_registry as er
from homeassistant.helpers.storage import Store
from homeassistant.util.file import WriteError
import pytest

from tests.rig import fails_with

from .conftest import BOILER, HEATER, STATUS, Plug, repairs

DAY = 86400


async def has_headroom(house, power):
    options = {"device_id": house.rig.device_id(), "power": power}
    config = {"condition": "rs485_devices.has_headroom", "options": options}
    config = await condition.async_validate_condition_config(house.hass, config)
    return (await condition.async_from_config(house.hass, config)).async_check()


async def test_a_dropped_command_is_sent_again_in_time(house):
    plug = Plug(house, drops=1)
    await house.submit(loads=[plug.load, {"entity_id": BOILER}], trip_delay=5)
    await house.draw(1500, 10)
    assert (house.off, house.meter.trips) == ([plug.entity_id], 0)
    assert plug.calls == ["turn_off", "turn_off"]


@pytest.mark.parametrize("lag", [45, 100])
async def test_a_load_that_reports_late_returns(house, hass, lag):
    plug = Plug(house, lag=lag)
    await house.submit(loads=[plug.load], min_off_time=0)
    await house.draw(1500, 10)
    assert house.off == [plug.entity_id]
    await house.draw(500, lag + 40)
    assert (house.off, repairs(hass), house.meter.trips) == ([], [], 0)
    assert plug.calls.count("turn_on") == 1


async def test_a_load_that_has_not_reported_its_start_can_be_shed(house):
    plug = Plug(house, lag=20)
    await house.submit(loads=[plug.load], min_off_time=0)
    await house.draw(1500, 25)
    await house.draw(500, 13)
    assert (house.off, house.hass.states.get(plug.entity_id).state) == ([], "off")
    await house.draw(1500, 25)
    assert (house.off, house.meter.trips) == ([plug.entity_id], 0)
    await house.draw(500, 70)
    assert (house.off, house.hass.states.get(plug.entity_id).state) == ([], "on")


async def test_an_inrush_sheds_nothing_and_a_lasting_overload_does(house):
    await house.submit(trip_delay=30)
    for seconds in (0.4, 15):
        await house.draw(3000, seconds)
        await house.draw(500, 2)
    assert house.off == []
    await house.draw(1500, 32)
    assert (house.off, house.meter.trips) == ([HEATER], 0)


async def test_export_is_room(house):
    await house.submit()
    await house.draw(-7200, 3)
    assert house.off == []
    assert (await has_headroom(house, 8200), await has_headroom(house, 8201)) == (
        True,
        False,
    )


async def test_the_current_protection_is_respected(house):
    house.meter.voltage = 190
    await house.rig.set("power_threshold", 9000)
    house.meter.ram.update({104: 1, 105: 200})
    await house.rig.reload()
    await house.submit(min_off_time=0)
    assert not await has_headroom(house, 800)
    await house.draw(1200, 20)
    assert (house.off, house.meter.trips) == ([HEATER], 0)
    await house.draw(100, 13)
    assert house.off == []


async def test_a_save_under_a_temporary_limit_starts_nothing(house):
    await house.rig.set("power_protection", "off")
    await house.submit(min_off_time=0)
    await house.rig.act("set_power_limit", limit=2000, trip_delay=5)
    await house.rig.wait(15)
    saves, changes = house.meter.eeprom_saves, house.record_switching()
    await house.rig.set("upper_voltage_threshold", 255)
    await house.rig.wait(70)
    assert house.meter.eeprom_saves > saves
    assert (house.off, changes) == ([BOILER], [])


@pytest.mark.parametrize(("address", "times"), [(100, 1), (19, 150)])
async def test_replies_of_zeros_are_not_taken_for_room(house, address, times):
    await house.submit(min_off_time=0)
    await house.draw(1500, 12)
    changes = house.record_switching()
    house.rig.wire.faults.add("zeros", times=times, address=address)
    threshold = house.rig.entity_id("power_threshold")
    await house.switch("update_entity", threshold, "homeassistant")
    await house.rig.wait(15)
    assert (house.off, changes, house.meter.trips) == ([HEATER], [], 0)


@pytest.mark.parametrize("is_running", [True, False])
async def test_loads_renamed_at_once_return(house, hass, is_running):
    await house.submit(min_off_time=0)
    await house.draw(3500, 3)
    if not is_running:
        await house.rig.kill()
    for load in (HEATER, BOILER):
        er.async_get(hass).async_update_entity(load, new_entity_id=f"{load}_2")
    await house.rig.wait(1)
    house.draws = {f"{load}_2": watts for load, watts in house.draws.items()}
    if not is_running:
        await house.rig.boot()
    assert [e["entity_id"] for e in house.subentry.data["loads"]] == list(house.draws)
    assert house.off == list(house.draws)
    await house.draw(500, 25)
    assert house.off == []


async def test_a_shed_is_stored_before_it_is_sent(house, hass, hass_storage):
    plug, phases = Plug(house), []
    await house.submit(loads=[plug.load])
    key = f"rs485_devices.{house.rig.entry.entry_id}"

    async def turn_off(call):
        loads = hass_storage[key]["data"][house.subentry.subentry_id]["loads"]
        phases.append(loads[plug.entity_id]["phase"])
        await plug.switch(call)

    hass.services.async_register("fan", "turn_off", turn_off)
    await house.draw(1500, 2)
    assert phases == ["shedding"]


async def test_the_status_and_the_repairs_follow_the_meter(house, hass):
    async def after(seconds):
        await house.rig.wait(seconds)
        return hass.states.get(STATUS).state, repairs(hass)

    await house.submit()
    assert await after(0) == ("watching", [])
    await house.rig.set("power_trip_delay", 0)
    assert await after(1) == ("no_delay", ["shedding_no_delay"])
    await house.rig.set("power_trip_delay", 1)
    await house.draw(1500, 0)
    assert await after(2) == ("shedding", [])
    house.meter.powered = False
    assert await after(75) == (
        "meter_silent_loads_off",
        ["bus_silent", "shedding_meter_silent"],
    )
    assert "shedding_holds_loads" in (await after(250))[1]
    house.meter.powered = True
    assert await after(20) == ("shedding", [])


async def test_an_iron_stays_off_and_is_named_across_a_kill(house, hass):
    await house.submit(
        loads=[{"entity_id": HEATER, "never_restore": True}], min_off_time=0
    )
    await house.draw(1500, 2)
    await house.draw(500, 20)
    await house.rig.restart(settle=15)
    assert (house.off, repairs(hass)) == ([HEATER], ["load_left_off"])
    await house.remove_shedding()
    assert (house.off, repairs(hass)) == ([HEATER], ["load_left_off"])
    await house.switch("turn_on", HEATER)
    assert repairs(hass) == []


@pytest.mark.parametrize(
    ("answer", "off", "left"),
    [
        ("restore", [], []),
        ("keep", [HEATER], []),
        ("delete", [HEATER], ["load_not_restored"]),
    ],
)
async def test_an_old_backup_asks_before_it_starts_a_load(
    house, hass, clock, answer, off, left
):
    await house.submit(min_off_time=0)
    await house.draw(1500, 2)
    await house.rig.kill()
    await house.draw(500, 0)
    clock.step_wall_clock(7 * DAY)
    await house.rig.boot(settle=15)
    await house.rig.restart(settle=15)
    assert (house.off, repairs(hass)) == ([HEATER], ["shed_loads_outdated"])
    if answer == "delete":
        await house.remove_shedding()
    else:
        await house.answer_repair(answer)
    await house.rig.wait(2)
    assert (house.off, repairs(hass)) == (off, left)


@pytest.mark.parametrize("gone", ["shedding", "meter"])
@pytest.mark.parametrize("stopped", ["unloaded", "retrying"])
async def test_deleting_on_a_stopped_bus_gives_loads_back(house, hass, gone, stopped):
    await house.submit()
    await house.draw(1500, 2)
    await house.rig.unload()
    if stopped == "retrying":
        await house.rig.hang_up()
        await hass.config_entries.async_setup(house.rig.entry.entry_id)
        assert repairs(hass) == ["shedding_holds_loads"]
    subentry_id = house.subentry.subentry_id if gone == "shedding" else "unit1"
    hass.config_entries.async_remove_subentry(house.rig.entry, subentry_id)
    await asyncio.sleep(1)
    assert (house.off, repairs(hass)) == ([], [])


async def test_a_repair_goes_with_its_deleted_load(house, hass):
    await house.submit(loads=[{"entity_id": HEATER, "never_restore": True}])
    await house.draw(1500, 2)
    await house.remove_shedding()
    assert repairs(hass) == ["load_left_off"]
    er.async_get(hass).async_remove(HEATER)
    await house.rig.wait(0)
    assert repairs(hass) == []


async def test_the_switch_is_acknowledged_only_once_it_is_stored(house, hass):
    switch = "switch.om121_1_load_shedding"
    await house.submit()
    with (
        patch.object(Store, "_async_write_data", side_effect=WriteError("full")),
        fails_with("storage_failed"),
    ):
        await house.switch("turn_off", switch, "switch")
    await house.rig.reload()
    assert hass.states.get(switch).state == "on"
    await house.switch("turn_off", switch, "switch")
    await house.rig.restart()
    assert hass.states.get(switch).state == "off"
