"""Each assumption, both ways: the product works, or says what is wrong."""

from pathlib import Path
import re

import pytest

from custom_components.rs485_devices.devices.mk22 import Mk22
from custom_components.rs485_devices.driver.device_errors import WrongModelError
from tests.backup.common import partial_backup, restore
from tests.rig import fails_with

from .common import driver_of, fresh, repairs, watching_speed

SETPOINT = "channel_1_setpoint_1"
both_ways = pytest.mark.parametrize("holds", [True, False])


def unless(holds, *names):
    return {"contrary": () if holds else names}


def shown(rig, name):
    return driver_of(rig).evidence.holds(name)


def test_the_docs_list_them_all():
    page = (Path(__file__).parents[3] / "docs/devices/mk22.md").read_text()
    table = page.partition("## Assumed")[2].partition("## Left out")[0]
    listed = re.findall(r"^\| `(\w+)` \|.*\| (?:Works|Says so)", table, re.MULTILINE)
    assert listed == list(Mk22.assumptions)


@pytest.mark.parametrize("name", ["byte_addresses", "high_word_first", "text_in_order"])
async def test_the_layout(rig, name):
    await rig.start(watching_speed(contrary={name}))
    assert rig.state("channel_1_value") == "3000.0"
    verdicts = driver_of(rig).evidence.verdicts
    assert [key for key, word in verdicts.items() if word == "refuted"] == [name]


async def test_another_code_page_and_whole_speed_limits_are_copied(rig):
    contrary = {"windows_1251", "bow_limits_are_floats"}
    old, new = watching_speed(contrary=contrary), fresh(5, contrary=contrary)
    old.ram.put_text(0x0A0C, "Ротор", 8)
    old.ram.put_words(0x1A14, 5, 4000)
    await rig.start(old, new)
    await restore(rig, await rig.act("export_settings", old), new)
    for address in (0x0A0C, 0x0A0E, 0x0A10, 0x1A14, 0x1A16):
        assert new.ram.word(address) == old.ram.word(address) != 0
    assert rig.state("channel_1_value") == "3000.0"
    assert shown(rig, "bow_limits_are_floats") is False


async def test_another_form_of_version(rig):
    await rig.start(fresh(contrary={"dotted_version"}))
    with pytest.raises(WrongModelError):
        await driver_of(rig).recognise()
    assert (rig.state("online"), rig.written()) == ("off", [])


@both_ways
@pytest.mark.usefixtures("all_entities")
async def test_hysteresis_in_firmware_1_60(rig, holds):
    name = "one_hysteresis_before_1_65"
    module = watching_speed(version=1.60, **unless(holds, name))
    await rig.start(module)
    await rig.set("channel_1_hysteresis" if holds else f"{SETPOINT}_hysteresis", 200)
    for speed in (3400, 3200):
        module.channels[0].value = speed
        await rig.wait(2)
    assert (rig.state("setpoint_passed"), shown(rig, name)) == ("on", holds)


@both_ways
async def test_the_angle_s_code(rig, holds):
    module = fresh(**unless(holds, "angle_is_code_3"))
    module.ram.put_words(0x0D00, 1, 3 if holds else 5)
    await rig.start(module)
    backup = await rig.act("export_settings")
    assert ("channel_4_function" in backup["settings"]) is holds
    assert ("channel_4_function" not in backup.get("not_restorable", {})) is holds
    assert rig.state("channel_4_value") == "18.5"
    assert shown(rig, "angle_is_code_3") is holds


@both_ways
async def test_the_angle_s_save_code(rig, holds):
    module = fresh(**unless(holds, "angle_saved_by_99"))
    module.blocked = True
    await rig.start(module)
    changes = {"channel_4_speed_without_sync": True, "channel_1_initial_gap": 500}
    await restore(rig, partial_backup("mk22", **changes))
    assert [code for at, code in rig.written() if at == 0xFF06] == [0x99, 0x98]
    assert (rig.state("unsaved_settings"), shown(rig, "angle_saved_by_99")) == (
        "off",
        holds,
    )
    module.power_cycle()
    assert (module.ram.word(0x3410), module.ram.real(0x3008)) == (1, 500)


@both_ways
async def test_what_only_the_figures_show(rig, holds):
    names = ("long_notes", "unlisted_settings")
    await rig.start(fresh(**unless(holds, *names)))
    backup = await rig.act("export_settings")
    doubtful = {f"channel_{number}_notes" for number in (1, 2, 3, 4)}
    doubtful |= {"channel_3_excursion_without_pulses", "channel_4_speed_without_sync"}
    assert backup.get("not_restorable", {}).keys() == (set() if holds else doubtful)
    assert [shown(rig, name) for name in names] == [holds] * 2
    assert shown(rig, "bow_limits_are_floats")


@both_ways
async def test_comparing_despite_a_fault(rig, holds):
    module = watching_speed(**unless(holds, "compares_despite_fault"))
    module.ram.words.update({0x0608: 1, 0x0630: 1})
    module.channels[0].current = 0.2
    await rig.start(module, settle=65)
    assert rig.state("channel_1_value") == "3000.0"
    assert rig.state(f"{SETPOINT}_alarm") == ("off" if holds else "unknown")
    assert shown(rig, "compares_despite_fault") is holds


@both_ways
async def test_a_setpoint_acts_at_once(rig, holds):
    module = watching_speed(**unless(holds, "acts_at_once"))
    await rig.start(module)
    await rig.set(SETPOINT, 3100)
    await rig.wait(6)
    assert shown(rig, "acts_at_once") is None
    module.channels[0].value = 3200
    await rig.wait(6)
    assert ("setpoint_ignored" not in repairs(rig)) is holds
    module.blocked = True
    await rig.call("press", "save_settings")
    await rig.wait(6)
    assert (rig.state("setpoint_passed"), repairs(rig)) == (
        "on",
        {"protection_blocked"},
    )
    assert shown(rig, "acts_at_once") is holds


async def test_a_permission_that_covers_only_a_short_write(rig):
    module = fresh(contrary={"long_single_write"})
    await rig.start(module)
    backup = partial_backup("mk22", start_block_time=3, output_1_name="Trip")
    with fails_with("restore_interrupted") as caught:
        await restore(rig, backup)
    assert "output_1_name" in caught.value.translation_placeholders["unwritten"]
    module.blocked = True
    await restore(rig, backup)
    assert module.eeprom[0x1700]
    assert shown(rig, "long_single_write") is False


@both_ways
async def test_the_last_save_s_flags_do_not_pass_for_the_next(rig, holds):
    module = watching_speed(**unless(holds, "prompt_flags"))
    module.blocked = True
    await rig.start(module)
    await rig.set(SETPOINT, 3100)
    await rig.call("press", "save_settings")
    module.faults = 1 << 10
    await rig.set(SETPOINT, 3200)
    with fails_with("save_not_confirmed"):
        await rig.call("press", "save_settings")
    assert shown(rig, "prompt_flags") is holds
