"""The OM-121 against its manual, through pymodbus."""

from asyncio import sleep

from pymodbus.exceptions import ModbusIOException
import pytest

from simulator.om121 import Om121

RESTART, RELAY_ON, RELAY_OFF, SAVE, LOAD = 0xA4F3, 0x37B6, 0x37B7, 0x472C, 0x4757


async def read(master, address, count=1):
    return (await master.read_holding_registers(address, count=count)).registers


async def write(master, address, value):
    """Return the exception code, or 0."""
    return (await master.write_register(address, value)).exception_code


async def status(master):
    high, low = await read(master, 5, 2)
    return {bit for bit in range(32) if (high << 16 | low) >> bit & 1}


async def spell(master, address, text, size):
    for offset, character in enumerate(text.ljust(size, "\0")):
        assert await write(master, address + offset, ord(character)) == 0


async def test_measurements_and_energy(master, device):
    device.load, device.power_factor, device.active_energy = 1840, 0.8, 6553.6
    await sleep(36000)
    assert await read(master, 17, 11) == [
        *(2300, 100, 2300, 1840, 1380),
        *(1, 184, 0, 138, 800, 5000),
    ]
    device.low_word_first = True
    assert await read(master, 22, 2) == [184, 1]
    await write(master, 50, 0xD351)
    assert await read(master, 22, 4) == [0, 0, 138, 0]
    await write(master, 50, 0xD352)
    assert await read(master, 24, 2) == [0, 0]


async def test_a_new_load_does_not_rewrite_the_past(master, device):
    device.load, device.active_energy = 1000, 0
    await sleep(3600)
    device.load = lambda: 3000
    await sleep(3600)
    assert device.active_energy == pytest.approx(4)


async def test_household_is_seeded_and_varies(master, line):
    line.devices[:] = [Om121(1), Om121(2, seed=0), Om121(3, seed=1)]
    powers = []
    for _ in range(200):
        powers += await read(master, 20)
        await sleep(7)
    assert 1000 < min(powers) < max(powers) - 500 < 2500
    first, twin, other = (each.active_energy for each in line.devices)
    assert first == pytest.approx(twin, rel=0.002)
    assert first != pytest.approx(other, rel=0.002)


@pytest.mark.parametrize(
    ("address", "count", "code"),
    [
        (0, 2, 0),
        (5, 23, 0),
        (100, 25, 0),
        (100, 26, 3),
        (0, 6, 2),
        (27, 2, 2),
        (51, 1, 2),
    ],
)
async def test_read_limits(master, address, count, code):
    reply = await master.read_holding_registers(address, count=count)
    assert reply.exception_code == code


@pytest.mark.parametrize(
    ("address", "value", "code"),
    [(107, 0, 3), (107, 14001, 3), (123, 128, 3), (127, 33, 3), (20, 1, 2), (50, 1, 3)],
)
async def test_refused_writes_change_nothing(master, device, address, value, code):
    assert await write(master, address, value) == code
    assert device.ram == Om121().ram


@pytest.mark.parametrize(
    ("settings", "quantity", "bad", "fault_bit", "reclose_bit"),
    [
        ({100: 1}, "voltage", 250, 2, 10),
        ({100: 2}, "voltage", 150, 4, 10),
        ({104: 1, 105: 150}, "load", 4000, 6, 12),
        ({106: 2}, "load", 6000, 7, 14),
        ({106: 1}, "power_factor", 0.3, 7, 14),
        ({106: 3, 107: 500}, "power_factor", 0.9, 7, 14),
        ({108: 3}, "frequency", 51, 8, 16),
        ({108: 3}, "frequency", 49, 9, 16),
    ],
)
async def test_trip_and_reclose(
    master, device, settings, quantity, bad, fault_bit, reclose_bit
):
    device.ram.update(settings)
    assert await status(master) == set()
    good = getattr(device, quantity)
    setattr(device, quantity, bad)
    assert await status(master) == {fault_bit, reclose_bit + 1}
    assert await read(master, reclose_bit - 1, 2) == [0, 1]
    await sleep(1)
    setattr(device, quantity, good)
    assert await status(master) == {0, reclose_bit}
    assert await read(master, reclose_bit - 1, 2) == [5, 0]
    assert await read(master, 20) == [0]
    await sleep(5)
    assert await status(master) == set()
    assert (device.relay_closed, device.trips) == (True, 1)


async def test_a_short_peak_does_not_trip(master, device):
    device.ram[106] = 2
    for load in (6000, 100, 6000, 100):
        device.load = load
        await sleep(0.9)
    assert device.trips == 0


@pytest.mark.parametrize(
    ("bad", "near", "good"), [(250, 238.1, 238), (150, 164.9, 165)]
)
async def test_hysteresis(master, device, bad, near, good):
    device.ram[100], device.voltage = 3, bad
    await sleep(2)
    device.voltage = near
    await sleep(60)
    assert not device.relay_closed
    device.voltage = good
    assert device.relay_closed


async def test_factory_count_recloses_for_ever(master, device):
    device.ram.update({106: 2, 107: 1000})
    await sleep(600)
    assert (device.trips, device.locked_out) == (100, False)


async def test_zero_delays_chatter_without_hanging(master, device):
    device.ram.update({106: 2, 107: 1000, 115: 0, 116: 0})
    await sleep(10)
    assert 100 < device.trips < 1000


async def test_lock_out_lasts_until_restart(master, device):
    device.ram.update({106: 2, 107: 1000, 119: 2})
    await sleep(3600)
    assert device.trips == 3
    assert await status(master) == {0, 1}
    assert await read(master, 7) == [2]
    await write(master, 50, RESTART)
    assert await status(master) == set()


async def test_a_quiet_spell_clears_the_reclose_count(master, device):
    device.ram.update({106: 2, 107: 1000, 119: 2})
    await sleep(8.5)
    device.load = 10
    assert await read(master, 7, 2) == [1, 59]
    assert 18 in await status(master)
    await sleep(60)
    assert await read(master, 7, 2) == [0, 0]


async def test_alarm_mode_closes_on_a_trip_and_keeps_the_load(master, device):
    device.ram.update({121: 1, 106: 2, 107: 1000})
    assert not device.relay_closed
    await sleep(60)
    assert await status(master) == {7}
    assert await read(master, 20) == [2300]
    assert await write(master, 50, RELAY_OFF) == 3


async def test_relay_commands_need_manual_mode(master, device):
    assert await write(master, 50, RELAY_OFF) == 3
    await write(master, 121, 0)
    assert device.relay_closed
    await write(master, 50, RELAY_OFF)
    assert await status(master) == {0}
    await write(master, 50, RELAY_ON)
    assert device.relay_closed


async def test_only_saved_settings_survive(master, device):
    await write(master, 107, 2000)
    device.power_cycle()
    assert await read(master, 107) == [5700]
    for address, value in [(107, 3000), (50, SAVE), (107, 4000), (50, LOAD)]:
        await write(master, address, value)
    assert await read(master, 107) == [3000]
    assert (device.eeprom[107], device.eeprom_saves) == (3000, 1)


async def test_password_locks_changes_and_locks_again(master, device):
    device.set_password("abc")
    await spell(master, 51, "abd", 9)
    assert await write(master, 107, 1) == 2
    await spell(master, 51, "abc", 9)
    await spell(master, 127, "Newer1", 8)
    assert await write(master, 50, SAVE) == 0
    assert await write(master, 50, RESTART) == 0
    assert await write(master, 107, 1) == 2
    await spell(master, 51, "Newer1", 9)
    assert await write(master, 107, 1) == 0


async def test_new_address_acts_after_the_reply(master):
    assert await write(master, 123, 9) == 0
    assert (await master.read_holding_registers(0, device_id=9)).registers == [19]
    with pytest.raises(ModbusIOException):
        await read(master, 0)


async def test_without_power_it_is_silent_and_meters_nothing(master, device):
    device.powered, device.active_energy = False, 0
    with pytest.raises(ModbusIOException):
        await read(master, 0)
    await sleep(3600)
    device.powered = True
    assert device.active_energy == 0
    assert await read(master, 0) == [19]
