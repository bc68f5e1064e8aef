"""Temporary power limits."""

import asyncio
from datetime import timedelta
from itertools import product

from homeassistant.util import dt as dt_util
import probatio as vol
import pytest

from custom_components.rs485_devices.devices.om121.limit_rules import POWER, next_step
from tests.rig import complaints, fails_with

from .test_control import Flaky
from .test_entities import steady_meter

STANDING = {106: 0, 107: 5700, 115: 5, 116: 1}


def limiter(registers):
    return {address: registers[address] for address in STANDING}


@pytest.fixture
async def meter(rig):
    meter = steady_meter()
    await rig.start(meter, options={"power_interval": 1})
    return meter


async def test_a_limit_is_shown_and_cleared(rig, all_entities, meter):
    assert rig.state("power_limit") == rig.state("power_headroom") == "unknown"
    await rig.act("set_power_limit", limit=3000, trip_delay=20, reclose_delay=7)
    assert limiter(meter.ram) == {106: 2, 107: 3000, 115: 7, 116: 20}
    assert (rig.state("power_limit"), rig.state("power_headroom")) == ("3000", "815")
    assert rig.get("power_limit").attributes["temporary"] is True
    await rig.act("set_power_limit", limit="2000", kind="apparent", trip_delay=20)
    assert limiter(meter.ram) == {106: 1, 107: 2000, 115: 5, 116: 20}
    await rig.wait(5)
    assert rig.state("power_headroom") == "-300"
    assert 14 <= int(rig.state("time_to_trip")) <= 16
    await rig.act("clear_power_limit")
    await rig.act("clear_power_limit")
    assert limiter(meter.ram) == STANDING
    assert rig.get("power_limit").attributes["temporary"] is False
    await rig.wait(100)
    assert meter.eeprom_saves == meter.trips == 0


def test_no_state_on_the_way_is_stricter_than_both_ends():
    kinds = ("off", "active", "apparent")
    states = [
        dict(zip(POWER, values, strict=True))
        for values in product(kinds, (1000, 5000), (0, 10), (5,))
    ]

    def trips_within(state, power):
        """Return the delay after which this power trips, or infinity."""
        kind, threshold, delay, _ = state.values()
        return delay if power.get(kind, 0) > threshold else float("inf")

    for start, end, (active, apparent) in product(
        states, states, product((500, 3000, 6000), repeat=2)
    ):
        power, state = {"active": active, "apparent": apparent}, dict(start)
        soonest = min(trips_within(start, power), trips_within(end, power))
        while key := next_step(state, end):
            state[key] = end[key]
            assert trips_within(state, power) >= soonest


async def test_a_limit_ends_by_itself(rig, meter):
    await rig.act("set_power_limit", limit=3000, duration=60)
    await rig.act("set_power_limit", limit=3500, duration={"minutes": 2})
    ends = dt_util.parse_datetime(rig.state("power_limit_ends"))
    assert abs(ends - dt_util.utcnow() - timedelta(minutes=2)) < timedelta(seconds=2)
    await rig.wait(119)
    assert meter.ram[107] == 3500
    await rig.wait(2)
    assert limiter(meter.ram) == STANDING
    assert rig.state("power_limit_ends") == "unknown"


@pytest.mark.parametrize(("downtime", "threshold"), [(10, 3000), (700, 5700)])
async def test_a_limit_survives_a_restart(rig, downtime, threshold):
    await rig.start(meter := steady_meter(), options={"power_interval": 5})
    await rig.act("set_power_limit", limit=2500)
    await rig.act("set_power_limit", limit=3000, duration=600)
    await rig.unload()
    await rig.wait(downtime)
    assert meter.ram[107] == 3000
    await rig.reopen()
    assert meter.ram[107] == threshold
    await rig.wait(600)
    assert limiter(meter.ram) == STANDING


@pytest.mark.parametrize("outage", [0, 30])
async def test_a_limit_survives_a_power_cut(rig, meter, outage):
    await rig.act("set_power_limit", limit=3000)
    meter.powered = False
    await rig.wait(outage)
    meter.powered = True
    await rig.wait(12 if outage else 6)
    assert limiter(meter.ram) == STANDING | {106: 2, 107: 3000}


async def test_standing_settings_are_stored_before_ram_is_touched(
    rig, meter, hass_storage
):
    meter.ram[107] = 5100
    await rig.act("set_power_limit", limit=3000)
    stored = hass_storage[f"rs485_devices.{rig.entry.entry_id}"]["data"]["unit1"]
    assert stored["limit"]["standing"]["power_threshold"] == 5100


async def test_saving_another_setting_does_not_save_the_limit(rig, meter):
    await rig.act("set_power_limit", limit=3000, trip_delay=9)
    await rig.set("upper_voltage_threshold", 255)
    await rig.wait(10)
    assert (meter.eeprom[101], limiter(meter.eeprom)) == (2550, STANDING)
    assert limiter(meter.ram) == {106: 2, 107: 3000, 115: 5, 116: 9}


async def test_a_save_waits_while_the_standing_limit_would_trip(rig):
    meter = steady_meter(load=100)
    for memory in (meter.ram, meter.eeprom):
        memory.update({106: 2, 107: 1000, 116: 0})
    await rig.start(meter)
    await rig.act("set_power_limit", limit=5000)
    meter.load = 3000
    await rig.set("upper_voltage_threshold", 255)
    await rig.wait(100)
    await rig.reopen()
    assert meter.eeprom_saves == 0
    meter.load = 100
    await rig.wait(70)
    assert (meter.eeprom[101], meter.eeprom[107], meter.ram[107]) == (2550, 1000, 5000)
    assert meter.trips == 0


@pytest.mark.parametrize("threshold", [3000, 4200])
async def test_a_threshold_set_by_hand_becomes_the_standing_one(rig, meter, threshold):
    await rig.act("set_power_limit", limit=3000)
    await rig.set("power_threshold", threshold)
    await rig.wait(10)
    await rig.act("clear_power_limit")
    assert limiter(meter.ram) == limiter(meter.eeprom) == STANDING | {107: threshold}


async def test_ten_thousand_limits_cause_no_save(rig, entity_registry):
    meter = steady_meter()
    slowly = {"power_interval": 5, "state_interval": 60}
    await rig.start(meter, options=slowly, baudrate=115200, turnaround=0)
    for entity in rig.entities().values():
        entity_registry.async_remove(entity.entity_id)
    asyncio.get_running_loop().set_debug(False)
    for step in range(10_000):
        await rig.act("set_power_limit", limit=3000 + step % 1000)
    assert meter.ram[107] == 3999
    await rig.act("clear_power_limit")
    await rig.wait(100)
    await rig.unload()
    assert (meter.eeprom_saves, limiter(meter.ram)) == (0, STANDING)


async def test_a_limit_that_cannot_act_is_reported(
    all_entities, rig, meter, issue_registry
):
    await rig.act("set_power_limit", limit=3000)
    await rig.set("relay_mode", "manual")
    assert [i.translation_key for i in issue_registry.issues.values()] == [
        "limit_cannot_act"
    ]
    await rig.act("clear_power_limit")
    assert not issue_registry.issues
    with fails_with("limit_cannot_act"):
        await rig.act("set_power_limit", limit=3000)
    assert limiter(meter.ram) == STANDING


@pytest.mark.parametrize(
    "fields",
    [{"limit": 0}, {"limit": 14001}, {"limit": "nan"}, {"limit": 9, "trip_delay": 901}],
)
async def test_a_bad_value_writes_nothing(rig, meter, fields):
    with fails_with("invalid_value"):
        await rig.act("set_power_limit", **fields)
    with pytest.raises(vol.Invalid):
        await rig.act("set_power_limit", limit=3000, duration=0)
    assert not rig.written()


async def test_a_limit_that_failed_never_takes_effect(rig):
    meter = Flaky()
    await rig.start(meter)
    meter.fate = 6
    with fails_with("device_busy"):
        await rig.act("set_power_limit", limit=3000)
    meter.fate = None
    await rig.wait(70)
    assert limiter(meter.ram) == STANDING


async def test_ending_is_tried_until_it_works(rig, caplog):
    meter = Flaky()
    await rig.start(meter)
    await rig.act("set_power_limit", limit=13000, duration=10)
    meter.fate = 4
    await rig.wait(60)
    meter.fate = None
    await rig.wait(11)
    assert limiter(meter.ram) == STANDING
    assert len(complaints(caplog)) == 1


async def test_clearing_while_the_cable_is_out(rig, meter):
    await rig.act("set_power_limit", limit=3000)
    rig.wire.devices.clear()
    await rig.wait(10)
    with fails_with("offline"):
        await rig.act("set_power_limit", limit=2500)
    with fails_with("limit_ends_later"):
        await rig.act("clear_power_limit")
    rig.wire.devices.append(meter)
    await rig.wait(15)
    assert limiter(meter.ram) == STANDING


@pytest.mark.parametrize("whole_bus", [False, True])
async def test_removal_leaves_no_limit_behind(rig, hass, whole_bus, shared):
    meter = steady_meter()
    await rig.start(meter, shared=shared)
    await rig.act("set_power_limit", limit=3000)
    if whole_bus:
        await hass.config_entries.async_remove(rig.entry.entry_id)
    else:
        hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_id())
    await rig.wait(3)
    assert limiter(meter.ram) == STANDING
    assert not (whole_bus and rig.server.clients)


async def test_the_device_must_be_a_running_om121(rig, hass, meter):
    with fails_with("unknown_device"):
        await rig.act("clear_power_limit", device_id="nothing")
    await rig.unload()
    with fails_with("bus_not_loaded"):
        await rig.act("clear_power_limit")


async def test_a_reload_waits_for_a_limit_that_is_being_set(rig, shared):
    await rig.start(meter := steady_meter(), shared=shared)
    call = asyncio.create_task(rig.act("set_power_limit", limit=3000, trip_delay=9))
    while not rig.wire.writes:  # noqa: ASYNC110
        await asyncio.sleep(0.01)
    await rig.reopen()
    await call
    assert limiter(meter.ram) == {106: 2, 107: 3000, 115: 5, 116: 9}
    await rig.act("clear_power_limit")
    assert limiter(meter.ram) == STANDING
