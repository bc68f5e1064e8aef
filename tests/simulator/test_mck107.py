"""The MCK-107 against its manual, through pymodbus."""

import asyncio
from asyncio import sleep

from pymodbus.exceptions import ModbusIOException
import pytest

from custom_components.rs485_devices.bus import Line
from custom_components.rs485_devices.bus.framing import AsciiDialect, RtuDialect
from custom_components.rs485_devices.bus.request import Function, Request
from simulator.device import LineSettings
from simulator.mck107 import Mck107
from simulator.server import serve_tcp

READ, REPLY = "01 03 2102 0002 6FF7", "01 03 04 1770 0000 FE5C"


@pytest.fixture
def device():
    return Mck107()


async def read(master, address, count=1):
    await sleep(0.005)
    reply = await master.read_holding_registers(address, count=count)
    return reply.exception_code or reply.registers


async def write(master, address, value):
    await sleep(0.005)
    return (await master.write_register(address, value)).exception_code


def test_our_framing_gives_the_manual_s_frames():
    request, rtu = Request(Function.READ_HOLDING, 0x2102, 2), RtuDialect(Line())
    assert rtu.frame(1, request) == bytes.fromhex(READ)
    assert request.decode(rtu.find_reply(1, request, bytes.fromhex(REPLY))) == [6000, 0]
    assert AsciiDialect(Line()).frame(1, request) == b":010321020002D7\r\n"


@pytest.mark.parametrize(
    ("sent", "expected"),
    [(READ, REPLY), ("01 08 0000 A03C 981A",) * 2, ("01 30 0034", "01 B0 01 9400")],
)
async def test_the_manual_s_frames(virtual_time, line, device, sent, expected):
    device.overrides = {0x2102: 6000, 0x2103: 0}
    async with serve_tcp(line) as server:
        reader, writer = await asyncio.open_connection(server.host, server.port)
        writer.write(bytes.fromhex(sent))
        reply = await asyncio.wait_for(reader.read(99), 2)
        writer.close()
    assert reply == bytes.fromhex(expected)


async def test_refusals(master):
    assert [await read(master, 150, 13), await read(master, 113, 2)] == [3, 2]
    assert {await write(master, at, 1) for at in (171, 175, 177, 240)} == {2}
    for address, value in ((150, 0), (159, 9), (160, 1000), (237, 3)):
        assert await write(master, address, value) == 3


@pytest.mark.parametrize("mode", [1, 2])
async def test_the_pumps_take_turns(virtual_time, device, mode):
    device.settings[150] = mode
    turns = []
    for _ in range(100):
        await sleep(5)
        assert 15 < device.level < 85
        if any(device.pumps) and device.pumps not in turns[-1:]:
            turns.append(device.pumps)
    assert turns == [(True, False), (False, True), (True, False)]


async def test_the_second_pump_helps_when_filling_is_slow(virtual_time, device):
    device.hold(10)
    await sleep(1700)
    assert device.pumps == (True, False)
    await sleep(200)
    assert device.pumps == (True, True)


async def test_a_dry_well_stops_the_pump_for_the_reset_time(master, device):
    device.hold(10)
    device.well_dry = True
    await sleep(5)
    assert await read(master, 240, 3) == [0x0509, 8, 0]
    assert await read(master, 260, 5) == [3, 0, 0, 0, 40]
    device.well_dry = False
    await sleep(5)
    assert await read(master, 240) == [0x0609]
    await sleep(60)
    assert await read(master, 240, 2) == [0x0702, 0]


async def test_line_settings_wait_for_a_restart(master, device):
    for address, value in ((164, 1), (168, 0), (169, 1), (170, 1)):
        assert await write(master, address, value) == 0
    for silence, line in (
        (0, LineSettings()),
        (0.1, LineSettings(19200, "E", 1, "ascii")),
    ):
        await read(master, 240)
        await sleep(silence)
        with pytest.raises(ModbusIOException):
            await write(master, 237, 88)
        assert device.line == line
    await sleep(1)
    await write(master, 163, 9)
    assert device.unit_id == 9
