"""Load shedding starts, changes and stops apart from its meter."""

import asyncio
from unittest.mock import patch

from homeassistant.config_entries import RELOAD_AFTER_UPDATE_DELAY, ConfigEntryDisabler
from homeassistant.helpers import entity_registry as er
import pytest

from tests.rig import complaints

from .conftest import HEATER


@pytest.fixture
async def shedding(house):
    """Return the name by which the rig knows shedding that has the heater off."""
    await house.submit()
    house.rig.ids["shedding"] = house.subentry.subentry_id
    await house.draw(1500, 4)
    assert house.off == [HEATER]
    return "shedding"


async def test_changing_the_shedding_leaves_its_meter_alone(house, shedding, hass):
    rig, subentry = house.rig, house.subentry
    connection = rig.record("online")
    data = subentry.data | {"margin": 300}
    hass.config_entries.async_update_subentry(rig.entry, subentry, data=data)
    await rig.wait(1)
    er.async_get(hass).async_update_entity(
        "input_boolean.boiler", new_entity_id="input_boolean.kettle"
    )
    await rig.wait(1)
    assert rig.state("shed_loads", shedding) == "1"
    hass.config_entries.async_remove_subentry(rig.entry, subentry.subentry_id)
    await rig.wait(1)
    assert house.is_on(HEATER)
    assert connection == []


async def test_shedding_is_not_blind_during_a_reload(house, shedding, hass):
    entries = hass.config_entries
    unload = entries.async_unload_platforms

    async def unload_into_an_overload(*arguments):
        is_unloaded = await unload(*arguments)
        house.base = 2500
        house.follow()
        await asyncio.sleep(5)
        assert len(house.off) == 2
        return is_unloaded

    with patch.object(entries, "async_unload_platforms", unload_into_an_overload):
        await house.rig.reload(settle=1)
    assert house.rig.state("shed_loads", shedding) == "2"


async def test_changing_the_meter_leaves_its_shedding_alone(house, shedding, hass):
    rig = house.rig
    changes, meter = rig.record_changes(shedding), rig.entry.subentries["unit1"]
    data = meter.data | {"silence": 10}
    hass.config_entries.async_update_subentry(rig.entry, meter, data=data)
    await rig.wait(2)
    assert (changes, house.off) == ([], [HEATER])
    await house.draw(2500, 5)
    assert len(house.off) == 2


@pytest.mark.parametrize("part", ["shedding", "meter"])
async def test_disabled_shedding_gives_its_loads_back(house, shedding, part, caplog):
    rig = house.rig
    await rig.set("power_trip_delay", 300)
    device_id = rig.device_id(shedding if part == "shedding" else house.meter)
    await rig.disable(device_id)
    await rig.wait(5)
    assert house.off == []
    # What the user turns off from now on is none of its business.
    await house.switch("turn_off", HEATER)
    await rig.reload(settle=1)
    assert house.off == [HEATER]
    await house.switch("turn_on", HEATER)
    await rig.enable(device_id)
    await rig.wait(RELOAD_AFTER_UPDATE_DELAY)
    assert (len(house.off), complaints(caplog)) == (1, [])
    assert rig.state("load_shedding", shedding) == "on"


async def test_shedding_disabled_while_its_bus_is_not_loaded(house, shedding):
    await house.rig.unload()
    await house.rig.disable(house.rig.device_id(shedding))
    await house.rig.reload(settle=1)
    assert house.off == []


async def test_disabling_the_bus_gives_loads_back_and_ends_a_limit(house, shedding):
    rig, standing = house.rig, house.meter.ram[107]
    await rig.act("set_power_limit", house.meter, limit=3900)
    entries = rig.hass.config_entries
    await entries.async_set_disabled_by(rig.entry.entry_id, ConfigEntryDisabler.USER)
    assert (house.off, house.meter.ram[107]) == ([], standing)


async def test_shedding_disabled_while_the_gateway_is_down(house, shedding):
    rig = house.rig
    await rig.hang_up()
    await rig.hass.config_entries.async_reload(rig.entry.entry_id)
    assert house.off == [HEATER]
    await rig.disable(rig.device_id(shedding))
    await rig.wait(15)
    assert house.off == []


async def test_shedding_goes_on_without_polling(house, shedding):
    await house.rig.set_polling(False)
    await house.draw(2500, 5)
    assert len(house.off) == 2
