"""What Home Assistant shows of an MCD."""

from collections import Counter

from homeassistant.helpers import device_registry as dr
import pytest

from simulator.device import Refusal
from tests.rig import complaints

from .starters import Flaky

TRIPS = {
    0: "shorted_scr",
    1: "excess_start_time",
    2: "motor_overload",
    3: "motor_thermistor",
    4: "phase_imbalance",
    5: "supply_frequency",
    6: "phase_rotation",
    7: "instantaneous_overcurrent",
    8: "power_circuit",
    9: "undercurrent",
    10: "starter_overtemperature",
    11: "motor_connection",
    15: "starter_communication",
    16: "network_communication",
    33: "bypass_overload",
}


def readings(rig):
    return rig.state("motor_current"), rig.state("motor_thermal_load")


def events(states):
    return [
        (state.attributes["event_type"], state.attributes["code"])
        for state in states
        if state.attributes.get("event_type")
    ]


async def reads_in_a_minute(rig):
    await rig.wait(5)
    rig.wire.log.clear()
    await rig.wait(60)
    return Counter(entry.address for entry in rig.wire.log)


@pytest.mark.usefixtures("all_entities")
@pytest.mark.parametrize("model", [201, 202, 3000])
async def test_all_entities(rig, hass, snapshot, caplog, model):
    await rig.start(Flaky(model=model))
    assert rig.summary() == snapshot
    assert dr.async_get(hass).async_get(rig.device_id()).model == f"MCD {model}"
    assert not rig.wire.writes
    assert set(await reads_in_a_minute(rig)) <= {2, 4, 5, 7, 8, 10}
    assert not rig.wire.refusals
    assert not complaints(caplog)


async def test_the_main_entities_exist_while_the_starter_is_off(rig, snapshot):
    starter = Flaky()
    starter.powered = False
    await rig.start(starter)
    assert sorted(k for k, e in rig.entities().items() if not e.disabled) == snapshot
    starter.powered = True
    await rig.wait(15)
    assert (rig.state("motor"), *readings(rig)) == ("off", "0", "62")


async def test_only_what_can_change_is_read_quickly(rig):
    starter = Flaky()
    await rig.start(starter)
    reads = await reads_in_a_minute(rig)
    assert min(reads[2], reads[4]) >= 59
    assert (reads[3], reads[5]) == (0, 12)
    await rig.set("motor", False)
    assert (await reads_in_a_minute(rig))[4] <= 12
    assert rig.state("motor_current") == "0"


async def test_flags(rig):
    starter = Flaky(running=False)
    await rig.start(starter)
    assert rig.state("forward_phase_rotation") == "unknown"
    starter.forward_rotation = False
    await rig.set("motor", True)
    assert rig.state("forward_phase_rotation") == "off"
    assert rig.state("current_above_full_load") == "on"
    starter.operator_fault = True
    await rig.wait(5)
    assert (rig.state("current_above_full_load"), rig.state("fault")) == ("off", "on")


async def test_every_trip_is_shown_and_fires_once(rig, shared):
    starter = Flaky()
    await rig.start(starter, shared=shared)
    fired = rig.record("trip")
    for code in (*TRIPS, 12):
        starter.trip(code)
        await rig.wait(2)
        assert rig.state("trip_reason") == TRIPS.get(code, "unknown")
        assert rig.get("trip_reason").attributes["code"] == code
        assert (rig.state("state"), rig.state("fault")) == ("tripped", "on")
        await rig.call("press", "reset_trip")
        assert (rig.state("trip_reason"), rig.state("fault")) == ("none", "off")
    expected = TRIPS | {12: "unknown_cause"}
    assert events(fired) == [(name, code) for code, name in expected.items()]


async def test_a_standing_trip_is_not_replayed_but_a_new_cause_fires(rig):
    starter = Flaky()
    starter.trip(2)
    await rig.start(starter)
    await rig.reopen()
    assert (rig.state("trip"), rig.state("trip_reason")) == (
        "unknown",
        "motor_overload",
    )
    fired = rig.record("trip")
    for code in (4, 255):
        starter.trip_code = code
        await rig.wait(2)
    assert events(fired) == [("phase_imbalance", 4)]


async def test_polling_holds_off_the_timeout_and_an_outage_trips(rig):
    starter = Flaky()
    starter.timeout = 2
    await rig.start(starter)
    await rig.wait(60)
    assert rig.state("state") == "running"
    fired = rig.record("trip")
    rig.wire.devices.clear()
    starter.catch_up()
    await rig.wait(10)
    assert rig.state("motor") == "unavailable"
    rig.wire.devices.append(starter)
    await rig.wait(20)
    assert events(fired) == [("network_communication", 16)]
    assert not rig.written()


@pytest.mark.parametrize("code", [2, 3, 7, 9])
async def test_an_mcd_201_that_refuses_readings(rig, code, shared):
    starter = Flaky(model=201)
    starter.missing_reading = code
    await rig.start(starter, shared=shared)
    assert (rig.state("motor"), *readings(rig)) == ("on", "unavailable", "unavailable")
    assert set(await reads_in_a_minute(rig)) == {2}


async def test_an_mcd_201_that_answers_zeros(rig):
    starter = Flaky(model=201)
    starter.missing_reading = None
    await rig.start(starter)
    assert (rig.state("motor"), *readings(rig)) == ("on", "unknown", "unknown")
    assert rig.state("current_above_full_load") == "unknown"

    await rig.set("motor", False)
    await rig.wait(30)
    await rig.restart()
    assert (rig.state("motor"), *readings(rig)) == ("off", "unknown", "unknown")


async def test_an_mcd_202_in_place_of_one_that_answered_zeros(rig):
    starter = Flaky(model=201)
    starter.missing_reading = None
    await rig.start(starter)
    rig.wire.devices[:] = [replacement := Flaky(model=202)]
    await rig.wait(10)
    assert readings(rig) == ("41", "62")

    await rig.set("motor", False)
    await rig.wait(30)
    replacement.answers[5] = 0
    await rig.restart()
    assert readings(rig) == ("0", "0")


async def test_a_lost_starter_is_not_taken_for_an_mcd_201(rig):
    starter = Flaky()
    starter.answers[4] = Refusal(10)
    await rig.start(starter)
    starter.answers.clear()
    await rig.wait(20)
    assert readings(rig) == ("41", "62")


@pytest.mark.parametrize("word", [0, 0x0C, 0xFFFF])
async def test_an_unknown_state_disturbs_nothing_else(rig, word, caplog):
    starter = Flaky()
    await rig.start(starter)
    starter.answers = {2: word, 5: 0xFFFF}
    await rig.wait(6)
    keys = ("motor", "state", "fault", "trip_reason", "trip", "motor_thermal_load")
    assert {rig.state(key) for key in keys} == {"unknown"}
    assert rig.state("motor_current") == "41"
    assert not complaints(caplog)
