"""Commands and settings of a UC-3N."""

import asyncio

import pytest

from simulator.device import NoReply, Refusal
from simulator.uc3n import ON
from simulator.uc3n_channel import ENDLESS, MANUAL, STOPPED
from tests.rig import fails_with

LUBRICATE, PAUSE = "channel_1_lubricate", "channel_1_pause_duration"
ON_COMMAND = "channel_1_only_on_command"
REPLY_LOST, REQUEST_LOST = (True, NoReply()), (False, NoReply())
BUSY, NOT_KEPT = (False, Refusal(6)), (False, None)


def driver_of(rig):
    return rig.entry.runtime_data.devices[rig.subentry_id()].driver


async def test_a_cycle_and_a_long_pause(rig, station, shared):
    await rig.start(station, shared=shared)
    await rig.set("channel_3_lubricate", True)
    assert rig.state("channel_3_state") == "lubricating"
    await rig.set("channel_3_lubricate", False)
    await rig.set(PAUSE, 0x12345)
    assert rig.written() == [(2, 0xFF00), (2, 0), (0x122, 1), (0x121, 0x2345)]
    assert rig.state(PAUSE) == "74565"


async def test_a_start_goes_once_and_a_stop_again(rig, station):
    await rig.start(station)
    station.mishaps = [REQUEST_LOST, REPLY_LOST, REQUEST_LOST]
    with fails_with("reply_lost"):
        await rig.set(LUBRICATE, True)
    await rig.set(LUBRICATE, True)
    assert rig.state(LUBRICATE) == "on"
    await rig.set(LUBRICATE, False)
    assert rig.written() == [(0, 0xFF00), (0, 0xFF00), (0, 0), (0, 0)]


async def test_refusals_name_their_cause(rig, station):
    await rig.start(station)
    station.channels[0].force(MANUAL)
    with fails_with("panel_in_use"):
        await rig.set(LUBRICATE, False)
    station.system["external_control"], station.interlock_open = ON, True
    with fails_with("interlock_open"):
        await rig.set("channel_2_lubricate", True)
    station.panel_in_use = True
    with fails_with("panel_in_use"):
        await rig.set(PAUSE, 5)
    assert station.channels[0].pause == 60


async def test_only_the_button_clears_a_fault(rig, station):
    station.channels[0].phase = STOPPED
    await rig.start(station)
    with fails_with("channel_stopped"):
        await rig.set(LUBRICATE, True)
    await rig.set(LUBRICATE, False)
    assert not rig.wire.writes
    await driver_of(rig).channels[0].clear_fault()
    assert rig.state("channel_1_state") == "paused"


async def test_nothing_is_written_without_control(rig, station):
    await rig.start(station, config={"allow_control": False})
    for key, value in ((LUBRICATE, True), (PAUSE, 5), (ON_COMMAND, True)):
        with fails_with("control_disabled"):
            await rig.set(key, value)
    assert not rig.wire.writes


@pytest.mark.usefixtures("all_entities")
async def test_settings_are_checked_spared_and_read_back(rig, station):
    await rig.start(station, settle=10)
    await rig.set(PAUSE, 60)
    with fails_with("above_supply"):
        await rig.set("power_loss_voltage", 25)
    with fails_with("out_of_range"):
        await rig.set("power_loss_voltage", 0)
    await rig.set("power_loss_voltage", 20)
    await rig.set("external_control", True)
    await rig.set("channel_2_pulse_time", 0.29)
    await rig.set("channel_4_pause_mode", "counter")
    assert rig.written() == [(0x22, 409), (0x23, 69), (0x230, 29), (0x420, 67)]
    station.mishaps = [NOT_KEPT]
    with fails_with("not_stored"):
        await rig.set("channel_1_lube_duration", 5)
    await rig.wait(1)
    remaining = rig.get("channel_4_pause_remaining")
    assert remaining.attributes["unit_of_measurement"] == "pulses"


@pytest.mark.parametrize("answers", [True, False])
async def test_a_reboot_goes_once(rig, station, answers, shared):
    station.answers_reboot = answers
    await rig.start(station, shared=shared)
    await driver_of(rig).restart()
    await rig.wait(3)
    assert station.reboots == 1
    assert rig.state(LUBRICATE) == "off"


async def test_only_on_command_remembers_the_pause_across_a_reload(rig, station):
    await rig.start(station)
    station.channels[0].pause = 777
    await rig.set(ON_COMMAND, True)
    assert station.channels[0].pause == ENDLESS
    await rig.reopen()
    assert (rig.state(ON_COMMAND), rig.state(PAUSE)) == ("on", "unknown")
    await rig.set(ON_COMMAND, False)
    assert rig.state(PAUSE) == "777"


async def test_no_pause_is_made_up(rig, station):
    station.channels[0].pause = ENDLESS
    await rig.start(station)
    with fails_with("no_former_pause"):
        await rig.set(ON_COMMAND, False)
    await rig.set(PAUSE, 300)
    assert rig.state(ON_COMMAND) == "off"


async def test_the_settings_carry_either_kind_of_pause(rig, station):
    first, second, *_ = station.channels
    first.pause = ENDLESS
    await rig.start(station)
    driver = driver_of(rig)
    backup = {key: setting.get() for key, setting in driver.settings.items()}
    first.pause, second.pause = 5, ENDLESS
    for key, value in backup.items():
        if value is not None:
            await driver.change(key, value)
    assert (first.pause, second.pause) == (ENDLESS, 120)


@pytest.mark.parametrize(
    "mishaps", [[], [None, REPLY_LOST], [None, None, REPLY_LOST], [None, BUSY]]
)
async def test_a_pause_is_never_left_at_zero_or_half(rig, station, mishaps):
    station.channels[0].pause = 0x10000
    await rig.start(station)
    station.mishaps = list(mishaps)
    if BUSY in mishaps:
        with fails_with("panel_in_use"):
            await rig.set(PAUSE, 90)
    else:
        await rig.set(PAUSE, 90)
    assert station.channels[0].pause == (0x10000 if BUSY in mishaps else 90)
    assert 0 not in station.pauses


async def test_a_device_that_holds_the_high_word_back_keeps_its_pause(rig, station):
    station.latches_high_word = True
    await rig.start(station)
    station.mishaps = [None, REQUEST_LOST]
    with fails_with("no_answer"):
        await rig.set(PAUSE, 100_000)
    assert station.channels[0].pause == 60


async def test_a_half_that_cannot_be_completed_is_reported(rig, station):
    await rig.start(station)
    station.mishaps = [None, BUSY, BUSY]
    with fails_with("pause_half_written"):
        await rig.set(ON_COMMAND, True)
    await rig.set(ON_COMMAND, True)
    await rig.set(ON_COMMAND, False)
    assert station.channels[0].pause == 60


async def test_giving_up_does_not_part_the_halves(rig, station):
    await rig.start(station)
    change = asyncio.create_task(rig.set(PAUSE, 100_000))
    for _ in range(500):
        await asyncio.sleep(0.002)
        if station.pauses:
            break
    change.cancel()
    with pytest.raises(asyncio.CancelledError):
        await change
    await rig.wait(1)
    assert station.channels[0].pause == 100_000
