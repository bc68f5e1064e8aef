"""What the driver for profiles writes, and how it checks that."""

import asyncio

import pytest

from custom_components.rs485_devices.backup.transfer import (
    export_settings,
    import_settings,
)
from custom_components.rs485_devices.bus.transport_errors import ControlDisabledError
from custom_components.rs485_devices.driver.device_errors import DeviceError
from custom_components.rs485_devices.profiles import ProfileRestorer
from simulator.device import ILLEGAL_ADDRESS, NoReply, Refusal
from simulator.faults import Fault
from simulator.register_device import RegisterDevice
from simulator.relay_board import RelayBoard

from .polled import polled, sensors

pytestmark = pytest.mark.usefixtures("clock")

KEY = "switch_pump"
SETTINGS = {
    "numbers": [
        {"name": "Set", "address": 0, "scale": 0.25, "min_value": 0, "max_value": 50},
        {"name": "Gone", "address": 9, "min_value": 0, "max_value": 5},
    ],
    "selects": [
        {
            "name": "Mode",
            "address": 1,
            "bit": 4,
            "bit_count": 2,
            "map": {0: "a", 2: "b"},
        }
    ],
}


def pump(**options):
    return {"switches": [{"name": "Pump", "address": 3} | options]}


@pytest.mark.parametrize(
    ("write_type", "function", "on"),
    [("coil", 5, 0xFF00), ("holding", 6, 1), ("coils", 15, 1), ("holdings", 16, 1)],
)
@pytest.mark.parametrize("verify", [{}, {"verify": None}])
async def test_a_switch_sends_one_frame_each_way(write_type, function, on, verify):
    async with polled(RegisterDevice(), **pump(write_type=write_type, **verify)) as bus:
        for state in (True, False):
            await bus.driver.turn(KEY, state)
            assert bus.shown() == {"Pump": state}
        assert bus.frames() == [(function, 3, (on,)), (function, 3, (0,))]
        assert verify or len(bus.wire.log) == 2


async def test_an_assumed_state_outlasts_a_restart_and_nothing_is_sent():
    async with polled(RegisterDevice(), **pump()) as bus:
        await bus.driver.turn(KEY, True)
        stored = bus.stored()
    async with polled(RegisterDevice(), stored, **pump()) as bus:
        assert (bus.shown(), list(bus.wire.log)) == ({"Pump": True}, [])


@pytest.mark.parametrize(
    ("options", "key"), [({}, "outcome_unknown"), ({"verify": None}, "reply_lost")]
)
async def test_a_lost_on_is_not_repeated_and_a_lost_off_is(options, key):
    async with polled(RegisterDevice(), **pump(**options)) as bus:
        bus.wire.faults.add(Fault.DEAD, times=1, writes=True)
        with pytest.raises(DeviceError) as caught:
            await bus.driver.turn(KEY, True)
        assert (caught.value.key, bus.shown()) == (key, {"Pump": False})
        bus.wire.faults.add(Fault.DEAD, times=1, writes=True)
        await bus.driver.turn(KEY, False)
        assert [values for *_, values in bus.frames()] == [(1,), (0,), (0,)]


async def test_a_command_that_flips_is_never_repeated():
    async with polled(RegisterDevice(), **pump(command_off=1)) as bus:
        bus.wire.faults.add(Fault.LOST_REPLY, times=1)
        with pytest.raises(DeviceError, match="outcome unknown"):
            await bus.driver.turn(KEY, False)
        assert bus.frames() == [(6, 3, (1,))]


async def test_a_state_that_does_not_follow_is_an_error():
    async with polled(RegisterDevice(), **pump(verify={"address": 4})) as bus:
        with pytest.raises(DeviceError, match="not carried out"):
            await bus.driver.turn(KEY, True)
        assert bus.shown() == {"Pump": False}


async def test_verify_waits_for_its_delay():
    switch = pump(verify={"delay": 5}, scan_interval=0)
    async with polled(RegisterDevice(), **switch) as bus:
        await bus.driver.turn(KEY, True)
        assert await bus.reads_during(4.9) == []
        assert await bus.reads_during(0.2) == [(3, 1)]
        assert bus.shown() == {"Pump": True}


async def test_bits_that_are_switched_together_keep_each_other():
    device = RegisterDevice(holding={3: 0x80})
    switches = [{"name": f"b{bit}", "address": 3, "bit": bit} for bit in range(3)]
    async with polled(device, switches=switches) as bus:
        await asyncio.gather(*(bus.driver.turn(k, True) for k in bus.driver.entities))
        assert device.holding == {3: 0x87}


async def test_nothing_is_written_without_control():
    lists = pump() | SETTINGS | {"buttons": [{"name": "Go", "address": 7}]}
    async with polled(RegisterDevice(), writable=False, **lists) as bus:
        driver = bus.driver
        for write in (
            driver.turn(KEY, True),
            driver.turn(KEY, False),
            driver.press("button_go"),
            driver.change("number_set", 3),
        ):
            with pytest.raises(ControlDisabledError):
                await write
        driver.unit.writable = True
        await driver.press("button_go")
        assert bus.frames() == [(6, 7, (1,))]


@pytest.mark.parametrize("holes", ["refuse", "silent"])
async def test_numbers_and_selects_are_backed_up_and_restored(holes):
    device = RegisterDevice(holding={0: 85, 1: 0x21}, holes=holes)
    async with polled(device, settle=20, **SETTINGS) as bus:
        backup = await export_settings(ProfileRestorer(bus.driver))
        assert backup["settings"] == {"number_set": 21.25, "select_mode": "b"}
        assert not await bus.driver.change("number_set", 21.3)
        with pytest.raises(DeviceError, match="invalid value"):
            await bus.driver.change("number_set", 51)
        device.holding = {0: 4, 1: 0x03}
        await import_settings(ProfileRestorer(bus.driver), backup, dry_run=False)
        assert bus.frames() == [(6, 0, (85,)), (6, 1, (0x23,))]


async def test_a_code_that_is_neither_state_confirms_no_stop():
    device = RegisterDevice(holding={4: 7})
    async with polled(device, **pump(verify={"address": 4})) as bus:
        assert bus.shown() == {"Pump": False}
        with pytest.raises(DeviceError, match="not carried out"):
            await bus.driver.turn(KEY, False)


@pytest.mark.parametrize("rejection", [NoReply(), Refusal(ILLEGAL_ADDRESS)])
@pytest.mark.parametrize("verify", [{}, {"delay": 1}])
async def test_a_board_that_gives_only_all_its_coils(rejection, verify):
    class Board(RelayBoard):
        def read_coils(self, address, count):
            if (address, count) != (0, 8):
                raise rejection
            return self.relays

    relay = {"write_type": "coil", "verify": verify}
    switches = [
        relay | {"name": f"r{at}", "address": at, "enabled": at in (2, 3)}
        for at in range(8)
    ]
    switches[2]["scan_interval"] = 5
    async with polled(Board(), switches=switches) as bus:
        await bus.driver.turn("switch_r3", True)
        await asyncio.sleep(1.5)
        assert bus.shown() == {"r2": False, "r3": True}
        assert set(await bus.reads_during(20)) == {(0, 8)}


class Late(RegisterDevice):
    """Acknowledges a write at once, and shows it some seconds later."""

    lag = 0.5

    def write_registers(self, address, values):
        later = asyncio.get_running_loop().call_later
        later(self.lag, super().write_registers, address, values)


async def test_a_state_may_follow_a_command_after_seconds():
    device = Late()
    device.lag = 2
    async with polled(device, **pump(verify={})) as running:
        for is_on in (True, False):
            await running.driver.turn(KEY, is_on)
            assert running.shown() == {"Pump": is_on}
        assert len(running.frames()) == 2


async def test_two_bits_of_a_register_that_shows_writes_late():
    bits = [{"name": f"b{n}", "address": 3, "bit": n} for n in range(2)]
    async with polled(device := Late(), switches=bits) as running:
        turn = running.driver.turn
        await asyncio.gather(turn("switch_b0", True), turn("switch_b1", True))
        await asyncio.sleep(1)
        assert device.holding[3] == 0b11


def setpoint(**options):
    number = {"name": "Amps", "address": 0, "min_value": 0, "max_value": 32}
    return {"numbers": [number | options]}


@pytest.mark.parametrize("write_only", [False, True])
async def test_a_volatile_value_is_always_written_and_not_backed_up(write_only):
    lists = setpoint(volatile=True, write_only=write_only)
    async with polled(RegisterDevice(), **lists) as running:
        for _ in range(3):
            await running.driver.change("number_amps", 16)
        assert running.frames() == [(6, 0, (16,))] * 3
        assert (running.shown(), running.driver.settings) == ({"Amps": 16}, {})
        assert bool(await running.reads_during(60)) is not write_only
        with pytest.raises(DeviceError, match="invalid value"):
            await running.driver.change("number_amps", 33)


async def test_a_setpoint_is_repeated_only_once_it_is_set():
    lists = setpoint(volatile=True, repeat_interval=5)
    async with polled(RegisterDevice(), settle=33, **lists) as running:
        assert running.frames() == []
        for amperes in (16, 10):
            await running.driver.change("number_amps", amperes)
            await asyncio.sleep(18)
        assert [values for *_, values in running.frames()] == [(16,)] * 4 + [(10,)] * 4


@pytest.mark.parametrize("value", [0.125, 0.1, 1e-5, 31.00001])
@pytest.mark.parametrize("options", [{}, {"precision": 1}, {"scale": 0.1}], ids=str)
async def test_a_float_setting_keeps_the_device_s_precision(value, options):
    lists = setpoint(data_type="float32", **options)
    async with polled(RegisterDevice(), **lists) as running:
        await running.driver.change("number_amps", value)
        await running.driver.refresh("number_amps")
        assert running.driver.settings["number_amps"].get() == value


@pytest.mark.parametrize("refusal", [Refusal(ILLEGAL_ADDRESS), NoReply()], ids=repr)
@pytest.mark.parametrize("first", [0, 2])
async def test_four_relays_that_answer_only_a_read_of_eight(refusal, first):
    class Board(RegisterDevice):
        def read_coils(self, address, count):
            if (address, count) != (0, 8):
                raise refusal
            return super().read_coils(address, count)

    coil = {"write_type": "coil", "verify": {}}
    relays = [{"name": f"r{n}", "address": first + n} | coil for n in range(4)]
    async with polled(Board(), settle=20, switches=relays) as running:
        await running.driver.turn("switch_r1", True)
        assert running.shown() == {"r0": False, "r1": True, "r2": False, "r3": False}
        assert await running.reads_during(15) == [(0, 8)]


async def test_a_stated_block_is_read_whole_and_alone():
    lists = {"blocks": {"address": 2, "count": 6}, "sensors": sensors(1, 3, 5, 8)}
    device = RegisterDevice(holding={1: 10, 3: 30, 5: 50, 8: 80})
    async with polled(device, **lists) as running:
        assert running.shown() == {"1": 10, "3": 30, "5": 50, "8": 80}
        assert sorted(await running.reads_during(15)) == [(1, 1), (2, 6), (8, 1)]
