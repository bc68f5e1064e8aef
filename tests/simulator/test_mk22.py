"""The MK22 against its manual, through pymodbus."""

from asyncio import sleep

import pytest

from simulator.mk22 import Mk22


@pytest.fixture
def device():
    module = Mk22()
    module.still = True
    return module


async def read(master, address, count=1):
    reply = await master.read_holding_registers(address, count=count)
    return reply.exception_code or reply.registers


async def command(master, address, value):
    return (await master.write_register(address, value)).exception_code


async def write(master, address, *words):
    return (await master.write_registers(address, list(words))).exception_code


async def test_addresses_count_bytes(master):
    assert await read(master, 0x0600, 4) == [0x4080, 0, 0x41A0, 0]
    assert await read(master, 0x0604, 2) == [0x41A0, 0]
    assert await read(master, 0x1300, 3) == [0x312E, 0x3639, 0]
    assert [await read(master, address, 2) for address in (0x0601, 0x72)] == [2, 2]


async def test_the_other_layouts():
    module = Mk22(halved=True, low_word_first=True, swapped_text=True)
    assert module.read_holding_registers(0x0300, 2) == [0, 0x4080]
    assert module.read_holding_registers(0x0980, 2) == [0x2E31, 0x3936]


def test_identifier(device):
    assert device.report_server_id() == bytes.fromhex("0B FF 00A9 04B7 07E3")


async def test_a_permission_is_for_one_write(master):
    assert await write(master, 0x0A20, 2) == 7
    assert await command(master, 0xFF03, 0x3C) == 0
    assert [await write(master, 0x0A20, mode) for mode in (2, 0)] == [0, 7]
    assert await read(master, 0x0A20) == [2]
    assert await write(master, 0x0000, 1) == await command(master, 0x0A20, 1) == 2
    assert await command(master, 0xFF02, 1) == await command(master, 0xFF01, 1) == 3


@pytest.mark.parametrize("job", [(0xFF01, 0x51), (0xFF06, 0x84), (0xFF07, 0x21)])
async def test_maintenance_needs_the_block(master, job):
    assert await command(master, *job) == 7
    await command(master, 0xFF02, 0x33)
    assert await command(master, *job) == 0


@pytest.mark.parametrize(
    ("address", "section"), [(0x1B82, 0x93), (0x2366, 0x8E), (0x1DFE, 0x9F)]
)
async def test_only_a_saved_section_survives_a_reset(master, address, section):
    await command(master, 0xFF02, 0x33)
    await write(master, address, 77)
    await write(master, 0x0A20, 2)
    await command(master, 0xFF06, section)
    await sleep(1)
    await command(master, 0xFF00, 0x55)
    assert [await read(master, each) for each in (address, 0x0A20, 0x70)] == [
        [77],
        [1],
        [4],
    ]


async def test_a_new_address_waits_for_the_interface_to_restart(master, device):
    await command(master, 0xFF02, 0x33)
    await write(master, 0x0F08, 9, 2)
    assert device.unit_id == 1
    await command(master, 0xFF01, 0x93)
    assert (device.unit_id, device.line.baudrate) == (9, 19200)


async def test_hysteresis_and_blocked_outputs(master, device):
    for speed, outputs in ((3151, 0x4004), (3145, 0x4004), (3139, 0), (3151, 0x4004)):
        device.channels[0].value = speed
        await sleep(3600)
        assert await read(master, 0x72) == [outputs]
    await command(master, 0xFF02, 0x33)
    assert await read(master, 0x70, 2) == [8, 0x4000]
