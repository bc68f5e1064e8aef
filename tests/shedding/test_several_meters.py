"""One load under the meters of two phases, each on a bus of its own."""

import pytest

from tests.rig import Rig

from .conftest import HEATER, House


@pytest.fixture
async def phases(house, hass):
    other = House(Rig(hass, house.rig._servers))  # noqa: SLF001
    other.meter.unit_id = 2
    await other.draw(500, 0)
    await other.rig.start(other.meter)
    for phase in (house, other):
        await phase.submit(loads=[{"entity_id": HEATER, "power": 1000}], min_off_time=0)
    await house.draw(1500, 2)
    assert house.off == [HEATER]
    return house, other


async def test_it_returns_when_all_have_room(phases):
    first, second = phases
    await second.draw(1500, 0)
    await first.draw(500, 15)
    assert first.off == [HEATER]
    await second.rig.kill()
    await second.draw(500, 12)
    assert first.off == [HEATER]
    await second.rig.boot(settle=13)
    assert (first.off, first.meter.trips, second.meter.trips) == ([], 0, 0)


async def test_the_other_meter_takes_over_from_deleted_shedding(phases):
    first, second = phases
    await second.draw(1500, 0)
    await first.remove_shedding()
    await second.rig.restart(settle=13)
    assert first.off == [HEATER]
    await first.draw(500, 0)
    await second.draw(500, 12)
    assert first.off == []
