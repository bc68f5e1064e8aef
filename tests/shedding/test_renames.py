"""The list follows its loads' entity ids, and says when one is gone."""

from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import (
    device_registry as dr,
    entity_registry as er,
    issue_registry as ir,
)
import pytest

from .conftest import BOILER, HEATER, LOADS, repairs

WARMER = "input_boolean.warmer"


@pytest.fixture(autouse=True)
async def shedding(house):
    await house.submit()
    house.rig.ids["shedding"] = house.subentry.subentry_id


def listed(house):
    return [load["entity_id"] for load in house.subentry.data["loads"]]


async def rename(house, old, new):
    er.async_get(house.hass).async_update_entity(old, new_entity_id=new)
    house.draws[new] = house.draws.pop(old)
    await house.rig.wait(1)


async def set_disabled(house, part, is_disabled):
    rig = house.rig
    if part == "bus":
        by = ConfigEntryDisabler.USER if is_disabled else None
        await rig.hass.config_entries.async_set_disabled_by(rig.entry.entry_id, by)
        await rig.wait(3)
    else:
        device_id = rig.device_id(house.meter if part == "meter" else part)
        await (rig.disable if is_disabled else rig.enable)(device_id)


@pytest.mark.parametrize("part", ["shedding", "meter", "bus"])
async def test_a_load_that_is_renamed_while_nothing_runs(house, part):
    await house.draw(1500, 3)
    assert house.off == [HEATER]
    await house.draw(500, 0)
    await set_disabled(house, part, True)
    await rename(house, HEATER, WARMER)
    assert listed(house) == [WARMER, BOILER]
    await set_disabled(house, part, False)
    await house.draw(1500, 4)
    assert house.off == [WARMER]


async def test_loads_that_swap_their_ids(house):
    await set_disabled(house, "shedding", True)
    for old, new in ((HEATER, WARMER), (BOILER, HEATER), (WARMER, BOILER)):
        await rename(house, old, new)
    await set_disabled(house, "shedding", False)
    assert listed(house) == [BOILER, HEATER]


async def test_a_load_that_is_renamed_while_the_integration_is_not_loaded(house, hass):
    await house.draw(1500, 3)
    await house.draw(500, 0)
    await set_disabled(house, "bus", True)
    await rename(house, HEATER, WARMER)
    unseen = house.subentry.data | {"loads": LOADS}
    hass.config_entries.async_update_subentry(
        house.rig.entry, house.subentry, data=unseen
    )
    await set_disabled(house, "bus", False)
    assert listed(house) == [WARMER, BOILER]


async def test_a_deleted_load_is_reported_until_another_takes_its_id(house, hass):
    device_id = house.rig.device_id("shedding")
    dr.async_get(hass).async_update_device(device_id, name_by_user="Guard")
    er.async_get(hass).async_remove(HEATER)
    await house.rig.wait(75)
    (issue,) = ir.async_get(hass).issues.values()
    assert issue.translation_key == "shedding_missing_loads"
    assert issue.translation_placeholders == {"name": "Guard", "loads": HEATER}

    er.async_get(hass).async_get_or_create(
        "input_boolean", "other", "new", suggested_object_id="heater"
    )
    hass.states.async_set(HEATER, "on")
    await house.rig.wait(11)
    assert (listed(house), repairs(hass)) == ([HEATER, BOILER], [])
