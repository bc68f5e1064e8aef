"""What a setting, a command or a restore would do to the lubrication."""

from unittest.mock import patch

from homeassistant.helpers import issue_registry as ir
import pytest

from custom_components.rs485_devices.runtime.store import BusStore
from simulator.device import Refusal
from simulator.uc3n import OFF, ON, Uc3n
from simulator.uc3n_channel import ALARM, COUNTER, LUBRICATING, NONE, TIMER
from tests.backup.common import after_each_write, partial_backup, restore
from tests.rig import fails_with

LUBRICATE, FAULT = "channel_1_lubricate", "channel_1_signal_fault"


def backup_of(**channel_1):
    return partial_backup("uc3n", **{f"channel_1_{k}": v for k, v in channel_1.items()})


def states(rig):
    return {rig.state(f"channel_{number}_state") for number in range(1, 5)}


def repairs(rig):
    return [each.translation_key for each in ir.async_get(rig.hass).issues.values()]


@pytest.mark.usefixtures("all_entities")
async def test_a_count_is_never_left_unwatched(rig, station):
    await rig.start(station, settle=10)
    with fails_with("counter_unwatched"):
        await rig.set("channel_1_lube_mode", "counter")
    await rig.set("channel_1_signal_timeout", 5)
    await rig.set("channel_1_lube_mode", "counter")
    for name, value in (("timeout", 0), ("monitoring", "off")):
        with fails_with("counter_unwatched"):
            await rig.set(f"channel_1_signal_{name}", value)
    assert rig.written() == [(0x142, 5), (0x110, COUNTER)]


async def test_a_count_left_unwatched_at_the_panel_is_a_repair(rig, station):
    station.channels[0].lube_mode = COUNTER
    await rig.start(station)
    assert "channels_unwatched" in repairs(rig)
    await restore(rig, backup_of(signal_timeout=5))
    assert "channels_unwatched" not in repairs(rig)


async def test_no_step_of_a_restore_pumps_longer_or_unwatched(rig, station):
    channel, steps = station.channels[0], []

    def look(_):
        if channel.lube_mode == COUNTER:
            steps.append(channel.signal_time and channel.signal_level != NONE)
        else:
            steps.append(channel.lube <= 60)

    after_each_write(station, look)
    await rig.start(station)
    unsafe = backup_of(lube_duration=900, lube_mode="counter")
    assert "for ever" in (await restore(rig, unsafe, dry_run=True))["obstacles"][0]
    with fails_with("counter_unwatched"):
        await restore(rig, unsafe)
    await restore(
        rig, backup_of(lube_duration=900, lube_mode="counter", signal_timeout=5)
    )
    await restore(
        rig,
        backup_of(
            lube_duration=30,
            lube_mode="timer",
            signal_timeout=0,
            signal_monitoring="off",
        ),
    )
    assert channel.lube_mode == TIMER
    assert len(steps) == 7
    assert all(steps)


@pytest.mark.usefixtures("all_entities")
async def test_power_loss_protection_needs_room_under_the_supply(rig, station):
    station.supply_voltage, station.system["power_voltage"] = 12, 409
    await rig.start(station, settle=10)
    for key, value in (("power_loss_protection", True), ("power_loss_voltage", 11.5)):
        with fails_with("above_supply"):
            await rig.set(key, value)
        with fails_with("above_supply"):
            await restore(rig, partial_backup("uc3n", **{key: value}))
    station.system["power_voltage"] = 0
    with fails_with("power_loss_voltage_unusable"):
        await rig.set("power_loss_protection", True)
    station.supply_voltage = 0
    with fails_with("supply_unknown"):
        await rig.set("power_loss_voltage", 10)
    station.supply_voltage = 12
    await restore(
        rig, partial_backup("uc3n", power_loss_protection=True, power_loss_voltage=10)
    )
    assert rig.written() == [(0x22, 205), (0x21, ON)]


async def test_a_restore_lifts_no_interlock_that_is_acting(rig, station):
    station.system["external_control"] = ON
    station.interlock_open = True
    await rig.start(station)
    report = await restore(rig, partial_backup("uc3n", external_control=False))
    assert report["skipped"] == {"external_control": "unsafe_now"}
    assert '"External control"' in report["notes"][0]
    assert not rig.written()


@pytest.mark.usefixtures("all_entities")
@pytest.mark.parametrize("by_restore", [False, True])
async def test_a_new_unit_without_an_oil_switch_is_put_to_work(rig, by_restore):
    station = Uc3n()
    station.oil_low = True
    await rig.start(station, settle=10)
    with fails_with("channel_stopped") as caught:
        await rig.set(LUBRICATE, True)
    assert '"Oil level monitoring"' in str(caught.value)
    if by_restore:
        report = await restore(rig, partial_backup("uc3n", oil_level_monitoring=False))
        assert "stay stopped" in report["notes"][0]
    else:
        await rig.set("oil_level_monitoring", False)
    await rig.wait(70)
    assert states(rig) == {"stopped"}
    for number in range(1, 5):
        await rig.call("press", f"channel_{number}_clear_fault")
    await rig.wait(65)
    assert (rig.state(LUBRICATE), rig.state("fault")) == ("on", "off")


@pytest.mark.usefixtures("all_entities")
async def test_external_control_without_an_interlock_can_be_undone(rig):
    station = Uc3n()
    station.interlock_open = True
    await rig.start(station, settle=10)
    await rig.set(LUBRICATE, True)
    await rig.set("external_control", True)
    await rig.restart()
    assert states(rig) == {"halted"}
    await rig.set("external_control", False)
    await rig.wait(2)
    assert states(rig) == {"lubricating", "paused"}


@pytest.mark.usefixtures("all_entities")
async def test_an_alarm_does_not_bar_the_restart_that_ends_a_halt(rig, station):
    station.protections_act_at_once, station.interlock_open = False, True
    station.system["external_control"] = ON
    station.power_up()
    station.channels[0].signal_state = ALARM
    await rig.start(station, settle=10)
    with fails_with("protection_needs_restart"):
        await rig.set("external_control", False)
    await rig.call("press", "restart")
    await rig.wait(3)
    assert states(rig) == {"paused"}


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize(
    ("key", "state"),
    [("external_control", "halted"), ("oil_level_monitoring", "stopped")],
)
async def test_a_restore_that_halts_the_channels_says_so(
    rig, station, key, state, is_open
):
    station.system["oil_monitoring"] = OFF
    station.interlock_open = station.oil_low = is_open
    await rig.start(station)
    for dry_run in (True, False):
        backup = partial_backup("uc3n", **{key: True})
        notes = (await restore(rig, backup, dry_run=dry_run))["notes"]
        assert ["halts lubrication" in note for note in notes] == [True] * is_open
    await rig.wait(2)
    assert states(rig) == {state if is_open else "paused"}


async def test_a_restore_that_ends_or_starts_the_cycles_says_so(rig, station):
    await rig.start(station)
    (note,) = (await restore(rig, backup_of(only_on_command=True)))["notes"]
    assert "no longer lubricates" in note
    (note,) = (await restore(rig, backup_of(pause_duration=90)))["notes"]
    assert "starts by itself" in note
    assert not (await restore(rig, backup_of(pause_duration=60)))["notes"]


async def test_turning_off_a_paused_channel_leaves_its_alarm(rig, station):
    await rig.start(station)
    station.channels[0].signal_state = ALARM
    await rig.set(LUBRICATE, False)
    assert not rig.written()


async def test_a_stop_keeps_an_alarm_until_a_whole_cycle_has_passed(rig, station):
    channel = station.channels[0]
    channel.lube = 3
    channel.force(LUBRICATING)
    await rig.start(station)
    channel.signal_state = ALARM
    await rig.set(LUBRICATE, False)
    assert (channel.is_running, channel.signal_state) == (False, NONE)
    await rig.restart()
    assert rig.state(FAULT) == rig.state("fault") == "on"
    station.frozen = False
    await rig.set(LUBRICATE, True)
    await rig.wait(6)
    assert rig.state(FAULT) == "off"


@pytest.mark.usefixtures("all_entities")
async def test_of_the_buttons_only_clear_fault_ends_an_alarm(rig, station):
    station.channels[0].signal_state = ALARM
    await rig.start(station, settle=10)
    await rig.set(LUBRICATE, True)
    with fails_with("restart_clears_fault"):
        await rig.call("press", "restart")
    await rig.call("press", "channel_1_clear_fault")
    await rig.wait(2)
    assert rig.state(FAULT) == "off"


async def test_a_stop_goes_out_though_the_alarm_cannot_be_read(rig, station):
    station.channels[0].force(LUBRICATING)
    await rig.start(station)
    read = station.read_holding_registers

    def refusing(address, count):
        if address == 0x140:
            raise Refusal(4)
        return read(address, count)

    station.read_holding_registers = refusing
    await rig.set(LUBRICATE, False)
    assert not station.channels[0].is_running


async def test_a_pause_of_0_is_named_when_a_stop_fails(rig, station):
    await rig.start(station)
    await rig.set(LUBRICATE, True)
    await rig.set("channel_1_pause_duration", 0)
    with fails_with("cycle_endless"):
        await rig.set(LUBRICATE, False)


async def test_a_pause_that_cannot_be_remembered_is_not_replaced(rig, station):
    await rig.start(station)
    with (
        patch.object(BusStore, "async_flush", return_value=False),
        fails_with("storage_failed"),
    ):
        await rig.set("channel_1_only_on_command", True)
    assert not rig.written()
