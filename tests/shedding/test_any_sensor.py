"""Load shedding by a power sensor, with no OM-121."""

from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator.sdm630 import Sdm630

from .appliances import PowerSensor, add_entities
from .conftest import BOILER, HEATER, LOADS, repairs

GRID, LIMIT = "sensor.grid", "input_number.limit"
STATUS = "sensor.grid_load_shedding_status"
FIELDS = {"power_sensor": GRID, "limit": 4000, "trip_delay": 20}


@pytest.fixture
async def grid(house, hass):
    await house.rig.set("power_protection", "off")
    await add_entities(hass, sensor := PowerSensor(lambda: house.meter.load))
    yield sensor
    sensor.stop()


@pytest.mark.parametrize(("unit", "period"), [("W", 1), ("kW", 1), ("W", 7)])
async def test_it_sheds_within_the_delay_and_restores(house, hass, grid, unit, period):
    grid._attr_native_unit_of_measurement, grid.period = unit, period  # noqa: SLF001
    await house.rig.wait(2)
    assert (await house.submit(**FIELDS))["type"] == "create_entry"
    await house.draw(500, 60)
    await house.draw(1500, 19)
    assert (house.off, hass.states.get(STATUS).state) == ([HEATER], "shedding")
    await house.draw(1500, 200)
    assert house.off == [HEATER]
    await house.draw(500, 30)
    assert (house.off, hass.states.get(STATUS).state) == ([], "watching")
    assert repairs(hass) == []


async def test_a_sensor_that_reports_only_changes(house, grid):
    await house.submit(**FIELDS)
    await house.draw(1500, 1.5)
    grid.silent = True
    await house.rig.wait(18)
    assert HEATER in house.off


@pytest.mark.parametrize("state", [None, "unavailable", "unknown", "nan"])
async def test_a_silent_sensor_restores_nothing(house, hass, grid, state):
    await house.submit(**FIELDS)
    await house.draw(1500, 20)
    await house.draw(500, 5)
    grid.silent = True
    if state:
        hass.states.async_set(GRID, state)
    await house.rig.wait(200)
    assert hass.states.get(STATUS).state == "meter_silent_loads_off"
    assert (house.off, repairs(hass)) == ([HEATER], ["shedding_meter_silent"])
    grid.silent = False
    await house.rig.wait(13)
    assert (house.off, repairs(hass)) == ([], [])


async def test_the_limit_follows_an_entity(house, hass, grid):
    helper = {"limit": {"min": 0, "max": 9, "initial": 4, "unit_of_measurement": "kW"}}
    assert await async_setup_component(hass, "input_number", {"input_number": helper})
    await house.submit(power_sensor=GRID, limit_entity=LIMIT, min_off_time=0)
    for state, off in (("3", [HEATER]), ("unavailable", [HEATER]), ("4", [])):
        hass.states.async_set(LIMIT, state, {"unit_of_measurement": "kW"})
        await house.rig.wait(25)
        assert house.off == off


async def test_the_form_warns_of_a_slow_sensor(house, hass, grid):
    grid.period = 30
    await house.rig.wait(2)
    warning = await house.submit(**FIELDS | {"trip_delay": 10})
    assert warning["step_id"] == "slow_sensor"
    flows = hass.config_entries.subentries
    assert (await flows.async_configure(warning["flow_id"], {}))["data"] == FIELDS | {
        "trip_delay": 10,
        "loads": LOADS,
        "margin": 200,
        "min_on_time": 60,
        "min_off_time": 120,
    }


async def test_the_form_names_what_is_wrong(house, hass, grid):
    hass.states.async_set("sensor.amperes", "3", {"unit_of_measurement": "A"})
    for fields, errors in (
        ({"power_sensor": GRID}, {"limit": "limit_needed"}),
        (FIELDS | {"power_sensor": "sensor.none"}, {"power_sensor": "unknown_load"}),
        (FIELDS | {"limit_entity": "sensor.amperes"}, {"limit_entity": "not_in_watts"}),
        (FIELDS | {"limit_entity": GRID}, {"limit_entity": "limit_is_sensor"}),
        ({"limit_entity": GRID}, {"power_sensor": "sensor_needed"}),
        ({"limit": 14001}, {"limit": "limit_too_high"}),
    ):
        assert (await house.submit(**fields))["errors"] == errors


async def test_it_can_be_changed_and_follows_a_rename(house, hass, grid):
    await house.submit(**FIELDS)
    rig, flows = house.rig, hass.config_entries.subentries
    form = await rig.entry.start_subentry_reconfigure_flow(
        hass, house.subentry.subentry_id
    )
    await flows.async_configure(form["flow_id"], {"loads": LOADS, "limit": 2000})
    grid.stop()
    er.async_get(hass).async_update_entity(GRID, new_entity_id="sensor.mains")
    await rig.wait(20)
    assert house.subentry.data["power_sensor"] == "sensor.mains"
    assert house.off == [BOILER]


async def test_it_runs_while_its_bus_cannot_connect(house, grid):
    await house.submit(**FIELDS)
    await house.rig.hang_up()
    await house.rig.restart()
    await house.draw(1500, 20)
    assert house.off == [HEATER]


@pytest.mark.parametrize("is_polling", [True, False])
async def test_a_profile_s_sensor_is_polled_as_a_power(rig, hass, is_polling):
    helpers = {"input_boolean": {"heater": {"initial": True}}}
    assert await async_setup_component(hass, "input_boolean", helpers)
    await rig.start(meter := Sdm630(1))
    await rig.set_polling(is_polling)
    flows = hass.config_entries.subentries
    form = await flows.async_init(
        (rig.entry.entry_id, "load_shedding"), context={"source": "user"}
    )
    power = "sensor.eastron_sdm630_1_power"
    fields = {"power_sensor": power, "limit": 20000, "trip_delay": 1}
    made = await flows.async_configure(form["flow_id"], fields | {"loads": LOADS[:1]})
    assert made["type"] == "create_entry"
    await rig.reload(settle=5)
    shown = async_capture_events(hass, "state_changed")
    for watts in range(100, 3100, 100):
        meter.load = (watts, 0, 0)
        await rig.wait(1)
    assert len([each for each in shown if each.data["entity_id"] == power]) <= 4
    meter.load = (9000, 9000, 9000)
    await rig.wait(0.5)
    assert hass.states.get(HEATER).state == "off"

    (shedding,) = rig.entry.get_subentries_of_type("load_shedding")
    hass.config_entries.async_remove_subentry(rig.entry, shedding.subentry_id)
    await rig.wait(1)
    requests = len(rig.wire.log)
    await rig.wait(10)
    assert len(rig.wire.log) - requests < 8


@pytest.fixture
async def idle_first(house, hass, grid):
    """Shed by the sensor, with a slow and idle load listed before the boiler."""
    house.draws[HEATER] = 0
    loads = [LOADS[0] | {"reaction_time": 30}, LOADS[1]]
    await house.submit(**FIELDS, loads=loads)


@pytest.mark.usefixtures("idle_first")
async def test_a_sensor_that_reports_in_bursts(house, hass, grid):
    grid.stop()
    for burst in range(14):
        for _ in range(3):
            hass.states.async_set(GRID, house.meter.load)
            await house.rig.wait(0.05)
        await house.draw(2500 if burst >= 10 else 500, 4.8)
    assert BOILER in house.off


@pytest.mark.usefixtures("idle_first")
@pytest.mark.parametrize("break_in", ["unavailable", "restart"])
async def test_the_delay_runs_on_through_a_break(house, hass, grid, break_in):
    await house.draw(500, 10)
    await house.draw(2500, 7)
    if break_in == "restart":
        await house.rig.restart(2, settle=0)
    else:
        grid.silent = True
        hass.states.async_set(GRID, "unavailable")
        await house.rig.wait(2)
        grid.silent = False
    await house.rig.wait(10.5)
    assert BOILER in house.off
