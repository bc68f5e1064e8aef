"""What holds whatever happens in a household. Set HOUSEHOLD_SEEDS to try more seeds."""

from itertools import pairwise
import os
import random

from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import setup_test_component_platform

from .random_household import STANDING, RandomHousehold

SEEDS = range(int(os.environ.get("HOUSEHOLD_SEEDS", "6")))
EVENTS = 40
# The longest off time after relapses, and the wait for a load that does not report.
LONGEST_HOLD = 2400
COUNTER_STEP = 0.1


@pytest.fixture(params=SEEDS)
async def house(rig, hass, clock, request):
    house = RandomHousehold(rig, clock, random.Random(request.param))
    setup_test_component_platform(hass, "switch", house.plugs)
    assert await async_setup_component(hass, "switch", {"switch": {"platform": "test"}})
    await rig.start(house.meter, options={"power_interval": 0.5, "state_interval": 2})
    flows = hass.config_entries.subentries
    form = await flows.async_init(
        (rig.entry.entry_id, "load_shedding"), context={"source": "user"}
    )
    loads = [{"entity_id": p.entity_id, "power": p.watts} for p in house.plugs]
    await flows.async_configure(
        form["flow_id"], {"loads": loads, "min_on_time": 10, "min_off_time": 10}
    )
    await rig.wait(5)
    yield house
    await rig.unload_all()
    for plug in house.plugs:
        for timer in plug.timers:
            timer.cancel()


def summed(states):
    """Sum a total as the statistics do, to which a fall of a tenth is a new cycle."""
    totals = [float(each.state) for each in states if each.state[0].isdigit()]
    return sum(new - old * (new >= 0.9 * old) for old, new in pairwise(totals))


def temporary_in_eeprom(meter):
    return {a: meter.eeprom[a] for a in STANDING if meter.eeprom[a] not in STANDING[a]}


def forgotten_loads(house):
    named = [
        name
        for issue in ir.async_get(house.hass).issues.values()
        for key in ("name", "loads")
        for name in (issue.translation_placeholders or {}).get(key, "").split(", ")
    ]
    return [p.name for p in house.plugs if not p.is_drawing and p.name not in named]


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

    house.draw(100)
    await rig.wait(10)
    await rig.call("press", "clear_limits")
    # A total and a setting each wait up to a minute to be saved.
    await rig.wait(65)
    deadline = clock.elapsed + LONGEST_HOLD
    while forgotten_loads(house) and clock.elapsed < deadline:
        await rig.wait(10)
    assert not forgotten_loads(house)
    assert not temporary_in_eeprom(meter)
    assert not house.avoidable_trips
    allowed = 0.3 * house.cuts + COUNTER_STEP
    assert summed(totals) == pytest.approx(meter.imported_energy, abs=allowed)
