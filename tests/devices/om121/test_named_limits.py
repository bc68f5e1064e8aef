"""Limits side by side, limits in amperes, and what the device page shows of them."""

from hypothesis import given, strategies as st
import pytest

from custom_components.rs485_devices.devices.om121.limit_rules import (
    MOST_NAMES,
    POWER,
    Limit,
    Limits,
)
from tests.rig import fails_with

from .test_entities import steady_meter
from .test_limit import STANDING, limiter


@pytest.fixture
async def meter(rig):
    await rig.start(meter := steady_meter(), options={"power_interval": 1})
    return meter


async def test_the_lowest_rules_and_each_ends_alone(rig, meter):
    assert rig.state("temporary_limits") == "none"
    await rig.act("set_power_limit", limit=3000, name="generator", duration=20)
    await rig.act("set_power_limit", limit=3500, name=" {{ tariff }} ")
    await rig.act("set_power_limit", limit=4000)
    assert rig.state("temporary_limits") == (
        "4000 W; generator: 3000 W; {{ tariff }}: 3500 W"
    )
    assert (meter.ram[107], rig.state("standing_power_threshold")) == (3000, "5700")
    assert rig.state("power_limit_ends") != "unknown"
    await rig.act("clear_power_limit", name="nobody's")
    await rig.wait(21)
    assert (meter.ram[107], rig.state("power_limit_ends")) == (3500, "unknown")
    await rig.act("clear_power_limit")
    assert rig.state("temporary_limits") == "{{ tariff }}: 3500 W"
    await rig.act("set_power_limit", limit=4000)
    await rig.act("clear_power_limit", name="{{ tariff }}")
    assert meter.ram[107] == 4000
    await rig.act("set_power_limit", current=30, name="fuse")
    await rig.call("press", "clear_limits")
    assert (meter.ram, rig.state("temporary_limits")) == (meter.eeprom, "none")
    assert meter.eeprom_saves == 0


async def test_kinds_and_delays_combine_to_keep_to_every_limit(rig, meter):
    await rig.act("set_power_limit", limit=3000, trip_delay=30, name="tariff")
    fields = {"kind": "apparent", "trip_delay": 10, "reclose_delay": 60}
    await rig.act("set_power_limit", limit=3500, name="generator", **fields)
    assert limiter(meter.ram) == {106: 1, 107: 3000, 115: 60, 116: 10}
    with fails_with("limit_kinds_clash"):
        await rig.act("set_power_limit", limit=900, kind="reactive")
    await rig.act("clear_power_limit", name="generator")
    assert limiter(meter.ram) == {106: 2, 107: 3000, 115: 5, 116: 30}


@given(
    st.lists(
        st.fixed_dictionaries(
            {
                POWER.mode: st.sampled_from(["active", "apparent"]),
                POWER.threshold: st.integers(1, 9),
            },
            optional={POWER.trip_delay: st.integers(0, 9)},
        ),
        min_size=1,
    )
)
def test_the_values_that_rule_break_no_limit(wishes):
    standing = dict(zip(POWER, ("off", 5, 5, 5), strict=True))
    target = Limits(standing, {str(n): Limit(w) for n, w in enumerate(wishes)}).target
    assert target[POWER.threshold] == min(each[POWER.threshold] for each in wishes)
    for each in wishes:
        assert target[POWER.mode] in (each[POWER.mode], "apparent")
        assert target[POWER.trip_delay] <= each.get(POWER.trip_delay, 9)


async def test_a_limit_in_amperes(rig, meter):
    factory = dict(meter.eeprom)
    await rig.act("set_power_limit", current=16.5, trip_delay=20, name="fuse")
    assert meter.ram == factory | {104: 1, 105: 165, 114: 20}
    await rig.act("set_power_limit", limit=3000, current=20)
    assert (meter.ram[105], meter.ram[107]) == (165, 3000)
    await rig.set("upper_voltage_threshold", 255)
    await rig.wait(10)
    assert meter.eeprom == factory | {101: 2550}
    meter.power_cycle()
    await rig.wait(7)
    assert (meter.ram[104], meter.ram[105], meter.ram[107]) == (1, 165, 3000)
    await rig.act("clear_power_limit")
    assert (limiter(meter.ram), meter.ram[105]) == (STANDING, 165)
    await rig.act("clear_power_limit", name="fuse")
    assert meter.ram == meter.eeprom


async def test_a_threshold_set_by_hand_leaves_a_named_limit_in_force(rig, meter):
    await rig.act("set_power_limit", limit=3000, name="generator")
    await rig.set("power_threshold", 6000)
    assert (meter.ram[107], rig.state("standing_power_threshold")) == (3000, "6000")
    await rig.wait(10)
    assert (meter.ram[107], meter.eeprom[107]) == (3000, 6000)


async def test_names_are_bounded(rig, meter):
    for name in ("", " ", "x" * 65, "two\nlines"):
        with fails_with("invalid_limit_name"):
            await rig.act("set_power_limit", limit=3000, name=name)
    with fails_with("limit_missing"):
        await rig.act("set_power_limit", name="nothing")
    with fails_with("invalid_value"):
        await rig.act("set_power_limit", current=101)
    assert not rig.written()
    for number in range(MOST_NAMES):
        await rig.act("set_power_limit", limit=3000, name=f"{number:x>64}")
    with fails_with("too_many_limits"):
        await rig.act("set_power_limit", limit=2500, name="one more")
    await rig.act("set_power_limit", limit=2900, name=f"{0:x>64}")
    await rig.act("set_power_limit", limit=2800)
    assert (meter.ram[107], len(rig.state("temporary_limits"))) == (2800, 255)
    assert len(rig.get("temporary_limits").attributes["limits"]) == MOST_NAMES + 1


async def test_a_save_never_shows_the_limit_lifted(rig, meter):
    await rig.act("set_power_limit", limit=3000)
    keys = ("power_limit", "power_headroom", "temporary_limits")
    changes = [rig.record(key) for key in keys]
    await rig.set("upper_voltage_threshold", 255)
    await rig.wait(10)
    assert (meter.eeprom_saves, changes) == (1, [[], [], []])


@pytest.mark.parametrize(("load", "headroom"), [(-4200, "8200"), (-1, "4001")])
async def test_headroom_counts_the_export(rig, load, headroom):
    await rig.start(meter := steady_meter(load=100))
    meter.load = load
    await rig.wait(70)
    await rig.act("set_power_limit", limit=4000)
    assert int(rig.state("active_power")) < 0
    assert int(rig.state("power_headroom")) == 4000 - int(rig.state("active_power"))
    assert (rig.state("power_headroom"), meter.trips) == (headroom, 0)
