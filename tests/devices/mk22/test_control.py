"""Setpoints, saving, blocking and the waveform."""

import asyncio

import pytest

from custom_components.rs485_devices.driver.settings import Text
from simulator.om121 import Om121
from tests.rig import fails_with

from .common import BLOCK, PERMIT, RELEASE, Module, repairs

pytestmark = pytest.mark.usefixtures("all_entities")
SETPOINT = "channel_1_setpoint_1"


async def test_settings_are_written_without_blocking_or_saving(rig, shared):
    module = Module()
    await rig.start(module, shared=shared)
    settings = {
        "channel_2_setpoint_3": -0.81,
        "channel_2_setpoint_3_hysteresis": 0.0625,
        "channel_2_setpoint_3_mode": "below",
        "channel_2_setpoint_delay": 0.3,
    }
    for key, value in [*settings.items()] * 2:
        await rig.set(key, value)
        assert rig.state(key) == str(value)
    assert rig.written()[::2] == [PERMIT] * 4
    assert [a for a, _ in rig.written()[1::2]] == [0x0B30, 0x0B58, 0x0B24, 0x0B3C]
    assert module.ram.real(0x0B30) == pytest.approx(-0.81)
    assert (module.ram.word(0x0B24), module.ram.word(0x0B3C)) == (2, 2)


async def test_saving_needs_the_block_and_saves_only_what_changed(rig, shared):
    module = Module()
    await rig.start(module, shared=shared)
    await rig.set(SETPOINT, 3100)
    await rig.set("channel_3_setpoint_1", 90)
    await rig.reopen()
    assert (rig.state("unsaved_settings"), repairs(rig)) == (
        "on",
        {"settings_not_saved"},
    )
    with fails_with("needs_blocked_outputs"):
        await rig.call("press", "save_settings")
    assert BLOCK not in rig.written()
    await rig.set("block_outputs", True)
    await rig.call("press", "save_settings")
    await rig.call("press", "save_settings")
    assert module.saves == [0x84, 0x86]
    assert (rig.state("unsaved_settings"), repairs(rig)) == (
        "off",
        {"protection_blocked"},
    )
    await rig.set("block_outputs", False)
    assert not repairs(rig)
    module.power_cycle()
    assert module.ram.real(0x0A28) == 3100


async def test_a_change_that_a_restart_undid_is_not_saved(rig):
    module = Module()
    await rig.start(module)
    await rig.set(SETPOINT, 3100)
    module.power_cycle()
    await rig.set("block_outputs", True)
    await rig.call("press", "save_settings")
    await rig.wait(2)
    assert (rig.state(SETPOINT), rig.state("unsaved_settings")) == ("3150.0", "off")
    assert not module.saves


@pytest.mark.parametrize(
    ("faults", "fates", "error"),
    [
        (1 << 11, {}, "memory_locked"),
        (1 << 10, {}, "save_not_confirmed"),
        (0, {0xFF06: "ignore"}, "save_not_confirmed"),
    ],
)
async def test_a_failed_save_stays_to_be_done(rig, faults, fates, error):
    module = Module()
    module.blocked, module.faults, module.fates = True, faults, fates
    await rig.start(module)
    await rig.set(SETPOINT, 3100)
    with fails_with(error):
        await rig.call("press", "save_settings")
    assert rig.state("unsaved_settings") == "on"


@pytest.mark.parametrize(
    ("fate", "error"),
    [(7, "mk22_forbids"), ("ignore", "not_stored"), ("deaf", "no_answer")],
)
async def test_a_failed_write_says_so(rig, fate, error):
    module = Module()
    module.fates = {0x0A28: fate}
    await rig.start(module)
    with fails_with(error):
        await rig.set(SETPOINT, 3100)
    await rig.wait(2)
    assert (rig.state(SETPOINT), rig.state("unsaved_settings")) == ("3150.0", "off")


async def test_lost_replies_double_nothing(rig):
    module = Module()
    module.fates = {0x0A28: "drop", 0xFF02: "drop"}
    await rig.start(module)
    await rig.set(SETPOINT, 3100)
    await rig.set("block_outputs", True)
    assert [address for address, _ in rig.written()] == [0xFF03, 0x0A28, 0xFF02]
    assert (rig.state("outputs_blocked"), rig.state("unsaved_settings")) == ("on", "on")


@pytest.mark.parametrize("fault", ["lost_reply", "bad_checksum", "wrong_write_reply"])
async def test_the_flags_confirm_a_job_whose_reply_is_spoilt(rig, fault):
    module = Module()
    module.blocked = True
    await rig.start(module)
    await rig.set(SETPOINT, 3100)
    rig.wire.log.clear()
    for address in (0xFF06, 0xFF05):
        rig.wire.faults.add(fault, address=address)
    await rig.call("press", "save_settings")
    assert rig.state("unsaved_settings") == "off"
    assert len((await rig.act("capture_waveform"))["samples"]) == 512
    assert [address for address, _ in rig.written()] == [0xFF06, 0xFF05]


async def test_the_last_save_s_flags_do_not_confirm_an_unheard_one(rig):
    module = Module()
    module.blocked = True
    await rig.start(module)
    await rig.set(SETPOINT, 3100)
    await rig.call("press", "save_settings")
    await rig.set(SETPOINT, 3200)
    module.fates = {0xFF06: "deaf"}
    with fails_with("no_answer"):
        await rig.call("press", "save_settings")
    assert rig.state("unsaved_settings") == "on"


async def test_a_release_is_repeated(rig):
    module = Module()
    module.blocked, module.fates = True, {0xFF02: "deaf"}
    await rig.start(module)
    with fails_with("reply_lost"):
        await rig.set("block_outputs", False)
    assert rig.written() == [RELEASE] * 3


async def test_without_single_writes_only_a_blocked_module_is_written(rig):
    module = Module()
    module.ram.put_words(0x0F04, 0)
    await rig.start(module)
    with fails_with("mk22_forbids"):
        await rig.set(SETPOINT, 3100)
    assert not module.blocked
    await rig.set("block_outputs", True)
    await rig.set(SETPOINT, 3100)
    assert module.ram.real(0x0A28) == 3100


async def test_min_max_reset_needs_the_block(rig):
    module = Module()
    await rig.start(module)
    module.channels[1].value = 0.5
    with fails_with("needs_blocked_outputs"):
        await rig.call("press", "channel_2_reset_min_max")
    assert (rig.state("channel_2_minimum"), rig.written()) == ("0.25", [])
    await rig.set("block_outputs", True)
    await rig.call("press", "channel_2_reset_min_max")
    assert rig.state("channel_2_minimum") == "0.5"


async def test_without_control_nothing_is_written(rig):
    module = Module()
    module.blocked = True
    await rig.start(module, config={"allow_control": False})
    for attempt in (
        lambda: rig.set(SETPOINT, 3100),
        lambda: rig.set("block_outputs", False),
        lambda: rig.call("press", "channel_1_reset_min_max"),
        lambda: rig.act("capture_waveform"),
    ):
        with fails_with("control_disabled"):
            await attempt()
    assert not rig.wire.writes


async def test_the_waveform_leaves_room_for_others(rig, shared):
    meter = Om121()
    await rig.start(Module(halved=True), meter, shared=shared)
    rig.wire.log.clear()
    response = await rig.act("capture_waveform")
    samples = response.pop("samples")
    assert response == {"speed": 3000, "revolutions": 2}
    assert (len(samples), samples[64], samples[448]) == (512, 1021, 979)
    log = list(rig.wire.log)
    pieces = [n for n, entry in enumerate(log) if 0x1400 <= entry.address < 0x1800]
    between = log[pieces[0] : pieces[-1]]
    assert sum(entry.unit_id == meter.unit_id for entry in between) >= len(pieces) - 1


async def test_two_captures_do_not_mix(rig):
    await rig.start(Module())
    first, second = await asyncio.gather(*(rig.act("capture_waveform") for _ in "12"))
    assert first == second
    order = [e.address for e in rig.wire.log if e.address in (0xFF05, 0x2F80)]
    assert order == [0xFF05, 0x2F80] * 2


async def test_a_capture_that_cannot_be(rig):
    module = Module()
    module.channels[0].value = 0
    await rig.start(module)
    with fails_with("capture_not_finished"):
        await rig.act("capture_waveform")
    module.ram.put_words(0x0C02, 0)
    with fails_with("needs_bow_mode"):
        await rig.act("capture_waveform")
    assert len(rig.written()) == 1


EXAMPLES = {
    "Label": "Вал",
    "Program": "0x1102",
    "LogicRule": "end",
    "Routes": "{.flags[0]} > 1",
}


async def test_every_setting_for_a_backup_is_stored_and_saved(rig):
    module = Module()
    module.blocked = True
    await rig.start(module)
    driver = rig.entry.runtime_data.devices[rig.subentry_id()].driver
    for key, setting in driver.settings.items():
        await driver.refresh(setting.poll)
        match setting.rule, setting.get():
            case _, bool(flag):
                value = not flag
            case Text() as rule, str(text):
                value = "" if text else EXAMPLES[type(rule).__name__].format(rule)
            case rule, str(option):
                value = next(each for each in rule.options if each != option)
            case rule, number:
                value = rule.minimum if number == rule.maximum else rule.maximum
        assert await driver.change(key, value)
    assert driver.unsaved.keys() == driver.settings.keys()
    await driver.save()
    assert all(module.ram.word(a) == word for a, word in module.eeprom.items())
    assert not rig.wire.refusals
