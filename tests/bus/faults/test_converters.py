"""Cheap converters, and the networks that they sit on."""

import pytest

from custom_components.rs485_devices.bus.request import Function, Request
from simulator.faults import Fault
from simulator.mcd import Mcd
from simulator.om121 import Om121
from tests.flows.test_device_flow import add
from tests.rig import fails_with


async def add_starter(rig, fault, **options):
    """Add a starter to an empty bus that has the fault, and wait until it is read."""
    await rig.start(settle=0, **options)
    await rig.unload()
    rig.wire.faults.add(fault)
    rig.wire.devices.append(starter := Mcd(9, running=False))
    await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    assert (await add(rig, model="mcd", unit_id=9)).get("errors") is None
    await rig.wait(45)
    assert rig.state("state") == "ready"
    return starter


async def starts_and_stops(rig, starter):
    await rig.set("motor", True)
    await rig.set("motor", False)
    assert starter.starts == 1


@pytest.mark.parametrize("framing", ["rtu", "modbus_tcp"])
@pytest.mark.parametrize("delay", [0.7, 3])
async def test_a_slow_network(rig, shared, framing, delay, monkeypatch):
    monkeypatch.setattr("simulator.faults.NETWORK_DELAY", delay)
    starter = await add_starter(rig, Fault.SLOW_NETWORK, shared=shared, framing=framing)
    shown = rig.record("state")
    await rig.wait(60)
    await starts_and_stops(rig, starter)
    assert "unavailable" not in [each.state for each in shown]


@pytest.mark.parametrize("delay", [0.3, 0.7, 1.1, 3])
@pytest.mark.parametrize("alone", [True, False])
async def test_a_network_that_turns_slow_and_quick_again(
    plant, rig, shared, delay, alone
):
    await plant.start(plant.starter, *([] if alone else [plant.meter]), shared=shared)
    plant.faults.network_delay = delay
    plant.faults.add(Fault.SLOW_NETWORK)
    await rig.wait(60 + 40 * delay)
    assert plant.amiss == set()
    bus = rig.entry.runtime_data.bus
    unanswered = bus.counters.unanswered
    await rig.wait(30)
    assert bus.counters.unanswered == unanswered
    await plant.recovers()
    await rig.wait(30)
    assert bus.health.timeout == 0.5


@pytest.mark.parametrize("phase", [0, 0.3, 0.55])
@pytest.mark.parametrize(("alone", "delay"), [("starter", 2.85), ("oiler", 1.7)])
async def test_replies_do_not_stay_behind_their_requests(
    plant, rig, shared, alone, delay, phase
):
    await plant.start(getattr(plant, alone), shared=shared)
    await rig.wait(phase)
    plant.faults.network_delay = delay
    plant.faults.add(Fault.SLOW_NETWORK)
    await rig.wait(40)
    assert plant.wrong == set()


async def test_another_timeout_is_kept_to(rig):
    await rig.start(timeout=0.4, settle=0)
    rig.wire.faults.add(Fault.SLOW_NETWORK)
    rig.wire.faults.network_delay = 2.8
    rig.wire.devices.append(Om121(9))
    assert "base" in (await add(rig, unit_id=9))["errors"]
    assert rig.entry.runtime_data.bus.health.timeout == 0.4


async def test_a_gateway_that_is_deaf_at_first(rig, shared):
    starter = await add_starter(rig, Fault.DEAF_AT_FIRST, shared=shared)
    shown = rig.record("state")
    for fault in (Fault.DROP, Fault.WEDGE):
        rig.wire.faults.add(fault, times=1)
        await rig.wait(10)
    assert shown == []
    await rig.set("motor", True)
    # The lost stop resets the connection, and its repeat must wait to be heard.
    rig.wire.faults.add(Fault.DEAD, times=1, writes=True)
    await rig.set("motor", False)
    assert (starter.starts, rig.state("motor")) == (1, "off")


async def test_a_length_field_that_is_always_6(rig):
    starter = await add_starter(rig, Fault.FIXED_LENGTH, framing="modbus_tcp")
    await starts_and_stops(rig, starter)


@pytest.mark.parametrize(
    ("fault", "framing", "is_shared", "cause"),
    [
        (Fault.BAD_CHECKSUM, "rtu", False, "unreadable_reply"),
        (Fault.WRONG_UNIT, "modbus_tcp", False, "unreadable_reply"),
        (Fault.FIXED_LENGTH, "modbus_tcp", True, "garbled_reply"),
    ],
)
async def test_bytes_are_never_called_silence(rig, fault, framing, is_shared, cause):
    await rig.start(settle=0, framing=framing, shared=is_shared)
    rig.wire.faults.add(fault)
    rig.wire.devices.append(Om121(9))
    assert (await add(rig, unit_id=9))["errors"] == {"base": cause}


@pytest.mark.parametrize("baudrate", [9600, 38400])
@pytest.mark.parametrize("alone", [True, False])
async def test_replies_that_come_twice(plant, rig, shared, baudrate, alone):
    devices = [plant.oiler] if alone else plant.devices
    options = {"setting_interval": 5}
    await plant.start(*devices, shared=shared, baudrate=baudrate, options=options)
    plant.faults.add(Fault.DUPLICATE, 0.05)
    await rig.wait(90)
    assert plant.faults.struck[Fault.DUPLICATE] > 30
    assert not rig.entry.runtime_data.bus.health.trust.has_second_master
    await plant.recovers(1)
    assert plant.flapped == set()


@pytest.mark.parametrize("framing", ["rtu", "ascii"])
async def test_a_second_master(plant, rig, framing):
    await plant.start(plant.meter, plant.starter, framing=framing)
    doubts = rig.entry.runtime_data.bus.health.trust
    plant.faults.add(Fault.SECOND_MASTER)
    await rig.wait(90)
    assert doubts.has_second_master
    await plant.recovers(1)
    await rig.wait(125)
    assert (doubts.hears_strays, plant.flapped) == (False, set())


async def test_every_reply_twice(rig):
    starter = await add_starter(rig, Fault.DUPLICATE)
    await starts_and_stops(rig, starter)
    assert not rig.entry.runtime_data.bus.health.trust.has_second_master


async def test_a_gateway_that_is_both_deaf_and_slow(rig):
    await rig.start(settle=0)
    await rig.unload()
    for fault in (Fault.DEAF_AT_FIRST, Fault.SLOW_NETWORK):
        rig.wire.faults.add(fault)
    rig.wire.devices.append(Om121(9))
    assert (await add(rig, unit_id=9)).get("errors") is None


async def test_a_second_master_does_not_keep_a_device_from_being_added(rig):
    await rig.start(settle=0)
    rig.wire.faults.add(Fault.SECOND_MASTER)
    rig.wire.devices.append(Om121(9))
    assert (await add(rig, unit_id=9)).get("errors") is None


async def test_a_value_that_keeps_moving_is_read_beside_a_second_master(rig):
    await rig.start(meter := Om121())
    rig.wire.faults.add(Fault.SECOND_MASTER)
    await rig.wait(5)
    for watts in range(1000, 1400):
        meter.load = watts
        await rig.wait(0.02)
    power = Request(Function.READ_HOLDING, 19, 3)
    driver = rig.entry.runtime_data.devices[rig.subentry_id()].driver
    assert 1350 < driver.unit.health.last_read[power][1] < 1400


async def test_a_setting_that_reads_back_late_is_kept_and_saved(rig, shared):
    await rig.start(meter := Om121(), shared=shared)
    rig.wire.faults.add(Fault.SLOW_TO_STORE, address=107)
    await rig.set("power_threshold", 3000)
    await rig.wait(10)
    assert (rig.state("power_threshold"), meter.eeprom[107]) == ("3000", 3000)


async def test_a_setting_that_never_reads_back_is_still_an_error(rig):
    await rig.start(Om121())
    rig.wire.faults.add(Fault.NOT_STORED)
    with fails_with("not_stored"):
        await rig.set("power_threshold", 3000)
