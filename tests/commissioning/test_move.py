"""Changing a device's address and line settings."""

import asyncio

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator.device import LineSettings, SimulatedDevice
from simulator.faults import Fault
from simulator.mcd import Mcd
from simulator.mck107 import Mck107
from simulator.mk22 import Mk22
from simulator.om121 import Om121
from simulator.uc3n import Uc3n
from tests.rig import complaints, fails_with

from .common import configured

LOCAL = {"pty": True, "enforce_line": True}


def idle_pumps(unit_id=1):
    controller = Mck107(unit_id)
    controller.hold(95)
    return controller


def blocked_monitor(unit_id=1):
    module = Mk22(unit_id)
    module.blocked = True
    return module


def oiler_without_parity(unit_id=1):
    station = Uc3n(unit_id)
    station.write_register(3, ord("N"))
    return station


MOVABLE = [Om121, idle_pumps, oiler_without_parity, blocked_monitor]


async def move(rig, device=None, **fields):
    response = await rig.act("set_communication", device, **fields)
    await rig.wait(10)
    return response


@pytest.mark.parametrize("make", MOVABLE)
async def test_a_new_address_is_followed_and_kept(rig, make, shared, caplog):
    await rig.start(device := make(1), Mcd(3), shared=shared)
    before = {key: entity.entity_id for key, entity in rig.entities().items()}
    response = await move(rig, unit_id=9)
    assert (response["changed"], response["unit_id"]) == (True, 9)
    device.power_cycle()
    await rig.wait(20)
    assert (device.unit_id, list(configured(rig))) == (9, [9, 3])
    assert {key: entity.entity_id for key, entity in rig.entities().items()} == before
    assert rig.state("online") == "on"
    assert [line for line in complaints(caplog) if "unavailable" not in line] == []


@pytest.mark.parametrize("make", MOVABLE)
async def test_the_bus_follows_its_only_device(rig, make):
    await rig.start(device := make(1), **LOCAL)
    response = await move(rig, unit_id=9, baudrate=19200)
    assert (response["line"], response["on_the_bus"]) == ("19200 8N2 RTU", True)
    device.power_cycle()
    await rig.wait(20)
    assert (device.unit_id, device.line) == (9, LineSettings(19200))
    assert (rig.entry.data["baudrate"], rig.state("online")) == (19200, "on")


async def test_parity_brings_its_stop_bits(rig):
    await rig.start(meter := Om121(), **LOCAL)
    await move(rig, parity="odd")
    assert (meter.line, meter.eeprom[125]) == (LineSettings(9600, "O", 1), 2)
    assert (rig.entry.data["parity"], rig.entry.data["stopbits"]) == ("odd", 1)


async def test_a_device_from_the_factory_is_brought_onto_the_bus(rig):
    meter, station = Om121(), Uc3n()
    await rig.start(meter, station, **LOCAL)
    assert rig.state("online", station) == "off"
    await move(rig, station)
    assert station.line == LineSettings()
    assert rig.state("online", station) == rig.state("online", meter) == "on"
    assert (await move(rig, station))["changed"] is False


async def test_leaving_the_others_behind_must_be_asked_for(rig):
    await rig.start(meter := Om121(), starter := Mcd(3), **LOCAL)
    with fails_with("would_split_bus"):
        await move(rig, baudrate=4800)
    assert (await move(rig, baudrate=4800, split_bus=True))["on_the_bus"] is False
    assert (meter.eeprom[124], rig.entry.data["baudrate"]) == (2, 9600)
    assert (rig.state("online", meter), rig.state("online", starter)) == ("off", "on")


async def test_a_temporary_limit_is_not_saved_with_the_address(rig):
    await rig.start(meter := Om121())
    await rig.act("set_power_limit", limit=9000)
    await move(rig, unit_id=9)
    assert (meter.eeprom[123], meter.eeprom[107], meter.ram[107]) == (9, 5700, 9000)
    await rig.act("clear_power_limit")
    assert (meter.ram[107], meter.eeprom_saves) == (5700, 1)


def pumping():
    controller = Mck107()
    controller.hold(10)
    return controller


def twin_interfaces():
    module = blocked_monitor()
    module.ram.put_words(0x1500, 10)
    return module


@pytest.mark.parametrize(
    ("make", "fields", "key"),
    [
        (Om121, {"unit_id": 3}, "address_in_use"),
        (Om121, {"unit_id": 50}, "address_in_use"),
        (Om121, {"unit_id": 128}, "cannot_be_set_so"),
        (Om121, {"baudrate": 38400}, "cannot_be_set_so"),
        (Om121, {"protocol": "ap_ascii"}, "cannot_be_set_so"),
        (blocked_monitor, {"parity": "even"}, "cannot_be_set_so"),
        (Mcd, {"unit_id": 9}, "set_on_the_device"),
        (Mk22, {"unit_id": 9}, "needs_blocked_outputs"),
        (twin_interfaces, {"unit_id": 9}, "interface_unclear"),
        (pumping, {"baudrate": 19200, "split_bus": True}, "pump_is_running"),
    ],
)
async def test_refusals_write_nothing(rig, make, fields, key):
    await rig.start(make(), off := Mcd(3), pty=True, settle=15)
    off.powered = False
    rig.wire.devices.append(SimulatedDevice(50))
    with fails_with(key):
        await move(rig, **fields)
    assert (rig.wire.writes, rig.state("online")) == ([], "on")


async def test_a_restart_must_not_open_a_meter_s_relay(rig):
    class AppliesAtRestart(Om121):
        line = Om121().line

    meter = AppliesAtRestart()
    meter.ram[121] = 0  # Manual mode
    await rig.start(meter, **LOCAL)
    await rig.set("relay", True)
    with pytest.raises(HomeAssistantError, match="Turn the relay off first"):
        await move(rig, baudrate=19200)
    await rig.wait(70)
    assert (rig.state("relay"), meter.eeprom[124]) == ("on", Om121().eeprom[124])


async def test_a_restart_must_not_release_the_pumps(rig):
    await rig.start(pumping(), pty=True)
    await rig.set("pumping", False)
    with fails_with("restart_releases_pumps"):
        await move(rig, baudrate=19200)


@pytest.mark.parametrize(
    ("start", "key"),
    [
        ({}, "needs_local_port"),
        ({"config": {"allow_control": False}}, "control_disabled"),
    ],
)
async def test_the_bus_and_the_user_must_allow_it(rig, start, key):
    await rig.start(Om121(), **start)
    with fails_with(key):
        await move(rig, baudrate=19200)


async def test_an_absent_device(rig):
    await rig.start(meter := Om121(), **LOCAL)
    meter.powered = False
    with fails_with("no_answer"):
        await move(rig, unit_id=9)


async def test_a_lost_reply_is_no_obstacle(rig):
    await rig.start(Om121())
    rig.wire.faults.add(Fault.LOST_REPLY, address=123, writes=True)
    await move(rig, unit_id=9)
    assert (rig.written().count((123, 9)), list(configured(rig))) == (1, [9])


@pytest.mark.parametrize("fault", [Fault.WRONG_WRITE_REPLY, Fault.BAD_CHECKSUM])
@pytest.mark.parametrize(("make", "times"), [(Om121, 2), (blocked_monitor, 99)])
async def test_a_garbled_reply_to_the_save_is_no_obstacle(rig, make, times, fault):
    await rig.start(device := make(1), settle=3)
    rig.wire.faults.add(fault, writes=True, times=times)
    await rig.act("set_communication", unit_id=9)
    device.power_cycle()
    assert device.unit_id == 9


@pytest.mark.parametrize(
    ("make", "save", "fault", "kept"),
    [
        (Om121, 50, Fault.WRONG_WRITE_REPLY, 9),
        (Om121, 50, Fault.DEAD, 1),
        (blocked_monitor, 0xFF06, Fault.DEAD, 1),
    ],
)
async def test_a_save_of_unknown_outcome_is_called_so(rig, make, save, fault, kept):
    await rig.start(device := make(1), settle=3)
    rig.wire.faults.add(fault, address=save, writes=True)
    with fails_with("move_may_not_last") as caught:
        await rig.act("set_communication", unit_id=9)
    assert "has not confirmed" in str(caught.value)
    device.power_cycle()
    assert (device.unit_id, list(configured(rig))) == (kept, [9])


async def test_the_flag_of_an_earlier_save_confirms_nothing(rig):
    await rig.start(blocked_monitor(), settle=3)
    await move(rig, unit_id=8)
    rig.wire.faults.add(Fault.DEAD, address=0xFF06, writes=True)
    with fails_with("move_may_not_last"):
        await rig.act("set_communication", unit_id=9)


async def test_a_refusal_halfway_says_where_the_device_is(rig):
    await rig.start(meter := Om121(), **LOCAL)
    rig.wire.faults.add(Fault.BUSY, address=124, writes=True, times=1)
    with fails_with("move_stopped") as caught:
        await move(rig, unit_id=9, baudrate=19200)
    assert "now unit 9 at 9600 8N2 RTU" in str(caught.value)
    assert "busy" in str(caught.value)
    await rig.wait(20)
    assert (meter.eeprom[123], rig.state("online")) == (9, "on")


async def test_what_was_not_taken_up_is_taken_back(rig):
    await rig.start(controller := idle_pumps(), **LOCAL)
    rig.wire.faults.add(Fault.DEAD, address=237, writes=True)
    with fails_with("move_stopped"):
        await move(rig, baudrate=19200)
    controller.power_cycle()
    assert controller.line.baudrate == 9600


async def test_a_device_that_vanishes_is_reported_at_both_places(rig):
    class Vanishing(Om121):
        def write_register(self, address, value):
            super().write_register(address, value)
            self.powered = False

    await rig.start(Vanishing())
    with fails_with("move_lost") as caught:
        await move(rig, unit_id=9)
    assert "either unit 1 at" in str(caught.value)
    assert "or unit 9 at" in str(caught.value)
    await rig.wait(5)
    assert list(configured(rig)) == [1]


async def test_two_devices_cannot_race_for_one_address(rig):
    await rig.start(first := Om121(1), second := Om121(2))
    with fails_with("move_under_way"):
        await asyncio.gather(move(rig, first, unit_id=9), move(rig, second, unit_id=9))
    await rig.wait(20)
    assert (first.unit_id, second.unit_id) == (9, 2)


async def begin_move(rig, until, **fields):
    call = asyncio.create_task(rig.act("set_communication", **fields))
    while not until():  # noqa: ASYNC110
        await asyncio.sleep(0.005)
    return call


@pytest.mark.parametrize("make", MOVABLE)
async def test_a_move_outlives_a_script_that_is_stopped(rig, make):
    await rig.start(device := make(1), **LOCAL)
    call = await begin_move(rig, lambda: rig.wire.writes, unit_id=9, baudrate=19200)
    call.cancel()
    await rig.wait(30)
    device.power_cycle()
    await rig.wait(20)
    assert (device.unit_id, device.line) == (9, LineSettings(19200))
    assert rig.state("online") == "on"


async def test_home_assistant_stops_only_after_a_move(rig, hass, shared):
    await rig.start(meter := Om121(), shared=shared)
    await begin_move(rig, lambda: rig.wire.writes, unit_id=9)
    await hass.async_stop()
    assert (meter.eeprom[123], list(configured(rig))) == (9, [9])
    await rig.wait(1)
    requests = rig.entry.runtime_data.bus.counters.requests
    await rig.wait(10)
    assert rig.entry.runtime_data.bus.counters.requests == requests


async def test_a_reload_waits_for_the_checks_of_a_move(rig):
    await rig.start(meter := Om121())
    rig.wire.faults.add(Fault.ONE_CLIENT)
    call = await begin_move(rig, lambda: True, unit_id=9)
    await asyncio.sleep(0.3)
    await rig.reopen(20)
    await call
    assert (meter.eeprom[123], rig.state("online")) == (9, "on")


async def test_a_locked_meter_asks_for_its_password(rig, hass, caplog):
    meter = Om121()
    meter.set_password("Secret12")
    await rig.start(meter, config={"password": "Wrong"})
    with pytest.raises(HomeAssistantError) as caught:
        await move(rig, unit_id=9)
    await rig.wait(100)
    assert "password" in caught.value.translation_key
    assert len(hass.config_entries.flow.async_progress()) == 1
    assert (meter.unit_id, rig.state("online"), complaints(caplog)) == (1, "on", [])


async def test_a_plain_refusal_is_not_called_half_written(rig):
    await rig.start(oiler_without_parity())
    rig.wire.faults.add(Fault.BUSY, writes=True)
    with fails_with("panel_in_use"):
        await move(rig, unit_id=9)


async def test_a_move_is_saved_under_a_limit_that_is_far_off(rig):
    meter = Om121()
    meter.ram[106], meter.load = 2, 500
    await rig.start(meter)
    await rig.act("set_power_limit", limit=9000)
    await move(rig, unit_id=9)
    assert (meter.eeprom[123], meter.eeprom[107], meter.ram[107]) == (9, 5700, 9000)


async def test_a_pump_controller_takes_parity_at_its_restart(rig):
    await rig.start(controller := idle_pumps(), **LOCAL)
    await move(rig, parity="even")
    assert (controller.line, controller.restarts) == (LineSettings(9600, "E", 1), 1)
    assert rig.state("online") == "on"


@pytest.mark.parametrize(
    ("make", "protocol"),
    [(Om121, "ascii"), (idle_pumps, "ascii"), (blocked_monitor, "vibrobit_rtu")],
)
async def test_a_device_that_changes_protocol_and_is_not_heard(rig, make, protocol):
    """The simulated port goes on in RTU, so the device is lost to it."""
    await rig.start(device := make(), **LOCAL)
    with fails_with("move_lost"):
        await move(rig, protocol=protocol)
    assert (device.line.protocol, rig.entry.data["protocol"]) == (protocol, "rtu")
