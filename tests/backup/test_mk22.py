"""The MK22's backup, and the safety rules that a restore keeps."""

from hypothesis import given, strategies as st
import pytest

from custom_components.rs485_devices.devices.mk22.layout import Block, Layout
from custom_components.rs485_devices.devices.mk22.sections import NEWEST, sections_of
from tests.devices.mk22.common import PERMIT, repairs
from tests.rig import fails_with

from .common import after_each_write, partial_backup, restore, version_1
from .devices import configured, factory_fresh, stored

FIELDS = {key: f for each in sections_of(NEWEST) for key, f in each.fields.items()}
LAYOUT = Layout(None)


def commands(rig):
    return [write for write in rig.written() if write[0] >= 0xFF00]


@pytest.mark.parametrize(
    ("version", "layout"),
    [(1.40, "halved"), (1.50, "low_word_first"), (1.65, "swapped_text")],
)
async def test_a_backup_crosses_layouts_in_any_firmware(rig, version, layout):
    old = configured("mk22", 1, version=version)
    new = factory_fresh("mk22", 2, version=version, **{layout: True})
    await rig.start(old, new)
    rig.wire.log.clear()
    await restore(rig, await rig.act("export_settings", old), new)
    assert stored(new) == stored(configured("mk22", 2, version=version, **{layout: 1}))
    assert not rig.wire.refusals


async def test_a_fresh_module_is_restored_on_single_permissions_alone(rig):
    module = factory_fresh("mk22", 4)
    await rig.start(module)
    report = await restore(rig, version_1("mk22"))
    assert rig.written()[::2] == commands(rig) == [PERMIT] * len(report["changes"])
    kinds = [
        2 if key.startswith("logic_") else key.endswith("_enabled")
        for key in report["changes"]
    ]
    assert kinds == sorted(kinds)
    assert "Calibrate" in report["notes"][0]
    assert "Save settings" in report["notes"][1]
    await rig.wait(5)
    assert repairs(rig) == {"settings_not_saved"}
    assert float(rig.state("channel_1_value")) == pytest.approx(3000, abs=5)
    module.channels[0].value = 3400
    await rig.wait(3)
    assert rig.state("alarm") == "on"

    module.blocked = True
    await rig.call("press", "save_settings")
    module.power_cycle()
    assert stored(module) == stored(configured("mk22", 4))


@pytest.mark.parametrize(
    "settings",
    [
        {"logic_rule_output_4": "load channel_1.4; end"},
        {"channel_2_function": "excursion"},
        {"channel_4_linearisation": "4 = 0; 20 = 30"},
        {"channel_1_setpoint_1": 100, "channel_1_setpoint_1_mode": "below"},
    ],
)
async def test_a_protecting_module_is_redefined_only_while_blocked(rig, settings):
    module = configured("mk22", 4)
    await rig.start(module)
    backup = partial_backup("mk22", channel_3_setpoint_1=90, **settings)
    assert (await restore(rig, backup, dry_run=True))["obstacles"]
    with fails_with("restore_needs_block"):
        await restore(rig, backup)
    assert not rig.written()

    module.blocked = True
    assert not (await restore(rig, backup))["notes"]
    assert module.blocked
    assert {address for address, _ in commands(rig)} <= {0xFF01, 0xFF03, 0xFF06}
    module.power_cycle()
    await rig.wait(3)
    assert not (await restore(rig, backup))["changes"]


async def test_only_the_changed_channel_is_recalculated_and_saved(rig):
    module = configured("mk22", 4)
    module.blocked = True
    await rig.start(module)
    backup = partial_backup(
        "mk22", channel_3_range_high=1000, channel_3_output_range_high=1000
    )
    await restore(rig, backup)
    assert commands(rig) == [PERMIT, PERMIT, (0xFF01, 0x63), (0xFF06, 0x86)]


async def test_setpoints_are_restored_live_and_armed_last(rig):
    await rig.start(configured("mk22", 4))
    backup = partial_backup(
        "mk22",
        channel_1_setpoint_1=10,
        channel_1_setpoint_1_mode="off",
        channel_1_setpoint_3=3500,
        channel_1_setpoint_3_mode="above",
    )
    await restore(rig, backup)
    assert [a for a, _ in rig.written()[1::2]] == [0x0A20, 0x0A28, 0x0A30, 0x0A24]


async def test_a_restore_stops_when_the_block_ends(rig):
    module = factory_fresh("mk22", 4)
    module.blocked = True

    def release(count):
        module.blocked = count < 3

    after_each_write(module, release, "write_registers")
    await rig.start(module)
    with fails_with("restore_interrupted") as caught:
        await restore(rig, version_1("mk22"))
    assert (
        "logic_matrix_channel_1" in caught.value.translation_placeholders["unwritten"]
    )
    assert not module.saves


async def test_a_backup_crosses_firmware(rig):
    old, new = configured("mk22", 1, version=1.60), factory_fresh("mk22", 2)
    spare = factory_fresh("mk22", 3, version=1.60)
    await rig.start(old, new, spare)
    await restore(rig, await rig.act("export_settings", old), new)
    assert [new.ram.real(0x0A50 + 4 * n) for n in range(4)] == [10] * 4
    report = await restore(rig, version_1("mk22"), spare)
    assert report["skipped"]["channel_1_initial_gap"] == "not_in_device"
    assert stored(spare) == stored(old)
    with fails_with("backup_invalid_value"):
        await restore(rig, partial_backup("mk22", channel_4_function="angle"), spare)


async def test_a_module_keeps_the_hardware_that_it_is_set_to(rig):
    module = configured("mk22", 4)
    module.ram.put_words(0x0EC4, 2)
    await rig.start(module)
    report = await restore(rig, version_1("mk22"))
    assert report["skipped"] == {"current_output_type": "other_hardware"}
    assert not rig.written()


async def test_long_notes_and_unlisted_settings_are_copied(rig):
    old, new = factory_fresh("mk22", 1), factory_fresh("mk22", 2)
    old.ram.put_text(0x0B70, "Thrust bearing, probe 2 of 3, gap set to 1.25 mm", 48)
    old.ram.words.update({0x1A38: 1, 0x3410: 1})
    new.ram.put_text(0x0A70, "A note that the original lacks", 48)
    await rig.start(old, new)
    await restore(rig, await rig.act("export_settings", old), new)
    assert stored(new) == stored(old)


async def test_an_older_backup_cuts_no_note(rig):
    module = factory_fresh("mk22", 4)
    for address in (0x0A70, 0x0B70, 0x0C70):
        module.ram.put_text(address, "Bearing 2, left", 48)
    await rig.start(module)
    notes = ("Bearing ", "", "Casing", "Bearing")
    older = {f"channel_{n}_notes": note for n, note in enumerate(notes, 1)}
    report = await restore(rig, partial_backup("mk22", **older))
    assert [*report["skipped"]] == ["channel_1_notes", "channel_2_notes"]
    settings = (await rig.act("export_settings"))["settings"]
    assert [settings[key] for key in older] == [*["Bearing 2, left"] * 2, *notes[2:]]


def test_the_formula_s_example_begins_with_a_load():
    assert str(FIELDS["channel_4_formula"].rule).startswith("0x1102; ")


async def test_what_only_a_backup_needs_is_never_polled(rig):
    await rig.start(configured("mk22", 4))
    await rig.act("export_settings")
    rig.wire.log.clear()
    await rig.wait(125)
    polled = {(t.address, t.count) for t in rig.wire.log if t.address >= 0x600}
    assert polled == {(0x0A00 + 0x100 * n, 48) for n in range(4)} | {(0x3200, 14)}


def test_tables_and_logic_read_as_the_manual_defines_them():
    settings = version_1("mk22")["settings"]
    assert settings["logic_rule_output_4"] == "load channel_1.5; or channel_2.5; end"
    assert settings["logic_matrix_module"] == "settings_damaged > 12/!11"
    assert settings["logic_matrix_channel_1"].endswith("setpoint_2 > 4 alarm")
    assert settings["channel_4_linearisation"].startswith("4 mA = 10; 8 mA = 15.5;")


@pytest.mark.parametrize("key", ["logic_rule_alarm", "logic_matrix_channel_1"])
@given(st.lists(st.integers(0, 0xFFFF), min_size=16, max_size=16))
def test_any_logic_survives_as_text(key, words):
    rule = FIELDS[key].rule
    text = rule.decode(Block(LAYOUT, words), 0)
    assert rule(text.upper()) == text
    assert rule.encode(text, LAYOUT) == words


@given(st.lists(st.floats(-(2.0**100), 2.0**100, width=32), max_size=16))
def test_any_table_survives_as_text(numbers):
    rule = FIELDS["channel_4_linearisation"].rule
    words = [len(numbers), 0, *(w for n in numbers for w in LAYOUT.words_of(n) * 2)]
    text = rule.decode(Block(LAYOUT, words), 0)
    assert rule(text) == text
    assert rule.encode(text, LAYOUT)[: len(words)] == words


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("channel_1_name", "Nine long"),
        ("channel_1_name", "温度"),
        ("channel_4_linearisation", "4 = 1,500"),
        ("channel_4_linearisation", "4 = 1e99"),
        ("channel_4_linearisation", "4 = 1;" * 17),
        ("channel_4_formula", "0x12345"),
        ("logic_rule_alarm", "load channel_5.1"),
        ("logic_rule_alarm", "load channel_1.64"),
        ("logic_rule_alarm", "not;" * 17),
        ("logic_matrix_channel_1", "off > 16"),
        ("logic_matrix_channel_1", "off > 1; off > 2"),
    ],
)
def test_text_that_the_module_cannot_hold_is_refused(key, text):
    with pytest.raises(ValueError):  # noqa: PT011
        FIELDS[key].rule(text)
