"""How quickly polling starts, how fresh it stays, and what work it spares."""

import asyncio
from collections import Counter
import random

import pytest

from benchmarks.wire_log import (
    RUN_AND_FAULT_STATE,
    Window,
    ages,
    first_requests,
    least_time,
    samples_of,
)
from simulator.demo.plant import build_plant
from simulator.faults import Fault
from simulator.mck107 import Mck107
from simulator.mk22 import Mk22
from simulator.om121 import Om121

SETTINGS, THRESHOLD = 100, 107


def driver_of(rig):
    return rig.entry.runtime_data.devices[rig.subentry_id()].driver


async def test_the_start_takes_under_three_times_the_wire_time_of_its_reads(rig):
    await rig.start(*(unit.device for unit in build_plant()), settle=15)
    first, *_, last = firsts = first_requests(rig.wire.log)
    assert last.time + least_time(last) - first.time < 3 * sum(map(least_time, firsts))


async def test_entities_hear_of_an_unchanged_device_only_now_and_then(rig):
    await rig.start(controller := Mck107())
    heard = Counter()
    updates = driver_of(rig).updates
    updates.add("state", lambda: heard.update(["readings"]))
    updates.add("state", lambda: heard.update(["news"]), news_only=True)
    await rig.wait(20)
    assert heard["readings"] >= 24
    assert 4 <= heard["news"] <= 8

    for is_faulty in (True, False, True):
        controller.forced_faults = frozenset({2} if is_faulty else ())
        await rig.wait(1.2)
        assert rig.state("fault") == ("on" if is_faulty else "off")


@pytest.mark.parametrize("seed", range(13, 17))
async def test_states_stay_fresh_when_a_unit_dies_on_a_busy_wire(rig, hass, seed):
    devices = {unit.model: unit.device for unit in build_plant()}
    await rig.start(*devices.values(), settle=8, turnaround=0.008)
    chance = random.Random(seed)
    # Each of these has the fault log read, which leaves other readings queueing.
    for is_allowed in (False, True) * 8:
        await asyncio.sleep(chance.random())
        await rig.set("pumping", is_allowed, devices["mck107"])
    devices.pop("uc3n").powered, died_at = False, hass.loop.time()
    await rig.wait(8)
    window = Window(died_at, hass.loop.time())
    for model, device in devices.items():
        reads = samples_of(rig.wire.log, device.unit_id, RUN_AND_FAULT_STATE[model][0])
        assert ages(reads, window)[1] < 1.5


@pytest.mark.parametrize("seconds", [1, 3])
async def test_a_short_power_cut_has_the_settings_read_again(rig, seconds):
    await rig.start(module := Mk22(), config={"allow_control": True})
    saved = rig.state("channel_1_setpoint_1")
    await rig.set("channel_1_setpoint_1", 3200)
    module.powered = False
    await rig.wait(seconds)
    module.powered = True
    await rig.wait(4)
    assert rig.state("channel_1_setpoint_1") == saved


async def test_lost_frames_have_the_settings_read_at_most_twice_more_a_minute(rig):
    await rig.start(Om121())
    rig.wire.log.clear()
    for _ in range(11):
        rig.wire.faults.add(Fault.DEAD, times=1)
        await rig.wait(5)
    assert Counter(e.address for e in rig.wire.log if e.answered)[SETTINGS] == 2
