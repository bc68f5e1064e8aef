"""The UC-3N against its manual."""

from asyncio import sleep

import pytest

from simulator.device import LineSettings
from simulator.framing import Frame
from simulator.protocols import FRAMINGS
from simulator.uc3n import ON, Uc3n
from simulator.uc3n_channel import BURST, COUNTER, ENDLESS, LUBRICATING, STOP

pytestmark = pytest.mark.usefixtures("virtual_time")
RTU = FRAMINGS["rtu"]()


@pytest.fixture
def device():
    return Uc3n()


async def ask(line, pdu, unit_id=247):
    return (await line.transact(Frame(unit_id, bytes.fromhex(pdu)), RTU)).pdu


async def states(line):
    return bytes([(await ask(line, f"03 0{n}00 0001"))[-1] for n in range(1, 5)])


async def test_the_manual_s_frames(line, device):
    async def expect(request, reply=None):
        frame, _ = RTU.find(bytes.fromhex(request))
        answer = await line.transact(frame, RTU)
        assert RTU.wrap(answer) == bytes.fromhex(reply or request)

    device.frozen = True
    channel = device.channels[0]
    channel.signal_count, channel.left = 0.5, 0x87654321
    await expect("F702000000086D5A", "F702013153D4")
    await expect("F70301240001D16B", "F703028765D38A")
    await expect("F7030123000160AA", "F7030243218179")
    await expect("F704001000012499", "F7040201EEF0F9")
    await expect("F7050000FF0098AC")
    await expect("F703010000019160", "F70302004331A0")
    channel.left = 42
    await expect("F7030113000160A5", "F70302002AF18E")
    await expect("F70500000000D95C")
    await expect("F70601100043DC94")
    await expect("F706011103E8CC1B")
    device.system["external_control"], device.interlock_open = ON, True
    await expect("F703002000019156", "F70302004071A1")
    await expect("F710000000010200014834", "F71000000001155F")
    assert device.unit_id == 1


@pytest.mark.parametrize(
    ("pdu", "code"),
    [
        ("01 0000 0001", 1),
        ("02 0001 0001", 2),
        ("03 0132 0001", 2),
        ("03 0500 0001", 2),
        ("05 0004 0000", 2),
        ("03 0121 0002", 3),
        ("06 0100 0043", 3),
        ("05 FFFF FF00", 3),
        ("10 0121 0002 04 0000 0000", 3),
    ],
)
async def test_refusals(line, pdu, code):
    assert await ask(line, pdu) == bytes([int(pdu[:2], 16) | 0x80, code])


async def test_cycles_and_the_special_pauses(line, device):
    _, endless, continuous, _ = device.channels
    endless.pause, continuous.pause = ENDLESS, 0
    await sleep(36000 + 90)
    assert await states(line) == b"CPCP"


async def test_bursts_counts_and_a_blocked_feeder(line, device):
    burst, counter, blocked, _ = device.channels
    burst.lube_mode, burst.lube = BURST, 5
    counter.lube_mode, counter.lube, counter.signal_rate = COUNTER, 10, 2
    blocked.signal_level, blocked.signal_time, blocked.signal_rate = STOP, 8, 0
    for channel in (burst, counter, blocked):
        channel.force(LUBRICATING)
    await sleep(6)
    assert await states(line) == b"CPCP"
    await sleep(5)
    assert await states(line) == b"PPTP"


async def test_line_settings(line, device):
    assert device.line == LineSettings(9600, "E", 1)
    await ask(line, "06 0002 4B00")
    await ask(line, "06 0003 004E")
    assert device.line == LineSettings(19200, "N", 2)
