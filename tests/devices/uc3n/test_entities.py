"""What Home Assistant shows of a UC-3N."""

from collections import Counter

import pytest

from simulator.uc3n import ON
from simulator.uc3n_channel import BURST, NONE, PAUSED, STOP
from tests.rig import complaints

from .conftest import Station


def holding_reads(rig):
    return Counter(entry.address for entry in rig.wire.log if entry.function == 3)


@pytest.mark.usefixtures("all_entities")
async def test_both_maps_show_the_same(rig, station, snapshot, caplog):
    compact = Station(unit_id=9, compact_map=True)
    await rig.start(station, compact, settle=15)
    assert rig.summary(station) == snapshot
    assert {
        key: line.replace("uc3n_9", "uc3n_247").replace("address | 9", "address | 247")
        for key, line in rig.summary(compact).items()
    } == rig.summary(station)
    asked = {(e.unit_id, e.address) for e in rig.wire.log if e.function == 3}
    assert not asked & {(247, 0x15), (9, 0x20)}
    assert not rig.wire.refusals
    assert not rig.wire.writes
    assert not complaints(caplog)


async def test_a_newcomer_s_page(rig, station, snapshot):
    await rig.start(station)
    assert sorted(k for k, e in rig.entities().items() if not e.disabled) == snapshot


async def test_numbers_that_look_like_letters_do_not_hide_the_compact_map(rig):
    station = Station(compact_map=True)
    station.channels[0].pulse_time, station.channels[0].signal_level = ord("P"), STOP
    await rig.start(station)
    await rig.set("channel_1_pause_duration", 90)
    assert rig.written() == [(0x106, 0), (0x105, 90)]
    assert 0x20 not in holding_reads(rig)


@pytest.mark.parametrize("forced", [{0x100: 0}, {0x100: 0xFFFF}, {0x110: 0}])
async def test_a_unit_that_fits_neither_map_is_left_alone(rig, station, forced):
    station.forced = forced
    await rig.start(station)
    assert rig.state("channel_1_lubricate") == "unavailable"
    assert min(holding_reads(rig)) == 0x100


@pytest.mark.parametrize("temperature", [None, -50])
async def test_temperature_only_where_fitted(rig, station, temperature):
    station.temperature = temperature
    await rig.start(station)
    assert "temperature" not in rig.entities()
    assert rig.state("supply_voltage") == "24.35"


async def test_the_unit_follows_the_mode(rig, station, caplog):
    station.channels[0].lube_mode = BURST
    key = "channel_1_lube_duration"
    await rig.start(station)
    assert rig.get(key).attributes["unit_of_measurement"] == "pulses"
    await rig.set(key, 7)
    station.channels[0].lube_mode = ord("T")
    await rig.wait(61)
    assert rig.get(key).attributes["unit_of_measurement"] == "s"
    assert rig.state(key) == "7"
    assert not complaints(caplog)


async def test_unknown_codes_leave_the_neighbours_alone(rig, station, caplog):
    await rig.start(station)
    station.forced = {0x200: ord("?"), 0x300: 0xAB00 | ord("C"), 0x20: 0xFFFF}
    await rig.wait(2)
    keys = ("channel_2_state", "channel_2_lubricate", "oil_level", "fault")
    assert {rig.state(key) for key in keys} == {"unknown"}
    assert rig.state("channel_3_state") == "lubricating"
    assert not complaints(caplog)


async def test_low_oil_and_the_interlock(rig, station):
    station.system["external_control"] = ON
    await rig.start(station)
    keys = ("channel_4_state", "interlock", "oil_level", "fault")
    station.interlock_open = True
    await rig.wait(2)
    assert [rig.state(key) for key in keys] == ["halted", "on", "off", "off"]
    station.interlock_open, station.oil_low = False, True
    await rig.wait(2)
    assert [rig.state(key) for key in keys] == ["stopped", "off", "on", "on"]


async def test_signal_faults_are_read_only_where_they_can_be(rig, station):
    alarm, stop, off, _ = station.channels
    stop.signal_level, off.signal_level = STOP, NONE
    await rig.start(station)
    rig.wire.log.clear()
    await rig.wait(12)
    assert set(holding_reads(rig)) == {0x20, 0x100, 0x200, 0x300, 0x400, 0x140, 0x440}
    assert sum(read.address == 0x140 for read in rig.wire.log) <= 3
    for channel in (alarm, stop, off):
        channel.signal_rate, channel.lube, channel.left = 0, 1, 1
    station.frozen = False
    await rig.wait(5)
    faults = [rig.state(f"channel_{n}_signal_fault") for n in (1, 2, 3)]
    assert faults == ["on", "on", "off"]
    assert rig.state("fault") == "on"
    stop.force(PAUSED)
    await rig.wait(2)
    assert rig.state("channel_2_signal_fault") == "off"
