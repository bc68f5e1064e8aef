"""What is shown of a turbine, and what a valid setting may not do to it."""

from contextlib import nullcontext

import pytest

from simulator.mk22.memory import ALARM, WARNING
from tests.backup.common import partial_backup, restore, version_1
from tests.rig import fails_with

from .common import fresh, watching_speed

SETPOINT = "channel_1_setpoint_1"


def states(rig, *keys):
    return " ".join(rig.state(key) for key in keys)


async def test_the_lamps_may_stay_dark_at_overspeed(rig):
    module, unused = watching_speed(route=0), fresh(5)
    await rig.start(module, unused)
    assert rig.state("setpoint_passed", unused) == "unknown"
    assert rig.state("setpoint_passed") == "off"
    module.channels[0].value = 3400
    await rig.wait(2)
    assert states(rig, "setpoint_passed", "warning", "alarm") == "on off off"
    assert rig.get("alarm").name == "mk22 4 Alarm lamp"
    module.ram.put_words(0x0A20, 0)
    await rig.wait(62)
    assert rig.state("setpoint_passed") == "unknown"


@pytest.mark.parametrize(
    ("mode", "shown"), [(0, "unknown on unknown"), (1, "3000.0 on off")]
)
async def test_a_channel_may_measure_despite_a_sensor_fault(rig, mode, shown):
    module = watching_speed()
    module.ram.put_words(0x0608, 1)
    module.ram.put_words(0x0630, mode)
    module.channels[0].current = 0.2
    await rig.start(module)
    keys = ("channel_1_value", "channel_1_sensor_fault", "setpoint_passed")
    assert states(rig, *keys) == shown


async def test_the_wait_after_a_reset_is_no_sensor_fault(rig):
    module = watching_speed()
    module.eeprom[0x0E02] = 49
    await rig.start(module)
    module.power_cycle()
    keys = ("channel_1_value", "channel_1_sensor_fault", "fault", "setpoint_passed")
    await rig.wait(3)
    assert states(rig, *keys) == "unknown off off unknown"
    await rig.wait(4)
    assert states(rig, *keys) == "3000.0 off off off"


@pytest.mark.usefixtures("all_entities")
async def test_a_bow_of_zero_needs_pulses_at_a_speed_within_its_limits(rig):
    module = fresh()
    module.ram.put_words(0x0C00, 1, 1)
    module.ram.put_reals(0x1A14, 100, 4000)
    module.ram.put_words(0x1A1C, 1)
    await rig.start(module)
    keys = [f"channel_3_{key}" for key in ("value", "harmonic_1", "gap")]
    for speed, bow, shown in (
        (0, 42, "unknown unknown 1000.0"),
        (50, 42, "unknown unknown 1000.0"),
        (3000, 0, "0.0 0.0 1000.0"),
        (3000, 42, "42.0 42.0 1000.0"),
    ):
        module.channels[0].value, module.channels[2].value = speed, bow
        await rig.wait(7)
        assert states(rig, *keys) == shown
    module.channels[0].value = 0
    module.ram.put_words(0x1A38, 1)
    await rig.wait(7)
    assert states(rig, *keys) == "42.0 unknown 1000.0"


@pytest.mark.usefixtures("all_entities")
async def test_a_change_that_would_trip_at_once_needs_blocked_outputs(rig):
    module = watching_speed()
    module.ram.put_words(0x0E32, 4)
    await rig.start(module)
    for key, value in (
        (SETPOINT, 330),
        (f"{SETPOINT}_mode", "below"),
        ("channel_1_setpoint_2_mode", "above"),
    ):
        with fails_with("setpoint_would_trip"):
            await rig.set(key, value)
        backup = partial_backup("mk22", channel_1_name="Speed", **{key: value})
        assert (await restore(rig, backup, dry_run=True))["obstacles"]
        with fails_with("setpoint_would_trip"):
            await restore(rig, backup)
    assert not rig.written()
    await rig.set("block_outputs", True)
    await rig.set(SETPOINT, 330)
    assert module.ram.real(0x0A28) == 330


def rule(output, *commands):
    """Return the words of rules mode, with one output's rule."""
    start = 0x1C00 + 32 * (output - 1)
    return {0x0EC0: 1} | {start + 2 * n: word for n, word in enumerate(commands)}


# Commands on the flags of channel 1's setpoint 1, and of channel 2, which is off.
LOAD, AND_SET, AND_CLEAR, OR_SET = 0x0904, 0x3140, 0x3144, 0x2940
STORE_GLOBAL, LOAD_GLOBAL, NOT, END = 0x1080, 0x0880, 0x2000, 0xF800
LOGICS = {
    "no output": (0, {}, False),
    "no such output": (13 | ALARM, {}, False),
    "a warning": (3 | WARNING, {}, False),
    "a warning on a trip output": (4 | WARNING, {0x0E32: 4 | ALARM}, True),
    "an inverted flag": (4 | 0x100, {}, True),
    "an inverted output": (4, {0x0EAE: 1}, True),
    "an output that is active": (4, {0x0E48: 4}, False),
    "an output that repeats pulses": (1, {0x1802: 1}, False),
    "overspeed": (0, {0x0A02: 3}, True),
    "idle rules": (0, rule(4, LOAD, END) | {0x0EC0: 0}, False),
    "an idle matrix": (4, rule(4), False),
    "by rules": (0, rule(4, LOAD, END), True),
    "a rule that drops out": (0, rule(12, LOAD, NOT), True),
    "a rule that is met": (0, rule(4, LOAD, AND_SET, END), True),
    "a rule that is not met": (0, rule(4, LOAD, AND_CLEAR, END), False),
    "a rule that is active": (0, rule(4, LOAD, OR_SET, END), False),
    "past a rule's end": (0, rule(4, END, LOAD), False),
    "a lamp's rule": (0, rule(16, LOAD, END), False),
    "shared memory": (
        0,
        rule(3, LOAD, STORE_GLOBAL, 0x1800, END) | rule(4, LOAD_GLOBAL, END),
        True,
    ),
}


@pytest.mark.parametrize(("route", "words", "switches"), LOGICS.values(), ids=LOGICS)
@pytest.mark.parametrize(("old", "new"), [(3300, 2900), (2900, 3300)])
async def test_a_setpoint_is_refused_just_if_it_switches_a_trip_output(
    rig, route, words, switches, old, new
):
    module = watching_speed(route)
    module.ram.words.update(words)
    module.ram.put_reals(0x0A28, old)
    await rig.start(module)
    before = module.ram.word(0x72)
    preview = await restore(
        rig, partial_backup("mk22", **{SETPOINT: new}), dry_run=True
    )
    assert bool(preview["obstacles"]) is switches
    if switches:
        with fails_with("setpoint_would_trip"):
            await rig.set(SETPOINT, new)
        assert not rig.written()
        module.ram.put_reals(0x0A28, new)
    else:
        await rig.set(SETPOINT, new)
    await rig.wait(2)
    assert module.ram.real(0x0A28) == new
    # Output 3 is the warning.
    assert bool((module.ram.word(0x72) ^ before) & 0x0FFB) is switches


@pytest.mark.usefixtures("all_entities")
async def test_nothing_but_a_block_lifts_a_trip(rig):
    module = watching_speed()
    module.ram.put_reals(0x0A50, 200)
    module.channels[0].value = 3400
    await rig.start(module)
    module.channels[0].value = 3200
    await rig.wait(2)
    for key, value in ((f"{SETPOINT}_hysteresis", 50), (f"{SETPOINT}_mode", "off")):
        with fails_with("setpoint_would_trip"):
            await rig.set(key, value)
    await rig.set(SETPOINT, 3350)
    await rig.set("block_outputs", True)
    (note,) = (await restore(rig, partial_backup("mk22", **{SETPOINT: 3500})))["notes"]
    assert "lift a trip" in note
    await rig.set("block_outputs", False)
    await rig.wait(2)
    assert module.ram.word(0x72) == 0


async def test_a_mistake_can_be_mended_within_the_setpoint_s_delay(rig):
    module = watching_speed()
    module.ram.put_words(0x0A3C, 600)
    await rig.start(module)
    module.channels[0].value = 3400
    await rig.set(SETPOINT, 3500)
    await rig.wait(70)
    assert module.ram.word(0x72) == 0


@pytest.mark.parametrize("compares", [False, True])
async def test_a_stopped_rotor_trips_only_if_it_is_compared(rig, compares):
    module = watching_speed()
    module.ram.words.update({0x0A20: 2, 0x180A: compares})
    module.ram.put_reals(0x0A28, -1)
    module.channels[0].value = 0
    await rig.start(module)
    with fails_with("setpoint_would_trip") if compares else nullcontext():
        await rig.set(SETPOINT, 2800)
    await rig.wait(2)
    assert module.ram.word(0x72) == 0


@pytest.mark.parametrize(
    ("words", "is_kept"),
    [(rule(4, LOAD, END), True), (rule(4, OR_SET, END), False)],
)
async def test_a_restore_turns_off_a_setpoint_that_no_rule_reads(rig, words, is_kept):
    module = watching_speed()
    module.ram.words.update(words)
    await rig.start(module)
    await restore(rig, partial_backup("mk22", **{f"{SETPOINT}_mode": "off"}))
    assert module.ram.word(0x0A20) == is_kept


@pytest.mark.parametrize(
    ("settings", "outputs"),
    [
        ({"logic_matrix_channel_1": "setpoint_2 > 4"}, 0),
        ({"logic_matrix_channel_1": "setpoint_1 > 3 warning"}, 0b100),
        ({"logic_matrix_channel_1": "setpoint_2 > !4"}, 0b1000),
        ({"logic_matrix_channel_1": "setpoint_1 > 4"}, None),
        (
            {
                "logic_matrix_channel_1": "setpoint_2 > !4",
                "logic_invert_output_4": True,
            },
            None,
        ),
        ({"logic_mode": "rules", "logic_rule_output_4": "load channel_1.4"}, None),
        ({"channel_1_function": "overspeed"}, None),
    ],
)
async def test_a_restore_of_logic_beside_a_passed_setpoint(rig, settings, outputs):
    module = watching_speed(route=0)
    module.channels[0].value = 3400
    await rig.start(module)
    backup = partial_backup("mk22", **settings)
    assert "can switch" in (await restore(rig, backup, dry_run=True))["notes"][-1]
    with fails_with("restore_interrupted") if outputs is None else nullcontext():
        await restore(rig, backup)
    await rig.wait(2)
    assert module.ram.word(0x72) & 0x0FFF == (outputs or 0)


async def test_a_bow_without_pulses_can_still_trip(rig):
    module = fresh()
    module.ram.words.update({0x0C00: 1, 0x0C02: 1, 0x0C20: 2, 0x0E70: 4})
    module.channels[0].value = 0
    await rig.start(module)
    with fails_with("setpoint_would_trip"):
        await rig.set("channel_3_setpoint_1", 10)


async def test_a_restore_connects_no_output_that_would_trip_at_once(rig):
    module = fresh()
    module.channels[1].value = 1.5
    await rig.start(module)
    with fails_with("restore_interrupted") as caught:
        await restore(rig, version_1("mk22"))
    assert "could trip" in str(caught.value)
    await rig.wait(2)
    assert (rig.state("setpoint_passed"), module.ram.word(0x72)) == ("on", 0)


@pytest.mark.parametrize(
    "words",
    [{0x1802: 1}, {0x0EC4: 1, 0x0A4C: 0x457A}],
    ids=["repeats pulses", "feeds a current output"],
)
async def test_a_channel_can_be_in_use_without_any_logic(rig, words):
    module = watching_speed(route=0)
    await rig.start(module)
    await restore(rig, partial_backup("mk22", channel_1_pulses_per_revolution=2))
    module.ram.words.update(words)
    with fails_with("restore_needs_block"):
        await restore(rig, partial_backup("mk22", channel_1_pulses_per_revolution=60))
    assert module.ram.word(0x1800) == 2
