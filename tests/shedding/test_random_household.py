"""What holds whatever happens in a household. Set HOUSEHOLD_SEEDS to try more seeds."""

from itertools import pairwise
import os
import random

from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import setup_test_component_platform

from simulator.om121_tables import POWER_LIMIT

from .random_household import MARGIN, RATED, STANDING, WATTS_AN_AMPERE, RandomHousehold

SEEDS = range(int(os.environ.get("HOUSEHOLD_SEEDS", "6")))
EVENTS = 40
# The hour of a load that was turned on by hand, and some minutes for the rest.
LONGEST_HOLD = 4000
COUNTER_STEP = 0.1


@pytest.fixture(params=SEEDS)
async def house(rig, hass, clock, request):
    seed = request.param
    kinds = {"has_car": seed % 3 > 0, "by_sensor": seed % 2 == 1}
    house = RandomHousehold(rig, clock, random.Random(seed), **kinds)
    entities = [*house.loads, *filter(None, [house.sensor])]
    for domain in ("switch", "number", "sensor"):
        own = [entity for entity in entities if entity.domain == domain]
        setup_test_component_platform(hass, domain, own)
        assert await async_setup_component(hass, domain, {domain: {"platform": "test"}})
    house.meter.ram[POWER_LIMIT], limit = 14000, house.meter.ram[POWER_LIMIT]
    await rig.start(house.meter, options={"power_interval": 0.5, "state_interval": 2})
    flows = hass.config_entries.subentries
    form = await flows.async_init(
        (rig.entry.entry_id, "load_shedding"), context={"source": "user"}
    )
    await flows.async_configure(form["flow_id"], house.form | {"limit": limit})
    if house.sensor:
        await rig.set("power_threshold", limit)
    await rig.wait(65)
    yield house
    await rig.unload_all()
    for entity in entities:
        entity.stop()


def summed(states):
    """Sum a total as the statistics do, to which a fall of a tenth is a new cycle."""
    totals = [float(each.state) for each in states if each.state[0].isdigit()]
    return sum(new - old * (new >= 0.9 * old) for old, new in pairwise(totals))


def temporary_in_eeprom(meter):
    return {a: meter.eeprom[a] for a in STANDING if meter.eeprom[a] not in STANDING[a]}


def forgotten_loads(house):
    """Return the loads that are below their owner's wish, and that no repair names."""
    named = [
        name
        for issue in ir.async_get(house.hass).issues.values()
        for key in ("name", "loads")
        for name in (issue.translation_placeholders or {}).get(key, "").split(", ")
    ]
    return [
        load
        for load, wish in house.wishes.items()
        if load.level < wish and load.name not in named
    ]


def wronged_loads(house):
    """Return the loads that are off, while lesser ones use the room that they need."""
    room, wronged = house.meter.ram[POWER_LIMIT] - MARGIN - house.meter.load, []
    waiting = forgotten_loads(house)
    for load in house.order:
        is_car = load is house.car
        needs = 6 * WATTS_AN_AMPERE if is_car else RATED[load.name]
        if (house.charging if is_car else load) in waiting and needs <= room:
            wronged.append(load.name)
        room += house.drawn_by(load)
    return wronged


async def settle(rig, clock, problems):
    deadline = clock.elapsed + LONGEST_HOLD
    while problems() and clock.elapsed < deadline:
        await rig.wait(10)
    assert not problems()


async def test_a_household_at_random(house, rig, clock):
    meter, totals = house.meter, rig.record("active_energy")
    totals.append(rig.get("active_energy"))
    for _ in range(EVENTS):
        event = house.pick(house.events)
        await event()
        print(  # noqa: T201
            f"{clock.elapsed:.1f} s: {event.__name__}, {meter.load} W,",
            f"{summed(totals):.1f} of {meter.imported_energy:.2f} kWh",
        )
        await rig.wait(house.pick([0, 0.3, 2, 6, 15, 40]))
        assert not temporary_in_eeprom(meter)
        assert not house.avoidable_trips

    house.draw(house.pick([500, 1500]))
    await rig.wait(10)
    await rig.call("press", "clear_limits")
    # A total and a setting each wait up to a minute to be saved.
    await rig.wait(65)
    await settle(rig, clock, lambda: wronged_loads(house))
    house.watts, house.car_takes = dict.fromkeys(RATED, 0), 0
    house.draw(100)
    await settle(rig, clock, lambda: forgotten_loads(house))
    assert all(load.level <= wish for load, wish in house.wishes.items())
    assert not temporary_in_eeprom(meter)
    assert not house.avoidable_trips
    allowed = 0.3 * house.cuts + COUNTER_STEP
    assert summed(totals) == pytest.approx(meter.imported_energy, abs=allowed)
