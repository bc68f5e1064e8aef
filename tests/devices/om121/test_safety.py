"""What a valid setting does to a live house, and what a power cut does to it."""

import pytest

from tests.backup.common import partial_backup, restore
from tests.rig import fails_with

from .common import answer, fresh, repairs, shown

pytestmark = pytest.mark.usefixtures("all_entities")


@pytest.fixture
async def meter(rig, all_entities):
    await rig.start(meter := fresh())
    return meter


async def test_what_would_cut_the_house_is_refused(rig, meter):
    meter.voltage, meter.frequency = 245, 60
    await rig.wait(1)
    for key, value, error in (
        ("lower_voltage_threshold", 250, "voltage_thresholds_cross"),
        ("lower_voltage_threshold", 238, "voltage_thresholds_cross"),
        ("upper_voltage_threshold", 150, "voltage_thresholds_cross"),
        ("lower_frequency_threshold", 50.2, "frequency_thresholds_cross"),
        ("current_protection", "on", "factory_threshold_trips"),
        ("voltage_protection", "upper", "factory_threshold_trips"),
        ("frequency_protection", "both", "factory_threshold_trips"),
    ):
        with fails_with(error):
            await rig.set(key, value)
        with fails_with(error):
            await restore(rig, partial_backup("om121", **{key: value}))
    assert not rig.written()


async def test_limiter_mode_does_not_arm_a_factory_limit_either(rig, meter):
    await rig.set("relay_mode", "manual")
    await rig.set("current_protection", "on")
    with fails_with("factory_threshold_trips"):
        await rig.set("relay_mode", "limiter")
    await rig.set("current_threshold", 16)
    await rig.wait(7)
    await rig.set("relay_mode", "limiter")
    await rig.wait(3)
    assert meter.relay_closed


async def test_a_restore_that_opens_or_closes_the_relay_says_so(rig, meter):
    for threshold, notes, is_closed in (
        (250, [], True),
        (220, ["will open"], False),
        (250, ["close again"], True),
    ):
        backup = partial_backup(
            "om121", voltage_protection="upper", upper_voltage_threshold=threshold
        )
        report = await restore(rig, backup)
        assert all(a in b for a, b in zip(notes, report["notes"], strict=True))
        await rig.wait(7)
        assert meter.relay_closed is is_closed


async def test_a_restore_moves_both_thresholds_past_each_other(rig, meter):
    meter.frequency = 60
    backup = partial_backup(
        "om121",
        frequency_protection="both",
        lower_frequency_threshold=59,
        upper_frequency_threshold=61,
    )
    await restore(rig, backup)
    await rig.wait(3)
    assert rig.written()[:3] == [(109, 6100), (110, 5900), (108, 3)]
    assert (meter.trips, repairs(rig)) == (0, set())


async def test_a_dry_run_tells_what_the_relay_mode_does(rig, meter):
    for mode, effect in (("alarm", "cuts off"), ("manual", "no protection acts")):
        backup = partial_backup("om121", relay_mode=mode)
        (note,) = (await restore(rig, backup, dry_run=True))["notes"]
        assert effect in note


async def test_manual_mode_says_what_it_cannot_do(rig, meter):
    await rig.set("power_protection", "active")
    await rig.set("relay_mode", "manual")
    assert repairs(rig) == {"protection_cannot_act"}
    await rig.set("power_protection", "off")
    with fails_with("restart_opens_relay"):
        await rig.call("press", "restart")
    await rig.wait(7)
    assert not repairs(rig)
    meter.power_cycle()
    await rig.restart()
    assert (meter.relay_closed, repairs(rig)) == (False, {"relay_moved"})
    await rig.set("relay", True)
    await rig.wait(1)
    assert not repairs(rig)


@pytest.mark.parametrize("is_killed", [False, True])
@pytest.mark.parametrize(("choice", "kept"), [("restore", 4000), ("keep", 5700)])
async def test_a_change_that_a_power_cut_undid(rig, meter, is_killed, choice, kept):
    await rig.set("power_threshold", 4000)
    meter.power_cycle()
    await (rig.restart() if is_killed else rig.wait(7))
    assert repairs(rig) == {"settings_undone"}
    assert shown(rig, "writes_stay_in_ram")
    await answer(rig, "settings_undone", choice)
    await rig.reopen(2)
    assert (meter.eeprom[107], repairs(rig)) == (kept, set())


@pytest.mark.parametrize(
    ("fault", "choice"), [("lost_reply", "restore"), ("wrong_write_reply", "keep")]
)
async def test_an_unconfirmed_save_is_tried_a_few_times(rig, meter, fault, choice):
    await rig.set("power_threshold", 4000)
    rig.wire.faults.add(fault, address=50, writes=True)
    for _ in range(5):
        await rig.restart(settle=8)
    await rig.wait(62)
    assert (meter.eeprom_saves, repairs(rig)) == (4, {"save_unconfirmed"})
    rig.wire.faults.clear()
    await answer(rig, "save_unconfirmed", choice)
    await rig.reopen(8)
    assert (meter.eeprom_saves, repairs(rig)) == (4 + (choice == "restore"), set())
