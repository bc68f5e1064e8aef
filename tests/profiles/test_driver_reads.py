"""What the driver for profiles reads, and what it learns from a device."""

import asyncio
from itertools import pairwise
import math

import pytest

from custom_components.rs485_devices.bus import Priority, Unit
from custom_components.rs485_devices.devices.om121 import Om121 as MeterDriver
from custom_components.rs485_devices.driver.base import ONLINE
from custom_components.rs485_devices.driver.device_errors import WrongModelError
from custom_components.rs485_devices.profiles import BAD_ADDRESSES
from simulator.faults import Fault
from simulator.om121 import Om121
from simulator.register_device import RegisterDevice

from .polled import polled, sensors

pytestmark = pytest.mark.usefixtures("clock")


def device_with(*addresses, **options):
    return RegisterDevice(holding={at: at + 100 for at in addresses}, **options)


def values(*addresses):
    return {str(at): at + 100 for at in addresses}


async def test_each_entity_keeps_its_interval_and_only_enabled_ones_are_read():
    listed = sensors(0, 2, scan_interval=5) + sensors(1, scan_interval=30)
    listed += sensors(50, scan_interval=0) + sensors(60, enabled=False)
    async with polled(device_with(0, 1, 2, 50, 60), sensors=listed) as bus:
        assert bus.shown() == values(0, 1, 2, 50)
        assert sorted(await bus.reads_during(60)) == [(0, 3)] * 12 + [(1, 1)] * 2
        bus.driver.wake("sensor_50")
        bus.listen("sensor_60")
        bus.driver.wake("sensor_60")
        await asyncio.sleep(1)
        assert bus.shown() == values(0, 1, 2, 50, 60)
        assert (50, 11) in [(each.address, each.count) for each in bus.wire.log]


async def test_with_polling_off_only_a_request_reads():
    async with polled(device_with(0, 1), sensors=sensors(0, 1)) as bus:
        bus.poller.set_intervals(dict.fromkeys(Priority, math.inf))
        await asyncio.sleep(1)
        assert await bus.reads_during(200) == []
        bus.driver.wake("sensor_1")
        assert await bus.reads_during(200) == [(1, 1)]


async def test_the_header_limits_the_blocks():
    header = {"longest_read": 4, "avoid": [{"address": 1}]}
    async with polled(device_with(), sensors=sensors(0, 2, 3, 5, 9), **header) as bus:
        assert await bus.reads_during(15) == [(0, 1), (2, 4), (9, 1)]


@pytest.mark.parametrize("holes", ["refuse", "silent"])
@pytest.mark.parametrize("framing", ["rtu", "modbus_tcp"])
async def test_rejected_blocks_are_split_for_good(holes, framing):
    there = (1, 2, 3, 6, 7, 9, 10)
    device = device_with(*there, holes=holes)
    setup = {"sensors": sensors(0, 8, *there), "framing": framing}
    blocks = [(1, 3), (6, 2), (9, 2)]
    async with polled(device, settle=0, **setup) as bus:
        online = []
        bus.driver.updates.add(ONLINE, lambda: online.append(bus.driver.online))
        await asyncio.sleep(90)  # Between two of the retries that bad addresses get
        assert online == [True]
        assert bus.shown() == values(*there)
        assert [entity.name for entity in bus.driver.bad_entities] == ["0", "8"]
        assert await bus.reads_during(15) == blocks
        stored = bus.stored()
    async with polled(device, stored, settle=8, **setup) as bus:
        assert bus.shown() == values(*there)
        failed = [e for e in bus.wire.log if e.exception or not e.answered]
        assert {(entry.address, entry.count) for entry in failed} == {(0, 1), (8, 1)}
        news = []
        bus.driver.updates.add(
            BAD_ADDRESSES, lambda: news.append(bus.driver.bad_entities)
        )
        device.holding |= {0: 100, 8: 108}
        await asyncio.sleep(60)
        assert bus.shown() == values(0, 8, *there)
        assert news[-1] == []


async def test_a_limit_that_the_profile_does_not_know_is_found():
    device = device_with(*range(40), max_read=10)
    async with polled(device, sensors=sensors(*range(40))) as bus:
        assert bus.shown() == values(*range(40))
        assert await bus.reads_during(15) == [(at, 10) for at in range(0, 40, 10)]


async def test_an_address_that_goes_silent_costs_only_its_entity():
    device = device_with(0, 1, 2, holes="silent")
    async with polled(device, sensors=sensors(0, 1, 2)) as bus:
        online = []
        bus.driver.updates.add(ONLINE, lambda: online.append(bus.driver.online))
        del device.holding[0]
        await asyncio.sleep(45)
        assert (bus.shown(), online) == (values(1, 2), [])


@pytest.mark.parametrize("seconds", [0.3, 1, 2, 3, 5, 40])
async def test_a_power_cut_teaches_nothing(seconds):
    device = device_with(0, 2, 4)
    async with polled(device, sensors=sensors(0, 2, 4, scan_interval=1)) as bus:
        device.powered = False
        await asyncio.sleep(seconds)
        assert seconds < 10 or not bus.driver.online
        device.powered = True
        await asyncio.sleep(30)
        assert bus.shown() == values(0, 2, 4)
        assert set(await bus.reads_during(5)) == {(0, 5)}


@pytest.mark.parametrize(
    "fault", [Fault.LOST_REPLY, Fault.LATE_REPLY, Fault.SPURIOUS_EXCEPTION, Fault.BUSY]
)
async def test_stray_faults_teach_nothing(fault):
    listed = sensors(0, 2, 4, 60, 62, 64, scan_interval=2)
    async with polled(device_with(), sensors=listed) as bus:
        bus.wire.faults.add(fault, 0.15)
        await asyncio.sleep(300)
        bus.wire.faults.clear()
        await asyncio.sleep(15)
        assert set(await bus.reads_during(5)) == {(0, 5), (60, 5)}


async def test_a_spell_of_refusals_leaves_no_trace():
    listed = sensors(0, 2, 4, scan_interval=1)
    async with polled(device_with(0, 2, 4), sensors=listed) as bus:
        bus.wire.faults.add(Fault.SPURIOUS_EXCEPTION)
        await asyncio.sleep(5)
        assert bus.shown() == {}
        bus.wire.faults.clear()
        await asyncio.sleep(16)
        assert bus.shown() == values(0, 2, 4)
        assert set(await bus.reads_during(5)) == {(0, 5)}


async def test_a_value_that_is_read_once_is_tried_until_it_comes():
    listed = sensors(0, scan_interval=0)
    async with polled(device_with(0), settle=0, sensors=listed) as bus:
        bus.wire.faults.add(Fault.BUSY)
        await asyncio.sleep(20)
        assert bus.shown() == {}
        bus.wire.faults.clear()
        await asyncio.sleep(60)
        assert bus.shown() == values(0)


async def test_the_identity_check_keeps_another_model_off_line():
    device = device_with(0, 9, unit_id=255)
    setup = {"identity": {"address": 9, "equals": 7}, "framing": "modbus_tcp"}
    async with polled(device, sensors=sensors(0), **setup) as bus:
        assert isinstance(bus.poller.last_error, WrongModelError)
        assert bus.shown() == {}
        device.holding[9] = 7
        await asyncio.sleep(10)
        assert bus.shown() == values(0)


async def test_a_meter_that_is_added_later_keeps_its_power_fresh():
    listed = sensors(*range(500), scan_interval=1)
    async with polled(device_with(unit_id=2), sensors=listed) as bus:
        assert {count for _, count in await bus.reads_during(3)} == {125}
        bus.wire.devices.append(Om121(1))
        meter, read_at = MeterDriver(Unit(bus.bus, 1)), []
        meter.updates.add("power", lambda: read_at.append(meter.clock()))
        bus.run(meter)
        await asyncio.sleep(8)
        read_at.clear()
        await asyncio.sleep(20)
        gaps = [later - sooner for sooner, later in pairwise(read_at)]
        reply_time = 0.03
        assert sum(gap**2 / 2 for gap in gaps) / sum(gaps) + reply_time < 0.2
        assert len(bus.shown()) == 500


async def test_a_total_shows_no_glitch_and_goes_on_after_a_restart():
    device = RegisterDevice(holding={0: 5000})
    listed = sensors(0, data_type="uint16", state_class="total_increasing")
    async with polled(device, sensors=listed) as bus:
        for word, shown in ((0, 5000), (5001, 5001), (60000, 5001), (5002, 5002)):
            device.holding[0] = word
            await asyncio.sleep(15)
            assert bus.shown() == {"0": shown}
        stored = bus.stored()
    device.holding[0] = 0
    async with polled(device, stored, settle=100, sensors=listed) as bus:
        assert bus.shown() == {"0": None}
        device.holding[0] = 5900
        await asyncio.sleep(45)
        assert bus.shown() == {"0": 5900}
