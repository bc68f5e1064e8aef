"""What was acknowledged, through kills, full disks, clock steps and old backups."""

import asyncio
from unittest.mock import patch

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.helpers.storage import Store
from homeassistant.setup import async_setup_component
from homeassistant.util.file import WriteError
import pytest

from custom_components.rs485_devices.const import DOMAIN
from simulator.om121 import Om121
from tests.backup.common import partial_backup
from tests.rig import fails_with

from .test_control import Flaky
from .test_entities import steady_meter
from .test_limit import STANDING, limiter

WEEK = 7 * 24 * 3600


@pytest.fixture
async def meter(rig):
    await rig.start(meter := steady_meter(load=0), options={"power_interval": 1})
    return meter


@pytest.fixture
def repairs(issue_registry):
    return lambda: [issue.translation_key for issue in issue_registry.issues.values()]


def disk_writes(rig):
    calls = Store._async_write_data.call_args_list  # noqa: SLF001
    return sum(call.args[0].key.endswith(rig.entry.entry_id) for call in calls)


async def allow_control(rig, is_allowed):
    subentry = rig.entry.subentries[rig.subentry_id()]
    data = subentry.data | {"allow_control": is_allowed}
    rig.hass.config_entries.async_update_subentry(rig.entry, subentry, data=data)
    await rig.wait(6)


async def answer(hass, choice):
    assert await async_setup_component(hass, "repairs", {})
    flows = repairs_flow_manager(hass)
    menu = await flows.async_init(DOMAIN, data={"issue_id": "unit1_limit_outdated"})
    result = await flows.async_configure(menu["flow_id"], {"next_step_id": choice})
    return menu["description_placeholders"], result.get("reason")


async def test_every_set_replace_and_clear_survives_a_kill(rig, meter):
    for action, fields, threshold in (
        ("set", {"limit": 3800}, 3800),
        ("set", {"limit": 1500}, 1500),
        ("set", {"limit": 1200, "name": "generator"}, 1200),
        ("clear", {"name": "generator"}, 1500),
        ("clear", {}, 5700),
    ):
        await rig.act(f"{action}_power_limit", **fields)
        await rig.kill()
        meter.power_cycle()
        await rig.boot(3)
        assert meter.ram[107] == threshold


@pytest.mark.parametrize("key", ["power_threshold", "power_trip_delay", "relay_mode"])
@pytest.mark.usefixtures("all_entities")
async def test_a_pending_save_survives_a_kill(rig, key):
    await rig.start(meter := steady_meter(load=0))
    value, saved = {
        "power_threshold": (4200, {107: 4200}),
        "power_trip_delay": (9, {116: 9}),
        "relay_mode": ("alarm", {121: 1}),
    }[key]
    expected = meter.eeprom | saved
    await rig.act("set_power_limit", limit=3000, name="generator")
    await rig.set(key, value)
    await rig.restart(settle=10)
    assert (meter.eeprom, meter.ram[107]) == (expected, 3000)


class Watched(Om121):
    """Tells of each write, and keeps all that its EEPROM has held of a limit."""

    def __init__(self):
        super().__init__()
        self.load, self.saved, self.written = 0, [], asyncio.Event()

    def write_register(self, address, value):
        super().write_register(address, value)
        self.saved.append(limiter(self.eeprom))
        self.written.set()


@pytest.mark.parametrize("power_cut", [False, True])
async def test_a_kill_after_any_write_saves_no_limit(rig, power_cut):
    await rig.start(meter := Watched())
    for writes in range(1, 8):
        await rig.act("set_power_limit", limit=3000, trip_delay=9)
        await rig.set("upper_voltage_threshold", 270 + writes)
        # Three writes lift the limit, one saves, and three put it back.
        for _ in range(writes):
            meter.written.clear()
            await asyncio.wait_for(meter.written.wait(), 10)
        await rig.kill()
        if power_cut:
            meter.power_cycle()
        await rig.boot(8)
        assert limiter(meter.ram) == STANDING | {106: 2, 107: 3000, 116: 9}
        assert power_cut or meter.eeprom[101] == 2700 + 10 * writes
        await rig.reopen(2)
    assert all(each == STANDING for each in meter.saved)


async def test_a_limit_whose_replies_were_lost_is_taken_out_again(rig):
    await rig.start(meter := steady_meter(load=0))
    write = meter.write_register

    def write_and_fall_silent(address, value):
        write(address, value)
        rig.wire.cable_pulled = True

    with (
        patch.object(meter, "write_register", write_and_fall_silent),
        fails_with("no_answer"),
    ):
        await rig.act("set_power_limit", limit=3000)
    assert meter.ram[107] == 3000
    rig.wire.cable_pulled = False
    await rig.wait(15)
    assert limiter(meter.ram) == STANDING


async def test_an_import_is_in_eeprom_when_it_succeeds(rig):
    await rig.start(meter := Flaky())
    await rig.act("set_power_limit", limit=13000)
    await rig.act("import_settings", backup=partial_backup("om121", power_threshold=90))
    assert (meter.eeprom[106], meter.eeprom[107], meter.ram[107]) == (0, 90, 13000)

    backup = partial_backup("om121", power_threshold=80)
    meter.fate = 4
    with fails_with("restore_interrupted"):
        await rig.act("import_settings", backup=backup)
    with fails_with("not_saved_yet"):
        await rig.act("import_settings", backup=backup)
    meter.fate = None
    assert (await rig.act("import_settings", backup=backup, dry_run=True))["notes"]
    assert not (await rig.act("import_settings", backup=backup))["notes"]
    await rig.act("import_settings", backup=backup)
    assert (meter.eeprom[107], meter.eeprom_saves) == (80, 2)


async def test_an_import_undone_just_before_its_save_fails(rig, meter):
    write = meter.write_register

    def lose_power_before_a_command(address, value):
        if address == 50:
            meter.power_up()
        write(address, value)

    backup = partial_backup("om121", power_threshold=80)
    with (
        patch.object(meter, "write_register", lose_power_before_a_command),
        fails_with("restore_interrupted"),
    ):
        await rig.act("import_settings", backup=backup)


async def test_a_start_with_the_clock_behind_adds_no_hours(rig, meter, clock):
    await rig.act("set_power_limit", limit=3000, duration=20)
    await rig.kill()
    clock.step_wall_clock(-WEEK)
    await rig.boot(22)
    assert meter.ram[107] == 5700


async def test_a_full_disk_is_an_error_and_changes_nothing(rig, meter):
    await rig.act("set_power_limit", limit=3000)
    written = rig.written()
    with patch.object(Store, "_async_write_data", side_effect=WriteError("full")):
        for attempt in (
            rig.act("set_power_limit", limit=2000),
            rig.act("clear_power_limit"),
            rig.set("upper_voltage_threshold", 255),
        ):
            with fails_with("storage_failed"):
                await attempt
    await rig.wait(10)
    await rig.restart()
    assert (rig.written(), rig.state("temporary_limits")) == (written, "3000 W")


@pytest.mark.parametrize("fields", [{}, {"duration": 20}])
async def test_a_repeated_limit_spares_the_disk_and_is_not_cut_short(
    rig, meter, fields
):
    for second in range(40):
        await rig.act("set_power_limit", limit=3000, **fields)
        if second == 1:
            before = disk_writes(rig), rig.written()
        await rig.wait(1)
    assert (disk_writes(rig), rig.written()) == before
    await rig.restart(settle=17)
    assert meter.ram[107] == 3000
    await rig.wait(5)
    assert meter.ram[107] == (5700 if fields else 3000)


@pytest.mark.parametrize("step", [-3600, 3600, WEEK])
@pytest.mark.parametrize("is_killed", [False, True])
async def test_a_clock_step_moves_no_end(rig, meter, clock, step, is_killed):
    await rig.act("set_power_limit", limit=3000, duration=30)
    clock.step_wall_clock(step)
    await rig.wait(10)
    await (rig.restart(settle=18) if is_killed else rig.wait(18))
    assert meter.ram[107] == 3000
    await rig.wait(3)
    assert meter.ram[107] == 5700


async def test_a_limit_in_force_for_days_is_not_old(rig, repairs):
    meter = steady_meter(load=0)
    await rig.start(meter, options={"reading_interval": 3600})
    await rig.act("set_power_limit", limit=3000)
    await rig.set_polling(False)
    await rig.wait(25 * 3600)
    await rig.kill()
    meter.power_cycle()
    await rig.boot()
    assert (meter.ram[107], repairs()) == (3000, [])


@pytest.fixture
async def old_backup(rig, meter, hass_storage, clock):
    """Stop, with the store as it was a week ago during a 3000 W limit."""
    await rig.set("power_protection", "active")
    await rig.wait(6)
    await rig.act("set_power_limit", limit=3000)
    await rig.kill()
    clock.step_wall_clock(WEEK)
    rig.wire.log.clear()
    return hass_storage[f"{DOMAIN}.{rig.entry.entry_id}"]["data"]


@pytest.mark.parametrize(
    ("choice", "in_force", "standing"), [("keep", 4500, 4500), ("restore", 3000, 5700)]
)
async def test_an_old_backup_asks_before_it_writes(
    rig, hass, meter, old_backup, repairs, choice, in_force, standing
):
    meter.ram[107] = meter.eeprom[107] = 4500
    old_backup["unit1"]["unsaved"] = True
    await rig.boot()
    await rig.unload()
    assert (await answer(hass, choice))[1] == "not_running"
    await rig.boot()
    assert (rig.written(), repairs()) == ([], ["limit_outdated"])

    await rig.act("set_power_limit", limit=2000, name="generator")
    await rig.act("clear_power_limit", name="generator")
    facts = {"present": "4500 W", "remembered": "5700 W", "limits": "3000 W"}
    assert await answer(hass, choice) == (facts | {"name": "om121 1"}, None)
    await rig.restart(settle=10)
    assert (meter.ram[107], meter.eeprom[107], repairs()) == (in_force, standing, [])


async def test_an_old_limit_still_in_ram_is_not_saved(rig, hass, meter, old_backup):
    await rig.boot()
    await rig.set("upper_voltage_threshold", 255)
    await rig.act("clear_power_limit")
    await rig.wait(10)
    assert (meter.ram[107], meter.eeprom[107]) == (3000, 5700)
    await allow_control(rig, False)
    assert (await answer(hass, "restore"))[1] == "failed"
    await allow_control(rig, True)
    await answer(hass, "restore")
    await rig.wait(65)
    assert (meter.ram[107], meter.eeprom[107], meter.eeprom[101]) == (5700, 5700, 2550)


async def test_the_question_goes_once_there_is_nothing_to_ask(
    rig, meter, old_backup, repairs
):
    await rig.boot()
    await rig.call("press", "clear_limits")
    assert repairs() == ["limit_outdated"]
    await rig.set("power_threshold", 4200)
    await rig.wait(70)
    assert (repairs(), meter.eeprom[107]) == ([], 4200)


async def test_an_old_backup_of_the_first_format_asks_too(
    rig, hass, meter, old_backup, repairs
):
    written_at = old_backup.pop("current_at")["unit1"]
    limit = {k: old_backup["unit1"]["limit"][k] for k in ("standing", "wanted")}
    old_backup["unit1"] = {
        "limit": limit | {"ends_at": written_at + 60},
        "active_energy": {"count": 70123, "time": written_at, "offset": 0},
    }
    meter.ram[107] = meter.eeprom[107] = 4500
    await rig.boot()
    assert (rig.written(), repairs()) == ([], ["limit_outdated"])
    hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_id())
    await rig.wait(3)
    assert (rig.written(), repairs()) == ([], [])


async def test_turning_control_off_ends_the_limits(rig, meter, repairs):
    await rig.act("set_power_limit", limit=3000, current=20, name="generator")
    await allow_control(rig, False)
    assert (meter.ram, repairs()) == (meter.eeprom, [])
    assert rig.state("temporary_limits") == "none"


async def test_a_limit_that_control_off_strands_is_reported(rig, meter, repairs):
    await rig.act("set_power_limit", limit=3000)
    rig.wire.cable_pulled = True
    await rig.wait(10)
    await allow_control(rig, False)
    rig.wire.cable_pulled = False
    await rig.wait(25)
    assert (rig.state("power_limit"), repairs()) == ("3000", ["limit_stuck"])
    await allow_control(rig, True)
    assert (meter.ram, repairs()) == (meter.eeprom, [])


async def test_a_limit_that_cannot_be_renewed_is_reported(rig, repairs):
    await rig.start(meter := Flaky())
    await rig.act("set_power_limit", limit=13000)
    meter.fate = 4
    meter.power_cycle()
    await rig.wait(15)
    assert (rig.state("power_limit"), repairs()) == ("unknown", ["limit_stuck"])
    meter.fate = None
    await rig.wait(7)
    assert (meter.ram[107], repairs()) == (13000, [])


async def test_a_silent_meter_that_keeps_a_limit_is_reported(rig, meter, repairs):
    await rig.act("set_power_limit", limit=3000, duration=30)
    rig.wire.cable_pulled = True
    await rig.wait(20)
    assert repairs() == []
    await rig.wait(60)
    assert sorted(repairs()) == ["bus_silent", "limit_stuck"]
    await rig.disable(rig.device_id())
    await rig.wait(10)
    assert repairs() == ["limit_left_behind"]
    rig.wire.cable_pulled = False
    await rig.enable(rig.device_id())
    await rig.wait(10)
    assert (meter.ram, repairs()) == (meter.eeprom, [])
