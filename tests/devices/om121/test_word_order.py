"""Counts that make sense in either word order."""

from itertools import pairwise

import pytest

from simulator.om121 import Om121
from tests.devices.mk22.common import driver_of

from .common import shown

pytestmark = pytest.mark.usefixtures("all_entities")
SLOWLY = {"power_interval": 5, "state_interval": 5}
COUNTERS = ("active_energy", "reactive_energy")


def standing_at(kwh, counters=COUNTERS[:1], **options):
    meter = Om121(**options)
    meter.load, meter.power_factor = 0, 1
    for name in counters:
        setattr(meter, name, kwh + 0.05)
    return meter


async def use_half_a_kwh(rig, meter):
    meter.load = 9000
    await rig.wait(200)
    meter.load = 0
    await rig.wait(70)


def gain(states):
    """Return the sum that the statistics make, to which a fall is a new cycle."""
    totals = [float(each.state) for each in states if each.state[0].isdigit()]
    return sum(b if b < 0.9 * a else b - a for a, b in pairwise(totals))


@pytest.mark.parametrize("counters", [COUNTERS[:1], COUNTERS[1:], COUNTERS])
@pytest.mark.parametrize("kwh", [6553.6, 6553.7, 6554.1, 13107.2, 65536.0])
async def test_a_sound_meter_is_read_right_at_once(rig, kwh, counters):
    await rig.start(standing_at(kwh, counters))
    assert {rig.state(name) for name in counters} == {str(kwh)}
    assert shown(rig, "high_word_first") is not False


@pytest.mark.parametrize("low_word_first", [False, True])
@pytest.mark.parametrize("kwh", [0, 5, 12.2, 12.3, 30.5, 6553.4, 655359.8])
async def test_either_order_counts_on_from_its_true_count(rig, kwh, low_word_first):
    meter = standing_at(kwh, low_word_first=low_word_first)
    await rig.start(meter, options=SLOWLY, settle=30)
    states = rig.record("active_energy")
    states.append(rig.get("active_energy"))
    await use_half_a_kwh(rig, meter)
    assert float(rig.state("active_energy")) == pytest.approx(kwh + 0.5)
    assert 0.2 < gain(states) < 0.51
    assert shown(rig, "high_word_first") is not low_word_first


@pytest.mark.parametrize("kwh", [0.1, 1.5])
async def test_a_new_meter_with_the_low_word_first_comes_right(rig, kwh):
    meter = standing_at(kwh, low_word_first=True)
    await rig.start(meter, options=SLOWLY, settle=30)
    await use_half_a_kwh(rig, meter)
    assert float(rig.state("active_energy")) == pytest.approx(kwh + 0.5)


@pytest.mark.parametrize("evidence", [{}, {"high_word_first": False}])
@pytest.mark.parametrize("kwh", [6553.6, 7000])
async def test_a_misjudged_meter_counts_on_without_a_jump(rig, kwh, evidence):
    await rig.start(meter := standing_at(0.1), options=SLOWLY, settle=30)
    states = rig.record("active_energy")
    states.append(rig.get("active_energy"))
    memory = driver_of(rig).memory
    memory.data["evidence"] = dict(evidence)
    await memory.flush()
    await rig.kill()
    meter.active_energy = kwh + 0.05
    await rig.boot(settle=30)
    await use_half_a_kwh(rig, meter)
    assert gain(states) == pytest.approx(0.5, abs=0.11)
    assert (shown(rig, "high_word_first"), rig.state("relay")) == (True, "on")
