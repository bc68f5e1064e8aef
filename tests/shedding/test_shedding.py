"""Load shedding in Home Assistant."""

from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er, issue_registry as ir
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.rs485_devices.logbook import async_describe_events
from tests.rig import complaints

from .conftest import BOILER, HEATER, LOADS

SWITCH = "switch.om121_1_load_shedding"
SENSOR = "sensor.om121_1_load_shedding_shed_loads"


@pytest.fixture
async def shed(house):
    """A house in which the heater has been shed."""
    await house.submit()
    await house.draw(1500, 5)
    assert house.off == [HEATER]
    return house


async def test_sheds_in_time_shows_it_and_restores(house, hass, caplog):
    events = async_capture_events(hass, "rs485_devices_load_shedding")
    await house.submit()
    assert (hass.states.get(SWITCH).state, hass.states.get(SENSOR).state) == ("on", "0")
    await house.draw(2500, 60)
    assert house.off == hass.states.get(SENSOR).attributes["loads"] == [BOILER]
    assert hass.states.get(BOILER).context == events[0].context
    await house.draw(500, 75)
    assert (house.off, hass.states.get(SENSOR).state) == ([], "0")
    assert house.meter.trips == 0
    assert not house.rig.wire.writes
    assert not complaints(caplog)

    describers = []
    async_describe_events(hass, lambda _domain, _event, f: describers.append(f))
    assert ["{name} {message}".format(**describers[0](e)) for e in events] == [
        "om121 1 load shedding turned off boiler at 5500 W",
        "om121 1 load shedding turned boiler on again",
    ]


async def test_follows_a_temporary_limit(house):
    await house.submit(min_off_time=0)
    await house.rig.act("set_power_limit", limit=3000, duration=60)
    await house.rig.wait(50)
    assert house.off == [HEATER]
    await house.rig.wait(25)
    assert (house.off, house.meter.trips) == ([], 0)


async def test_loads_return_when_there_is_no_limit(shed):
    await shed.rig.set("power_protection", "off")
    await shed.rig.wait(125)
    assert shed.off == []


async def test_the_switch_is_remembered(house, hass):
    await house.submit()
    await house.switch("turn_off", SWITCH, "switch")
    await house.rig.reload()
    await house.draw(1500, 3)
    assert (hass.states.get(SWITCH).state, house.off) == ("off", [])
    assert house.meter.trips == 1


async def test_a_shed_is_stored_at_once_and_outlives_a_restart(shed, hass_storage):
    stored = hass_storage[f"rs485_devices.{shed.rig.entry.entry_id}"]["data"]
    assert stored[shed.subentry.subentry_id]["loads"][HEATER]["phase"] != "free"
    await shed.rig.reload(200)
    assert shed.off == [HEATER]
    await shed.draw(500, 12)
    assert shed.off == []


async def test_nothing_returns_while_the_meter_is_silent_or_tripped(shed):
    shed.meter.powered = False
    await shed.draw(500, 300)
    assert shed.off == [HEATER]
    shed.meter.voltage = 300
    shed.meter.eeprom[100] = 3
    shed.meter.powered = True
    await shed.rig.wait(100)
    assert (shed.rig.state("status"), shed.off) == ("tripped", [HEATER])
    shed.meter.voltage = 230
    await shed.rig.wait(30)
    assert shed.off == []


async def test_yields_to_a_person_who_turns_a_load_on(shed):
    await shed.switch("turn_on", HEATER)
    await shed.rig.wait(60)
    assert (shed.off, shed.meter.trips) == ([BOILER], 0)


@pytest.mark.parametrize(
    ("domain", "target"),
    [("input_boolean", HEATER), ("homeassistant", HEATER), ("input_boolean", "all")],
)
async def test_a_load_that_somebody_else_wants_off_stays_off(shed, domain, target):
    await shed.switch("turn_off", target, domain)
    await shed.draw(500, 200)
    assert HEATER in shed.off
    assert shed.hass.states.get(SENSOR).state == "0"


async def test_turning_off_something_else_changes_nothing(shed):
    await shed.switch("turn_off", BOILER)
    await shed.draw(500, 130)
    assert shed.off == [BOILER]


async def test_moves_on_from_a_load_that_fails(house, hass, caplog):
    async def fail(call):
        raise HomeAssistantError("no route")

    hass.states.async_set("fan.attic", "on")
    hass.services.async_register("fan", "turn_off", fail)
    await house.rig.set("power_trip_delay", 30)
    await house.submit(loads=[{"entity_id": "fan.attic", "power": 900}, *LOADS])
    await house.draw(1500, 21)
    assert house.off == [HEATER]
    assert complaints(caplog) == [
        "om121 1 load shedding could not switch fan.attic: no route"
    ]


async def test_a_load_that_stays_off_raises_a_repair(shed, hass):
    hass.services.async_register("input_boolean", "turn_on", lambda call: None)
    await shed.draw(500, 200)
    (issue,) = ir.async_get(hass).issues.values()
    assert issue.translation_placeholders == {"name": "heater"}
    await shed.switch("toggle", HEATER)
    assert not ir.async_get(hass).issues


async def test_a_thermostat_gets_its_own_mode_back(house, hass):
    hass.states.async_set("sensor.room", "30")
    thermostat = {"heater": HEATER, "target_sensor": "sensor.room", "ac_mode": True}
    thermostat |= {"name": "room", "target_temp": 20, "initial_hvac_mode": "cool"}
    assert await async_setup_component(
        hass, "climate", {"climate": {"platform": "generic_thermostat", **thermostat}}
    )
    await hass.async_block_till_done()
    await house.submit(loads=[{"entity_id": "climate.room"}])
    await house.draw(1500, 5)
    assert (hass.states.get("climate.room").state, house.off) == ("off", [HEATER])
    await house.draw(500, 130)
    assert (hass.states.get("climate.room").state, house.off) == ("cool", [])


async def test_a_renamed_load_is_followed(shed, hass):
    er.async_get(hass).async_update_entity(HEATER, new_entity_id="input_boolean.warm")
    shed.draws["input_boolean.warm"] = shed.draws.pop(HEATER)
    await shed.rig.wait(1)
    assert shed.subentry.data["loads"][0]["entity_id"] == "input_boolean.warm"
    await shed.draw(500, 130)
    assert shed.off == []


async def test_a_deleted_load_is_forgotten(shed, hass):
    er.async_get(hass).async_remove(HEATER)
    await shed.rig.wait(1)
    assert hass.states.get(SENSOR).state == "0"


async def test_a_load_that_leaves_the_list_still_returns(shed, hass):
    form = await shed.rig.entry.start_subentry_reconfigure_flow(
        hass, shed.subentry.subentry_id
    )
    flows = hass.config_entries.subentries
    result = await flows.async_configure(form["flow_id"], {"loads": []})
    assert result["errors"] == {"loads": "number_of_loads"}
    result = await flows.async_configure(form["flow_id"], {"loads": LOADS[1:]})
    assert result["reason"] == "reconfigure_successful"
    await shed.draw(500, 130)
    assert shed.off == []


@pytest.mark.parametrize("removed", ["shedding", "meter", "bus"])
async def test_removal_leaves_nothing_off(shed, hass, removed):
    entry = shed.rig.entry
    if removed == "bus":
        await hass.config_entries.async_remove(entry.entry_id)
    else:
        gone = shed.subentry.subentry_id if removed == "shedding" else "unit1"
        hass.config_entries.async_remove_subentry(entry, gone)
    await shed.rig.wait(2)
    assert shed.off == []
    assert hass.states.get(SWITCH) is None
    assert removed == "bus" or not entry.get_subentries_of_type("load_shedding")


@pytest.mark.parametrize(
    ("loads", "error"),
    [
        ([], "number_of_loads"),
        ([HEATER] * 33, "number_of_loads"),
        ([HEATER, HEATER], "duplicate_load"),
        (["switch.missing"], "unknown_load"),
        (["switch.om121_1_relay"], "not_a_load"),
    ],
)
async def test_bad_loads(house, loads, error):
    result = await house.submit(loads=[{"entity_id": load} for load in loads])
    assert result["errors"] == {"loads": error}


async def test_a_meter_has_one_list(shed):
    assert (await shed.submit())["reason"] == "no_meter"


async def test_with_an_alarm_relay_a_person_always_has_the_last_word(
    all_entities, shed
):
    await shed.rig.set("relay_mode", "alarm")
    await shed.switch("turn_on", HEATER)
    await shed.draw(3500, 120)
    assert shed.off == [BOILER]
