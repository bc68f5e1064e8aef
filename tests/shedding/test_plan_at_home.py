"""A house with a 5000 W limit, a car charger and loads that are polled in the cloud."""

from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.rig import Rig

from .appliances import Current, Plug, add_entities
from .conftest import BOILER, HEATER, House, repairs

CAR = {"entity_id": "number.car", "watts_per_unit": 230}
CHARGER = CAR | {"switch": "switch.charging"}
WITH_BOILER = {"entity_id": BOILER, "power": 2000}
timings = pytest.mark.parametrize(("delay", "lag"), [(20, 7), (30, 4)])


@pytest.fixture
async def add(house, hass):
    """Return what adds an appliance, which draws so many watts for each unit."""
    added, house.draws = [], {}

    async def add(kind, name, level, watts, draws=None, **manner):
        added.append(entity := kind(name, level, house.follow, **manner))
        await add_entities(hass, entity)
        house.draws[entity.entity_id] = watts
        house.really_on[entity.entity_id] = draws or (lambda: entity.level)
        return entity

    yield add
    await house.rig.unload_all()
    for entity in added:
        entity.stop()


async def start(house, loads, delay=20, base=500, **fields):
    await house.submit(loads=loads, limit=5000, trip_delay=delay, **fields)
    await house.draw(base, 15)


async def set_car(hass, amperes):
    data = {"entity_id": "number.car", "value": amperes}
    await hass.services.async_call("number", "set_value", data, True)


async def add_charger(add, amperes=16, most=32, **manner):
    switch = await add(Plug, "Charging", 1, 0, **manner)

    def draws():
        return min(car.level, most) * switch.level

    car = await add(Current, "Car", amperes, 230, draws, **manner)
    return car, switch


@timings
async def test_a_car_that_is_turned_up_again_is_cut_in_time(house, add, delay, lag):
    car = await add(Current, "Car", 16, 230, delay=lag)
    await start(house, [CAR], delay)
    for _ in range(3):
        await house.draw(2500, 40)
        assert car.level == 10
        await house.draw(500, 5)
        await set_car(house.hass, 16)
        await house.rig.wait(20)
    assert house.meter.trips == 0


@timings
async def test_a_polled_car_is_cut_twice_and_returns(house, hass, add, delay, lag):
    events = async_capture_events(hass, "rs485_devices_load_shedding")
    car = await add(Current, "Car", 16, 230, delay=lag, poll=90)
    await start(house, [CAR], delay)
    await house.draw(2000, 35)
    assert (car.level, car.shown) == (13, 16)
    await house.draw(3000, 35)
    assert (car.level, house.meter.trips) == (8, 0)
    await house.draw(500, 400)
    assert (car.level, repairs(hass)) == (16, [])
    assert [event.data["step"] for event in events] == ["shed", "shed", "restored"]


@pytest.mark.parametrize("min_off_time", [0, 120])
@pytest.mark.parametrize("poll", [5, 60])
@pytest.mark.parametrize("hopeful", [False, True])
async def test_a_polled_plug_returns(house, hass, add, poll, hopeful, min_off_time):
    events = async_capture_events(hass, "rs485_devices_load_shedding")
    plug = await add(Plug, "Plug", 1, 1000, poll=poll, hopeful=hopeful, delay=5)
    loads = [{"entity_id": plug.entity_id, "power": 1000}]
    await start(house, loads, 30, min_off_time=min_off_time)
    await house.draw(4500, 40)
    assert plug.level == 0
    await house.draw(500, 400)
    assert (plug.level, plug.calls.count(1), repairs(hass)) == (1, 1, [])
    assert [event.data["step"] for event in events] == ["shed", "restored"]


@timings
@pytest.mark.parametrize("setting", [20, 32])
@pytest.mark.parametrize("load", [CAR, CHARGER], ids=["number", "charger"])
async def test_a_car_that_takes_less_than_its_setting(
    house, add, delay, lag, setting, load
):
    await add_charger(add, setting, most=16, delay=lag)
    house.draws[BOILER] = 500
    await start(house, [load, {"entity_id": BOILER, "power": 500}], delay)
    changes = house.record_switching()
    await house.draw(2500, 300)
    assert BOILER not in [change["entity_id"] for change in changes]
    assert house.meter.trips == 0
    assert house.meter.load > 4400


@pytest.mark.parametrize("lag", [4, 7])
async def test_a_car_yields_to_a_more_important_boiler(house, add, lag):
    car, switch = await add_charger(add, 10, delay=lag)
    house.draws[BOILER] = 2000
    await start(house, [CHARGER, WITH_BOILER])
    await house.draw(4000, 60)
    assert (switch.level, house.is_on(BOILER)) == (0, False)
    await house.draw(3100, 200)
    assert (car.level, switch.level, house.is_on(BOILER)) == (7, 1, False)
    await house.draw(2900, 100)
    await house.draw(1400, 100)
    assert (car.level, switch.level, house.is_on(BOILER)) == (6, 1, True)
    await house.draw(500, 200)
    assert (car.level, house.meter.trips) == (10, 0)


async def test_an_idle_load_does_not_yield_again_and_again(house):
    house.draws[HEATER] = 0
    await start(house, [{"entity_id": HEATER, "power": 1000}, WITH_BOILER])
    await house.draw(3500, 200)
    changes = house.record_switching()
    await house.rig.wait(600)
    assert (house.off, changes) == ([BOILER], [])


@pytest.mark.parametrize("power", [{}, {"power": 1500}], ids=["unrated", "rated"])
async def test_idle_heaters_before_a_slow_one_that_draws(house, add, power):
    plugs = [await add(Plug, f"Idle {n}", 1, 0) for n in range(3)]
    plugs.append(await add(Plug, "Heater", 1, 1500, delay=1.5))
    await start(house, [{"entity_id": p.entity_id, **power} for p in plugs], 5)
    await house.draw(4000, 20)
    assert (plugs[-1].level, house.meter.trips) == (0, 0)


@timings
@pytest.mark.parametrize(("base", "fits"), [(2300, 14), (2400, 13), (3500, 7)])
async def test_at_190_volts_a_car_gets_what_fits(house, add, delay, lag, base, fits):
    car = await add(Current, "Car", 16, 190, delay=lag)
    await start(house, [CAR], delay)
    await house.draw(base, 60)
    assert (car.level, house.meter.trips) == (fits, 0)


@pytest.mark.parametrize("lag", [4, 7])
async def test_uneven_phases_cut_a_car_once(house, hass, add, lag):
    other = House(Rig(hass, house.rig._servers))  # noqa: SLF001
    other.meter.unit_id, other.draws = 2, {}
    other.meter.ram[107] = 5000
    await other.rig.start(other.meter)
    car = await add(Current, "Car", 16, 230, delay=lag)
    other.draws, other.really_on = house.draws, house.really_on
    car.on_change = lambda: (house.follow(), other.follow())
    for phase in (house, other):
        await start(phase, [CAR])
    await other.draw(1500, 0)
    await house.draw(1700, 60)
    assert (car.level, house.meter.trips, other.meter.trips) == (14, 0, 0)
    await house.draw(500, 200)
    assert car.level == 14
    await other.draw(500, 30)
    assert car.level == 16


@pytest.mark.parametrize(
    ("mode", "room", "returns"),
    [("heat", 15, True), ("off", 15, False), ("heat", 30, False)],
)
async def test_a_thermostat_s_relay(house, hass, mode, room, returns):
    hass.states.async_set("sensor.room", "15")
    config = {"heater": HEATER, "target_sensor": "sensor.room", "name": "room"}
    config |= {"platform": "generic_thermostat", "target_temp": 20}
    config |= {"initial_hvac_mode": "heat"}
    assert await async_setup_component(hass, "climate", {"climate": config})
    await house.submit()
    await house.draw(1500, 5)
    assert house.off == [HEATER]
    hass.states.async_set("sensor.room", str(room))
    if mode == "off":
        await house.switch("turn_off", "climate.room", "climate")
    await house.draw(500, 200)
    assert (house.is_on(HEATER), repairs(hass)) == (returns, [])


@pytest.mark.parametrize("shed_for", [20, 360])
@pytest.mark.parametrize(("outage", "boot"), [(1.5, 0), (5, 0), (5, 20), (40, 3)])
async def test_a_plug_that_powers_up_on_is_shed_again(
    house, add, shed_for, outage, boot
):
    plug = await add(Plug, "Plug", 1, 1000)
    house.draws[BOILER] = 2000
    await start(house, [{"entity_id": plug.entity_id, "power": 1000}, WITH_BOILER])
    await house.draw(2500, shed_for)
    house.meter.eeprom.update(house.meter.ram)
    house.meter.powered = False
    await house.rig.wait(outage)
    house.meter.powered = True
    await house.rig.wait(boot)
    plug.set_at_device(1)
    await house.rig.wait(40)
    assert (house.off, house.meter.trips) == ([plug.entity_id], 0)
    await house.draw(500, 200)
    assert house.off == []


@pytest.mark.parametrize("after", [20, 360])
async def test_a_plug_s_own_button_is_a_person_s_choice(house, add, after):
    plug = await add(Plug, "Plug", 1, 1000)
    house.draws[BOILER] = 2000
    await start(house, [{"entity_id": plug.entity_id, "power": 1000}, WITH_BOILER])
    await house.draw(2500, after)
    plug.set_at_device(1)
    await house.rig.wait(30)
    assert house.off == [BOILER]
    plug.set_at_device(0)
    await house.draw(500, 400)
    assert house.off == [plug.entity_id]


async def test_a_charger_goes_down_then_off_and_resumes(house, hass, add):
    car, switch = await add_charger(add, delay=5)
    await start(house, [CHARGER])
    for base, seconds, amperes, is_on in (
        (3500, 30, 6, 1),
        (4000, 30, 6, 0),
        (3500, 200, 6, 0),
        (2500, 30, 10, 1),
        (500, 30, 16, 1),
    ):
        await house.draw(base, seconds)
        assert (car.level, switch.level) == (amperes, is_on)
        shed = hass.states.get("sensor.om121_1_load_shedding_shed_loads")
        assert shed.state == str(int(amperes < 16))
    assert (house.meter.trips, repairs(hass)) == (0, [])


async def test_a_reaction_time_has_a_slow_load_asked_early(house, add):
    plug = await add(Plug, "Plug", 1, 1000, delay=25)
    loads = [{"entity_id": plug.entity_id, "power": 1000, "reaction_time": 26}]
    await start(house, [*loads], 60)
    await house.draw(4500, 70)
    assert (plug.level, house.meter.trips) == (0, 0)


async def leave_off(hass, entity_id):
    data = {"entity_id": entity_id}
    await hass.services.async_call("rs485_devices", "leave_off", data, True)


async def test_the_owner_leaves_a_load_off(house, hass):
    await house.submit()
    await house.draw(1500, 5)
    await leave_off(hass, [HEATER, BOILER])
    await house.rig.restart()
    await house.draw(500, 400)
    assert (house.off, repairs(hass)) == ([HEATER], [])
    with pytest.raises(ServiceValidationError, match=r"lists switch\.other"):
        await leave_off(hass, "switch.other")


async def test_a_charger_that_is_left_off_gets_its_current_back(house, hass, add):
    car, switch = await add_charger(add)
    await start(house, [CHARGER])
    await house.draw(4000, 30)
    await leave_off(hass, "number.car")
    await house.draw(500, 400)
    assert (car.level, switch.level, repairs(hass)) == (16, 0, [])


async def test_a_new_current_does_not_promote_a_paused_charger(house, hass, add):
    car, _ = await add_charger(add)
    await start(house, [CHARGER, WITH_BOILER], base=0)
    await house.draw(4000, 30)
    await set_car(hass, 10)
    house.draws[BOILER] = 2000
    await house.draw(500, 300)
    await house.draw(1300, 30)
    assert (car.level, house.is_on(BOILER)) == (7, True)
