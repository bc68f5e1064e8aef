"""Trips, as the status sensor and the trip event show them."""

import pytest

from .test_entities import steady_meter


async def test_lowering_the_threshold_trips_and_recloses(rig):
    meter = steady_meter()
    meter.ram |= {106: 2, 116: 3}
    await rig.start(meter)
    status, trips = rig.record("status"), rig.record("trip")
    await rig.set("power_threshold", 1000)
    await rig.wait(5)
    assert rig.state("relay") == "off"
    assert rig.get("status").attributes["cause"] == "overpower"
    await rig.set("power_threshold", 3000)
    await rig.wait(6)
    assert [state.state for state in status] == ["about_to_trip", "tripped", "normal"]
    assert [
        (t.attributes["event_type"], t.attributes["active_power"]) for t in trips
    ] == [("overpower", 2185)]
    assert rig.state("relay") == "on"


@pytest.mark.parametrize("relay_mode", [1, 2], ids=["alarm", "limiter"])
@pytest.mark.parametrize(
    ("settings", "quantity", "value", "cause"),
    [
        ({100: 3}, "voltage", 250, "overvoltage"),
        ({100: 3}, "voltage", 150, "undervoltage"),
        ({104: 1, 105: 150}, "load", 5000, "overcurrent"),
        ({108: 3}, "frequency", 51, "overfrequency"),
        ({108: 3}, "frequency", 49, "underfrequency"),
    ],
)
async def test_each_cause(rig, relay_mode, settings, quantity, value, cause):
    meter = steady_meter()
    meter.ram |= settings | {121: relay_mode}
    await rig.start(meter)
    assert rig.state("status") == "normal"
    setattr(meter, quantity, value)
    await rig.wait(3)
    assert rig.state("status") == "tripped"
    assert rig.get("trip").attributes["event_type"] == cause


@pytest.mark.usefixtures("all_entities")
async def test_restart_ends_a_lock_out(rig):
    meter = steady_meter()
    meter.ram |= {106: 2, 119: 2}
    await rig.start(meter)
    trips = rig.record("trip")
    meter.load = 9000
    await rig.wait(40)
    assert rig.state("status") == "locked_out"
    assert rig.get("status").attributes["cause"] == "overpower"
    assert len(trips) == meter.trips == 3
    meter.load = 100
    await rig.call("press", "restart")
    await rig.wait(8)
    assert rig.state("status") == "normal"


async def test_a_trip_from_before_start_up_is_shown_but_is_no_event(rig):
    meter = steady_meter()
    meter.ram |= {100: 1, 101: 2000}
    await rig.serve(meter)
    await rig.wait(30)
    await rig.start(meter)
    assert rig.state("status") == "tripped"
    assert rig.state("trip") == "unknown"


async def test_a_change_of_relay_mode_at_the_device_is_no_trip(rig):
    meter = steady_meter()
    await rig.start(meter)
    meter.write_register(121, 1)
    await rig.wait(3)
    assert (rig.state("relay"), rig.state("status")) == ("off", "normal")


@pytest.mark.parametrize(
    "settings",
    [
        {116: 0, 115: 3},
        {116: 1, 115: 1},
        {116: 0, 115: 2, 119: 4},
        {116: 2, 115: 0, 119: 4},
    ],
    ids=["instant trip", "quick", "instant until locked", "instant reclose"],
)
async def test_no_trip_is_lost_between_polls(rig, settings):
    meter = steady_meter()
    meter.ram |= {106: 2} | settings
    await rig.start(meter)
    trips = rig.record("trip")
    meter.load = 9000
    await rig.wait(30)
    meter.load = 100
    await rig.wait(10)
    assert len(trips) == meter.trips > 4
    assert {trip.attributes["event_type"] for trip in trips} == {"overpower"}


async def test_a_trip_during_a_reload_is_reported_once(rig):
    meter = steady_meter()
    meter.ram |= {106: 2, 115: 600}
    await rig.start(meter)
    await rig.unload()
    meter.load = 9000
    await rig.wait(2)
    await rig.reopen()
    tripped_at = rig.state("trip")
    assert rig.get("trip").attributes["event_type"] == "overpower"
    await rig.reopen()
    assert rig.state("trip") == tripped_at
