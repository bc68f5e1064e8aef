"""The servers and the command line, against masters that others wrote."""

import asyncio
from pathlib import Path
import random
import shutil
import signal
import sys

from pymodbus import FramerType
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
import pytest

from simulator.__main__ import main
from simulator.framing import Frame
from simulator.protocols import FRAMINGS
from simulator.server import serve_pty, serve_tcp

FRAMERS = {"rtu": FramerType.RTU, "ascii": FramerType.ASCII}
FRAMERS["modbus_tcp"] = FramerType.SOCKET
needs_mbpoll = pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll")


async def exercise(client, value):
    async with client:
        assert (await client.read_holding_registers(0)).registers == [19]
        await client.write_register(107, value)
        assert (await client.read_holding_registers(107)).registers == [value]
        assert (await client.write_registers(107, [1])).exception_code == 1


async def mbpoll(arguments):
    process = await asyncio.create_subprocess_exec(
        "mbpoll", "-0", "-1", *arguments.split(), stdout=asyncio.subprocess.PIPE
    )
    output, _ = await process.communicate()
    return process.returncode, " ".join(output.decode().split())


@pytest.mark.parametrize("framing", FRAMERS)
async def test_pymodbus_over_tcp(line, framing):
    async with serve_tcp(line, framing) as server:
        framer = FRAMERS[framing]
        await exercise(
            AsyncModbusTcpClient(server.host, port=server.port, framer=framer), 9
        )


@pytest.mark.parametrize("framing", ["rtu", "ascii"])
async def test_pymodbus_opens_the_pty_again_and_again(line, framing):
    async with serve_pty(line, framing) as pty:
        for value in (1, 2, 3):
            await exercise(
                AsyncModbusSerialClient(pty.path, framer=FRAMERS[framing]), value
            )


@needs_mbpoll
async def test_mbpoll_over_tcp(line, device):
    async with serve_tcp(line, "modbus_tcp") as server:
        _, output = await mbpoll(f"-p {server.port} -r 17 -c 2 {server.host}")
        await mbpoll(f"-p {server.port} -r 107 {server.host} 1234")
    assert "[17]: 2300 [18]: 100" in output
    assert device.ram[107] == 1234


@needs_mbpoll
async def test_mbpoll_over_a_pty_needs_the_right_line_settings(line):
    line.enforce_line = True
    async with serve_pty(line) as pty:
        for wrong in ("-b 19200 -s 2", "-b 9600 -s 1"):
            await mbpoll(f"-m rtu -P none {wrong} -o 0.1 -r 0 {pty.path}")
        code, output = await mbpoll(f"-m rtu -P none -b 9600 -s 2 -r 0 {pty.path}")
    assert (code, "[0]: 19" in output) == (0, True)
    assert [each.ignored for each in line.log] == ["line_settings"] * 2 + [None]


@pytest.mark.parametrize("framing", FRAMERS)
async def test_other_framings_and_noise_poison_nothing(virtual_time, line, framing):
    chance, ours = random.Random(1), FRAMINGS[framing]()
    request = Frame(1, bytes.fromhex("03 0000 0001"))
    foreign = [
        FRAMINGS[name]().wrap(request)
        for name in ("rtu", "ascii", "modbus_tcp")
        if name != framing
    ]
    noise = [chance.randbytes(chance.randrange(1, 600)) for _ in range(20)]
    expected = ours.wrap(Frame(1, bytes.fromhex("03 02 0013")))
    async with serve_tcp(line, framing) as server:
        reader, writer = await asyncio.open_connection(server.host, server.port)
        for junk in foreign + noise:
            data, cut = ours.wrap(request), chance.randrange(1, 8)
            for piece in (junk, data[:cut], data[cut:]):
                writer.write(piece)
                await asyncio.sleep(0.1)
            assert await asyncio.wait_for(reader.read(999), 1) == expected
        writer.close()


async def test_shutdown_in_mid_transaction_leaves_nothing(virtual_time, line):
    tasks = asyncio.all_tasks()
    async with serve_tcp(line) as server:
        reader, writer = await asyncio.open_connection(server.host, server.port)
        writer.write(bytes.fromhex("01 03 00A0 0002 C429"))
        await asyncio.sleep(0.001)
        assert len(server.clients) == 1
    assert (asyncio.all_tasks(), server.clients) == (tasks, set())
    assert await reader.read() == b""
    writer.close()


async def test_command_line_serves_until_interrupted():
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "simulator", "--port", "0", "--framing", "modbus_tcp"),
        stdout=asyncio.subprocess.PIPE,
        cwd=Path(__file__).parents[2],
    )
    try:
        host, port = (await process.stdout.readline()).decode().split()[2].split(":")
        await exercise(AsyncModbusTcpClient(host, port=int(port)), 9)
    finally:
        process.send_signal(signal.SIGINT)
        await process.communicate()
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--device toaster", "unknown model"),
        ("--device om121:128", "1 to 127"),
        ("--device om121 --device om121:1", "same unit"),
        ("--baudrate 0", "baud rate"),
        ("--turnaround nan", "turnaround"),
        ("--port 70000", "0 to 65535"),
        ("--pty --framing modbus_tcp", "cannot carry"),
    ],
)
def test_command_line_names_the_mistake(capsys, arguments, cause):
    with pytest.raises(SystemExit, match="2"):
        main(arguments.split())
    assert cause in capsys.readouterr().err
