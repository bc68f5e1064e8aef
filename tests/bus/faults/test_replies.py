"""Replies that are lost, late, damaged or somebody else's."""

import gc
from itertools import cycle
import logging
import sys
import tracemalloc

import pytest

from simulator.faults import Fault
from simulator.mcd import Mcd

PASSING = [
    Fault.DEAD,
    Fault.LOST_REPLY,
    Fault.LATE_REPLY,
    Fault.SLOW_REPLY,
    Fault.BUSY,
    Fault.SPURIOUS_EXCEPTION,
    Fault.GATEWAY_TARGET,
    Fault.CUT_SHORT,
    Fault.BAD_CHECKSUM,
    Fault.BAD_BYTE_COUNT,
    Fault.WRONG_UNIT,
    Fault.STALE_TRANSACTION,
    Fault.DROP,
    Fault.WEDGE,
]


@pytest.mark.parametrize("framing", ["rtu", "ascii", "modbus_tcp"])
async def test_no_single_fault_shows(plant, rig, shared, framing):
    await plant.start(plant.meter, plant.starter, shared=shared, framing=framing)
    for fault in PASSING:
        for device in plant.devices:
            plant.faults.add(fault, times=1, unit_id=device.unit_id)
            await rig.wait(4)
        assert (plant.faults.struck[fault], plant.flapped) == (2, set()), fault
    await plant.recovers(1)
    assert plant.log() == ([], 0)


@pytest.mark.parametrize("address", [2, 4], ids=["status", "current"])
async def test_a_status_word_is_never_a_current(plant, rig, shared, address):
    await plant.start(plant.starter, shared=shared)
    plant.faults.add(Fault.LATE_REPLY, 0.3, address=address)
    await rig.wait(120)
    assert plant.faults.struck[Fault.LATE_REPLY] > 15
    await plant.recovers()


async def test_late_halves_of_a_pause_are_never_swapped(plant, rig, shared):
    await plant.start(plant.oiler, shared=shared)
    plant.faults.add(Fault.LATE_REPLY, 0.05)
    await rig.wait(150)
    await plant.recovers(20)


async def test_a_late_reply_outlasts_a_reload(plant, rig, shared):
    await plant.start(plant.oiler, shared=shared, pty=True)
    plant.faults.add(Fault.LATE_REPLY, times=1, address=0x20)
    await rig.wait(1.1)
    await rig.reload()
    await plant.recovers()
    assert plant.log() == ([], 0)


@pytest.mark.parametrize(
    "fault", [Fault.STRAY_BEFORE, Fault.STRAY_AFTER, Fault.HEARTBEAT, Fault.SPLIT]
)
async def test_what_can_be_lived_with(plant, rig, shared, fault):
    await plant.start(plant.starter, plant.turbine, shared=shared)
    plant.faults.add(fault)
    await rig.wait(30)
    assert len(rig.wire.log) > 40
    await plant.recovers(1)
    assert (plant.flapped, plant.log()) == (set(), ([], 0))


@pytest.mark.parametrize(
    "fault",
    [
        Fault.DEAD,
        Fault.GATEWAY_PATH,
        Fault.GATEWAY_TARGET,
        Fault.BUSY,
        Fault.CUT_SHORT,
        Fault.BAD_CHECKSUM,
        Fault.BAD_BYTE_COUNT,
        Fault.WRONG_UNIT,
    ],
)
async def test_a_lasting_fault_costs_only_its_device(plant, rig, shared, fault):
    framing = "modbus_tcp" if fault.startswith("gateway") else "rtu"
    await plant.start(plant.pump, plant.starter, shared=shared, framing=framing)
    plant.faults.add(fault, unit_id=3)
    await rig.wait(40)
    assert rig.state("motor_current", plant.starter) == "unavailable"
    rig.wire.log.clear()
    await rig.wait(20)
    assert sum(each.unit_id == 3 for each in rig.wire.log) <= 20
    await plant.recovers()
    assert plant.flapped == {plant.starter}
    (down,), ups = plant.log()
    assert (down.partition(":")[0], ups) == ("mcd 3 is unavailable", 1)


async def test_a_device_that_comes_and_goes_does_not_flood_the_log(plant, rig, shared):
    await plant.start(plant.starter, shared=shared)
    plant.faults.add(Fault.DEAD, 0.5)
    await rig.wait(600)
    await plant.recovers()
    await rig.wait(61)
    downs, ups = plant.log()
    assert 1 <= len(downs) == ups <= 3


async def test_endless_noise(plant, rig, shared):
    await plant.start(plant.starter, shared=shared)
    plant.faults.add(Fault.NOISE)
    await rig.wait(20)
    tracemalloc.start()
    await rig.wait(120)  # Over 100 kB of it
    # Python's attribute cache keeps a name for each regular-expression search.
    sys._clear_internal_caches()  # noqa: SLF001
    gc.collect()
    kept = tracemalloc.take_snapshot().filter_traces(
        [tracemalloc.Filter(True, path) for path in ("*/bus/*", "*/tmodbus/*")]
    )
    tracemalloc.stop()
    assert sum(trace.size for trace in kept.traces) < 30_000
    await plant.recovers()
    cause = "garbled reply" if shared else "bytes come that are not the reply"
    assert plant.log() == ([f"mcd 3 is unavailable: {cause}"], 1)


async def test_only_our_own_connection_s_messages_are_thinned_out(plant, rig):
    await plant.start(plant.starter, shared=True)
    plant.faults.add(Fault.STRAY_AFTER)
    await rig.wait(30)
    (ours,) = plant.log("tmodbus")[0]
    for _ in range(3):
        logging.getLogger("tmodbus.transport.async_rtu").warning("a neighbour's")
    assert plant.log("tmodbus")[0] == [ours, *["a neighbour's"] * 3]


@pytest.mark.parametrize(("silence", "is_enough"), [(40, True), (0, False)])
async def test_a_device_that_needs_silence(plant, rig, shared, silence, is_enough):
    # On a slower wire, the pauses of a shared connection come close to 40 ms.
    back_to_back = {"options": {"state_interval": 0.01}, "baudrate": 38400}
    await plant.start(
        plant.starter, shared=shared, config={"silence": silence}, **back_to_back
    )
    plant.faults.add(Fault.NEEDS_SILENCE)
    await rig.wait(20)
    assert all(each.answered for each in rig.wire.log) is is_enough


async def test_three_and_a_half_characters_are_always_kept(plant, rig, shared):
    for device in plant.devices:
        device.min_silence = 3.5 * 11 / 9600
    await plant.start(shared=shared)
    await rig.set("channel_1_pause_duration", 70000, plant.oiler)
    await rig.wait(10)
    assert {each.ignored for each in rig.wire.log} == {None}


@pytest.mark.parametrize(("name", "address"), [("meter", 100), ("pump", 150)])
async def test_one_reply_of_zeros_changes_no_setting(plant, rig, name, address):
    await plant.start(getattr(plant, name), options={"setting_interval": 5})
    plant.faults.add(Fault.ZEROS, times=1, address=address)
    await rig.wait(12)
    assert plant.faults.struck[Fault.ZEROS] == 1
    await plant.recovers(1)


async def test_a_moving_value_stays_while_its_replies_are_in_doubt(rig):
    class Restless(Mcd):
        amperes = cycle(range(20, 60))

        def _amperes(self):
            return next(self.amperes)

    await rig.start(Restless(3))
    shown = rig.record("motor_current")
    rig.wire.faults.add(Fault.DEAD, times=1, address=2)
    await rig.wait(15)
    assert shown
    assert "unavailable" not in [each.state for each in shown]
