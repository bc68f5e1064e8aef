"""The demo's house keeps the dashboard's promises, whenever a visitor comes."""

import asyncio

import pytest

from simulator.demo.house import LIMIT_WATTS, OVEN, SHEDDABLE, House
from simulator.demo.plant import build_plant
from simulator.demo.showcase import SHEDDING

SHEDDABLE_WATTS = sum(each.watts for each in SHEDDABLE)


@pytest.fixture
def house(clock):
    return House(build_plant()[0].device)


async def test_an_overload_always_sheds_and_never_has_to_trip(house):
    running, loads = asyncio.create_task(house.run()), []
    for _ in range(1000):
        await asyncio.sleep(3)
        loads.append(house.meter.load)
    running.cancel()
    least, most = min(loads), max(loads)

    assert most - least > 500
    assert most + SHEDDING["margin"] < LIMIT_WATTS < least + OVEN.watts
    assert most + OVEN.watts - SHEDDABLE_WATTS < LIMIT_WATTS
    # Half the power, or the dashboard's 2000 W, is out of shedding's reach.
    assert least - SHEDDABLE_WATTS > max(least / 2, 2000)
    assert house.meter.trips == 0


async def test_an_overload_that_nobody_sheds_trips_after_five_seconds(house):
    house.meter.power_cycle()
    house.switch(OVEN, True)
    await asyncio.sleep(4.9)
    assert house.meter.relay_closed
    await asyncio.sleep(0.2)
    assert not house.meter.relay_closed
