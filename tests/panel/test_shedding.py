"""What the panel is told of load shedding."""

import pytest

from tests.shedding.conftest import BOILER, HEATER, house  # noqa: F401


async def test_limits_loads_and_holds(rig, connect, house):  # noqa: F811
    await house.submit()
    await house.draw(1500, 15)
    socket = await connect()

    async def shedding():
        (only,) = (await socket.call("shedding")).values()
        return only

    report = await shedding()
    assert (report["status"], report["temporary_limits"]) == ("shedding", [])
    (limit,) = report["limits"]
    assert (limit["kind"], limit["threshold"]) == ("active", 4000)
    assert limit["reading"] == pytest.approx(3500, abs=50)
    heater, boiler = report["loads"]
    assert (heater["entity_id"], heater["power"]) == (HEATER, 1000)
    assert (heater["hold"]["reason"], heater["hold"]["watts"]) == ("no_room", 1000)
    assert (boiler["entity_id"], boiler["hold"]) == (BOILER, None)

    await rig.act("set_power_limit", house.meter, limit=3900, name="tariff")
    await house.draw(100, 12)
    report = await shedding()
    hold, (temporary,) = report["loads"][0]["hold"], report["temporary_limits"]
    assert hold["reason"] == "off_time"
    assert 90 < hold["seconds_left"] < 110
    assert (temporary["name"], temporary["power"]) == ("tariff", 3900)
    assert report["limits"][0]["threshold"] == 3900

    house.meter.powered = False
    await rig.wait(10)
    report = await shedding()
    assert (report["limits"], report["status"]) == (None, "meter_silent_loads_off")
    await rig.unload()
    assert await socket.call("shedding") == {}
