"""Controllers that do the other thing where the manual is silent."""

import pytest

from simulator.uc3n import ON
from simulator.uc3n_channel import ALARM
from tests.backup.common import partial_backup, restore
from tests.rig import fails_with

from .conftest import Station

ON_COMMAND = "channel_1_only_on_command"


def driver_of(rig):
    return rig.entry.runtime_data.devices[rig.subentry_id()].driver


@pytest.mark.parametrize("usual", [True, False])
async def test_an_odd_unit_works(rig, usual):
    station = Station(compact_map=not usual)
    station.temperature, station.answers_reboot = None if usual else -50, usual
    await rig.start(station)
    await driver_of(rig).restart()
    for name in (
        "usual_register_map",
        "missing_sensor_is_refused",
        "restart_is_answered",
    ):
        assert driver_of(rig).evidence.holds(name) is usual


@pytest.mark.parametrize("word", [ord("N"), 0])
async def test_the_signal_state_at_rest(rig, station, word):
    station.no_signal_fault = word
    await rig.start(station)
    assert rig.state("channel_1_signal_fault") == rig.state("fault") == "off"
    assert driver_of(rig).evidence.holds("signal_state_is_a_letter") is bool(word)
    station.channels[0].signal_state = ALARM
    await rig.wait(7)
    assert rig.state("channel_1_signal_fault") == "on"


@pytest.mark.parametrize("shows_settings", [False, True])
async def test_low_oil_whatever_the_status_bit_means(rig, station, shows_settings):
    station.status_shows_settings = shows_settings
    await rig.start(station)
    assert rig.state("oil_level") == rig.state("fault") == "off"
    station.oil_low = True
    await rig.wait(3)
    assert rig.state("oil_level") == "on"
    assert (
        driver_of(rig).evidence.holds("status_bit_means_acting") is not shows_settings
    )


@pytest.mark.parametrize("at_once", [True, False])
async def test_the_cycles_resume_after_only_on_command(rig, station, at_once):
    station.pause_acts_at_once = at_once
    await rig.start(station)
    await rig.set(ON_COMMAND, True)
    await rig.set(ON_COMMAND, False)
    assert station.channels[0].left == 60
    assert ((0, 0) in rig.written()) is not at_once
    assert driver_of(rig).evidence.holds("pause_acts_at_once") is at_once


async def test_a_pause_that_cannot_be_begun_is_an_error(rig, station):
    station.pause_acts_at_once, station.system["external_control"] = False, ON
    await rig.start(station)
    await rig.set(ON_COMMAND, True)
    station.interlock_open = True
    with fails_with("pause_not_begun"):
        await rig.set(ON_COMMAND, False)
    station.interlock_open = False
    await rig.set("channel_1_pause_duration", 60)
    assert station.channels[0].left == 60


async def test_a_protection_that_acts_at_once(rig, station):
    station.interlock_open = True
    await rig.start(station)
    await restore(rig, partial_backup("uc3n", external_control=True))
    assert driver_of(rig).evidence.holds("protections_act_at_once")


@pytest.mark.usefixtures("all_entities")
async def test_a_protection_that_waits_for_a_restart(rig, station):
    station.protections_act_at_once, station.interlock_open = False, True
    await rig.start(station, settle=10)
    with fails_with("protection_needs_restart"):
        await rig.set("external_control", True)
    await rig.call("press", "restart")
    await rig.wait(3)
    assert rig.state("interlock") == "on"
