"""What Home Assistant shows of an MK22."""

import math

import pytest

from simulator.om121 import Om121
from tests.rig import complaints

from .common import Module

VALUES = [f"channel_{number}_value" for number in (1, 2, 3, 4)]


@pytest.mark.usefixtures("all_entities")
async def test_all_entities(rig, snapshot, caplog):
    await rig.start(Module())
    await rig.wait(130)
    assert rig.summary() == snapshot
    assert not rig.wire.refusals
    assert not rig.wire.writes
    assert not complaints(caplog)


async def test_a_newcomer_sees_a_short_page(rig, snapshot):
    await rig.start(Module(), Om121())
    assert sorted(k for k, e in rig.entities().items() if not e.disabled) == snapshot


async def test_steady_state_is_one_read_with_seldom_others(rig):
    await rig.start(Module())
    rig.wire.log.clear()
    await rig.wait(40)
    assert {entry.address for entry in rig.wire.log} == {0x0000, 0x3200}
    await rig.wait(100)
    assert 0x1700 not in {entry.address for entry in rig.wire.log}


@pytest.mark.parametrize("halved", [False, True])
@pytest.mark.parametrize("low_word_first", [False, True])
@pytest.mark.parametrize("swapped_text", [False, True])
async def test_every_layout(rig, halved, low_word_first, swapped_text):
    module = Module(
        halved=halved, low_word_first=low_word_first, swapped_text=swapped_text
    )
    await rig.start(module)
    assert [float(rig.state(key)) for key in VALUES] == [3000, 0.25, 42, 18.5]
    assert rig.get("channel_2_value").name == "mk22 4 Channel 2 (Axial)"
    assert rig.state("channel_1_comparator") == "active"
    await rig.set("channel_1_setpoint_1", 3123.5)
    assert module.ram.real(0x0A28) == 3123.5


@pytest.mark.usefixtures("all_entities")
async def test_a_faulted_sensor_is_unknown_and_spares_its_neighbours(rig, shared):
    module = Module()
    await rig.start(module, shared=shared)
    module.channels[2].current = 0.5
    await rig.wait(2)
    for key in ("value", "minimum", "gap", "harmonic_1", "setpoint_1_alarm"):
        assert rig.state(f"channel_3_{key}") == "unknown"
    assert rig.state("channel_3_sensor_current") == "0.5"
    assert rig.state("channel_2_value") == "0.25"
    for key in ("channel_3_sensor_fault", "fault", "logic_output_12"):
        assert rig.state(key) == "on"
    module.channels[2].current = None
    await rig.wait(4)
    assert (rig.state("channel_3_value"), rig.state("fault")) == ("42.0", "off")


async def test_setpoints_raise_the_warning_and_then_the_alarm(rig):
    module = Module()
    await rig.start(module)
    keys = ("channel_1_setpoint_1_alarm", "warning", "alarm", "logic_output_4")
    for speed, states in ((3200, "on on off off"), (3400, "on on on on")):
        module.channels[0].value = speed
        await rig.wait(2)
        assert [rig.state(key) for key in keys] == states.split()


@pytest.mark.usefixtures("all_entities")
async def test_nonsense_is_unknown(rig, caplog):
    module = Module()
    module.channels[1].value, module.channels[3].value = math.nan, math.inf
    module.ram.put_words(0x0A20, 9)
    module.ram.put_reals(0x0A28, math.nan)
    module.comparator_status = 1 << 31 | 1
    await rig.start(module)
    for key in ("2_value", "4_value", "1_setpoint_1_mode", "1_setpoint_1", "1_gap"):
        assert rig.state(f"channel_{key}") == "unknown"
    assert rig.state("channel_1_comparator") == "settings_error"
    module.faults = 0xFFFF
    await rig.wait(2)
    assert {rig.state("fault"), rig.state("block_outputs")} == {"unknown"}
    assert not complaints(caplog)


@pytest.mark.usefixtures("all_entities")
@pytest.mark.parametrize(
    ("register", "bit", "key"),
    [
        ("faults", 0, "settings_damaged"),
        ("faults", 1, "reserve_settings"),
        ("faults", 10, "memory_fault"),
        ("extra_status", 1, "logic_formula_error"),
    ],
)
async def test_module_faults(rig, register, bit, key):
    module = Module()
    setattr(module, register, 1 << bit)
    await rig.start(module)
    assert (rig.state(key), rig.state("fault")) == ("on", "on")


async def test_a_formula_error_is_a_fault(rig):
    module = Module()
    module.ram.put_words(0x0D02, 2)
    module.channels[3].extra_flags = 1 << 15
    await rig.start(module)
    assert (rig.state("channel_4_value"), rig.state("fault")) == ("unknown", "on")


async def test_entities_follow_the_channels(rig, caplog):
    module = Module()
    module.ram.put_words(0x0D00, 0)
    await rig.start(module)
    assert "channel_4_value" not in rig.entities()
    module.ram.put_words(0x0D00, 1, 3)
    module.ram.put_text(0x0D0C, "", 8)
    module.ram.put_words(0x0C00, 0)
    module.ram.put_words(0x0B02, 2)
    module.ram.put_text(0x0B0C, "Ось\x07{x}", 8)
    module.ram.put_text(0x0B14, "мкм", 8)
    await rig.wait(65)
    shift = rig.get("channel_2_value")
    assert shift.name == "mk22 4 Channel 2 (Ось{x})"
    assert shift.attributes["unit_of_measurement"] == "мкм"
    assert rig.state("channel_2_zero_position") == "1.5"
    assert rig.state("channel_3_value") == "unavailable"
    assert rig.get("channel_4_value").name == "mk22 4 Channel 4 value"
    assert (rig.state("channel_4_angle"), rig.state("fault")) == ("18.5", "off")
    module.angle_flags = 1
    await rig.wait(6)
    assert rig.state("channel_4_angle") == "unknown"
    assert not complaints(caplog)


@pytest.mark.usefixtures("all_entities")
@pytest.mark.parametrize("version", [1.40, 1.65])
async def test_older_firmware(rig, version):
    await rig.start(Module(version=version))
    assert rig.state("channel_1_value") == "3000.0"
    key = "channel_1_setpoint_2_hysteresis" if version > 1.6 else "channel_1_hysteresis"
    assert rig.state(key) == "10.0"
    assert "channel_1_comparator" not in rig.entities()
    assert not rig.wire.refusals


@pytest.mark.usefixtures("all_entities")
async def test_missing_registers_cost_only_their_entities(rig):
    module = Module()
    module.ram.put_words(0x0D02, 3)
    module.readable -= {0x0100, 0x1200, 0x1700, 0x3200, 0x3500}
    await rig.start(module, settle=12)
    rig.wire.log.clear()
    await rig.wait(70)
    assert not rig.wire.refusals
    for key in ("channel_3_harmonic_1", "channel_1_comparator", "channel_4_angle"):
        assert rig.state(key) == "unavailable"
    assert (rig.state("channel_3_value"), rig.state("logic_output_1")) == (
        "42.0",
        "off",
    )


async def test_a_module_that_is_off_at_first(rig):
    module = Module()
    module.powered = False
    await rig.start(module)
    assert rig.state("fault") == "unavailable"
    module.powered = True
    await rig.wait(15)
    assert rig.state("channel_1_value") == "3000.0"
    assert not rig.wire.writes
