"""What a setting or a restore would do to the pumps, from the factory's settings."""

from homeassistant.helpers import issue_registry as ir
import pytest

from tests.backup.common import after_each_write, partial_backup, restore, version_1
from tests.backup.devices import factory_fresh
from tests.rig import fails_with

pytestmark = pytest.mark.usefixtures("all_entities")
DRAINAGE, FILLING = {150: 1}, {150: 2}


def fresh(settings=None, level=10, **plant):
    """Return a new controller, with these settings made at its panel."""
    device = factory_fresh("mck107", 2)
    device.hold(level)
    device.settings |= settings or {}
    for name, value in plant.items():
        setattr(device, name, value)
    return device


def watch_pumps(device):
    seen = []
    after_each_write(device, lambda _: (device.advance(0), seen.extend(device.pumps)))
    return seen


async def test_a_restore_onto_a_new_controller_starts_no_pump(rig):
    device = fresh(well_dry=True, inputs_closed=(True, True))
    pumps, backup = watch_pumps(device), version_1("mck107")
    backup["settings"]["use_dry_run_electrode"] = True
    await rig.start(device)
    preview = await restore(rig, backup, dry_run=True)
    assert preview["skipped"] == {
        "operation_mode": "needs_panel",
        "input_1_mode": "unsafe_now",
        "input_2_mode": "unsafe_now",
    }
    assert "import again" in preview["notes"][0]
    assert await restore(rig, backup) == preview | {"dry_run": False}
    device.settings |= FILLING
    assert list((await restore(rig, backup))["changes"]) == [
        "input_1_mode",
        "input_2_mode",
    ]
    assert pumps
    assert not any(pumps)


@pytest.mark.parametrize(
    ("settings", "plant", "changes", "error"),
    [
        (
            {153: 1},
            {"inputs_closed": (False, True)},
            {"input_1_mode": "when_open", "input_2_mode": "when_closed"},
            "input_runs_pump",
        ),
        ({162: 2}, {}, {"functional_relay": "second_pump"}, "input_runs_pump"),
        (
            FILLING | {153: 1},
            {"level": 85},
            {"functional_relay": "alarm"},
            "alarm_relay_starts_pump",
        ),
        (DRAINAGE, {}, {"input_2_mode": "when_open"}, "input_starts_pumps"),
        (
            FILLING | {162: 2},
            {"level": 85},
            {"operation_mode": "drainage"},
            "input_starts_pumps",
        ),
        (
            FILLING | {161: 1},
            {"well_dry": True},
            {
                "input_1_mode": "off",
                "use_dry_run_electrode": False,
                "operation_mode": "drainage",
            },
            "setting_releases_pumps",
        ),
        (
            FILLING,
            {"level": 99},
            {"use_emergency_electrode": False},
            "setting_releases_pumps",
        ),
    ],
)
async def test_entities_refuse_what_a_restore_skips(
    rig, settings, plant, changes, error
):
    await rig.start(fresh(settings, **plant))
    for key, value in changes.items():
        with fails_with(error):
            await rig.set(key, value)
    report = await restore(rig, partial_backup("mck107", **changes))
    assert report["skipped"] == dict.fromkeys(changes, "unsafe_now")
    assert len(report["notes"]) == 1
    assert not rig.written()


@pytest.mark.parametrize(
    ("settings", "level", "key", "value"),
    [
        ({}, 10, "input_1_mode", "when_closed"),
        ({}, 10, "input_2_mode", "when_open"),
        ({}, 10, "functional_relay", "second_pump"),
        (FILLING, 85, "functional_relay", "alternating_pumps"),
        (FILLING | {161: 1}, 85, "operation_mode", "drainage"),
        (DRAINAGE | {161: 1}, 10, "input_2_mode", "when_open"),
    ],
)
async def test_what_starts_no_pump_is_allowed_and_can_be_undone(
    rig, settings, level, key, value
):
    device = fresh(settings, level)
    pumps, before = watch_pumps(device), dict(device.settings)
    await rig.start(device)
    former = rig.state(key)
    await rig.set(key, value)
    await rig.restart()
    await rig.set(key, former)
    assert (device.settings, len(rig.written()), any(pumps)) == (before, 2, False)


async def test_the_relay_goes_back_to_an_alarm_only_by_hand_and_open(rig):
    await rig.start(device := fresh(FILLING, level=85))
    await rig.set("functional_relay", "second_pump")
    report = await restore(rig, partial_backup("mck107", functional_relay="alarm"))
    assert report["skipped"] == {"functional_relay": "unsafe_now"}
    await rig.set("pumping", False)
    with fails_with("alarm_relay_starts_pump"):
        await rig.set("functional_relay", "alarm")
    await rig.set("pumping", True)
    await rig.set("functional_relay", "alarm")
    device.settings[153] = 1
    await rig.reopen()
    device.settings[153] = 2
    with fails_with("alarm_relay_starts_pump"):
        await rig.set("functional_relay", "alarm")


async def test_no_shutdown_is_trusted_to_hold_an_emergency_start(rig):
    await rig.start(device := fresh(DRAINAGE | {161: 1, 162: 2}))
    device.variant.start_beats_shutdown = True
    await rig.set("pumping", False)
    with fails_with("input_starts_pumps"):
        await rig.set("input_1_mode", "off")
    await rig.set("input_2_mode", "off")
    await rig.set("input_1_mode", "off")
    assert not any(device.pumps)


async def test_a_restore_judges_a_new_mode_by_the_new_sensitivity(rig):
    await rig.start(device := fresh(DRAINAGE | {157: 0, 159: 10}, level=50))
    device.variant.keeps_electrodes = True
    backup = partial_backup(
        "mck107", electrode_sensitivity=30, level_sensor_type="pressure_gauge"
    )
    assert not (await restore(rig, backup, dry_run=True))["skipped"]
    backup["settings"]["operation_mode"] = "filling"
    assert (await restore(rig, backup))["skipped"] == {"operation_mode": "unsafe_now"}
    await rig.wait(5)
    assert not any(device.pumps)
    device.settings |= FILLING
    await rig.wait(1)
    assert any(device.pumps)


@pytest.mark.parametrize(
    ("settings", "plant", "changes"),
    [
        (FILLING, {}, {"input_1_mode": "when_closed"}),
        (FILLING | {157: 0}, {"well_dry": True}, {"use_dry_run_electrode": True}),
        (FILLING, {}, {"operation_mode": "drainage"}),
        ({161: 2}, {}, {"input_1_mode": "off"}),
    ],
)
async def test_a_restore_that_stops_a_pump_says_so(rig, settings, plant, changes):
    await rig.start(device := fresh(settings, **plant))
    assert any(device.pumps)
    assert not (await restore(rig, partial_backup("mck107", sensor_delay=0)))["notes"]
    (note,) = (await restore(rig, partial_backup("mck107", **changes)))["notes"]
    assert "stops the pumps" in note
    assert not any(device.pumps)


async def test_a_restore_that_brings_in_the_second_pump_says_so(rig):
    await rig.start(device := fresh(FILLING | {155: 0}))
    report = await restore(
        rig, partial_backup("mck107", functional_relay="second_pump")
    )
    assert "may start at once" in report["notes"][0]
    assert all(device.pumps)


async def test_a_protection_can_be_turned_off_under_a_shutdown(rig):
    device = fresh(FILLING, well_dry=True)
    await rig.start(device)
    await rig.set("pumping", False)
    await rig.set("use_dry_run_electrode", False)
    with fails_with("restart_releases_pumps"):
        await rig.call("press", "restart")
    assert (device.settings[157], device.restarts, any(device.pumps)) == (0, 0, False)


async def test_no_sensitivity_hides_an_overflow(rig):
    await rig.start(fresh(FILLING, level=99))
    with fails_with("setting_releases_pumps"):
        await rig.set("electrode_sensitivity", 10)
    await rig.set("electrode_sensitivity", 20)
    assert rig.written() == [(159, 20)]


async def test_a_write_waits_for_the_one_that_makes_it_safe(rig):
    device = fresh(DRAINAGE | {157: 0}, well_dry=True)
    pumps = watch_pumps(device)
    await rig.start(device)
    backup = partial_backup(
        "mck107",
        input_2_mode="when_open",
        operation_mode="filling",
        use_dry_run_electrode=True,
        functional_relay="second_pump",
    )
    await restore(rig, backup)
    assert rig.written() == [(153, 1), (157, 1), (150, 2), (162, 2)]
    assert not any(pumps)


async def test_a_stop_fails_while_a_pump_runs_in_manual_mode(rig):
    await rig.start(fresh({161: 2}))
    with fails_with("pump_in_manual_mode"):
        await rig.set("pumping", False)
    assert rig.state("pump_1_running") == rig.state("pumping") == "on"


async def test_a_stop_is_confirmed_beside_an_alarm_relay_chosen_at_the_panel(rig):
    device = fresh(FILLING | {153: 1})
    await rig.start(device)
    device.settings[153] = 0
    await rig.set("pumping", False)
    assert rig.state("pump_1_running") == "off"


@pytest.mark.parametrize("answer", [False, True])
async def test_a_shutdown_lost_in_a_power_cut_is_a_repair(rig, answer):
    def repairs():
        return [each.translation_key for each in ir.async_get(rig.hass).issues.values()]

    await rig.start(device := fresh(FILLING))
    await rig.set("pumping", False)
    assert not repairs()
    device.power_cycle()
    await rig.restart()
    assert repairs() == ["shutdown_lapsed"]
    await rig.set("pumping", answer)
    assert not repairs()
