"""The frames of AP ASCII and VibrobitRTU, and what faults do to them."""

import asyncio
from contextlib import asynccontextmanager
import struct

from hypothesis import given, strategies as st
from modbus_connection import ModbusProtocolError
import pytest

from custom_components.rs485_devices.bus import Bus, Framing, Line, Unit, ap_ascii
from custom_components.rs485_devices.bus.port import BUFFER_LIMIT
from simulator.faults import Fault
from simulator.framing import crc16
from simulator.mcd import Mcd

READING = st.integers(0, 9999).map(lambda value: b"%04d" % value)


def value_frame(text):
    return b"\x02" + text + b"%02X" % (-(2 + sum(text)) & 0xFF) + b"\x03"


def test_the_frames_in_the_manual():
    assert ap_ascii.message_frame(b"B10").hex(" ") == "02 42 31 30 35 42 03"
    assert ap_ascii.address_frame(20).hex(" ") == "04 32 30 39 41 05"


@pytest.mark.parametrize("text", [b"001F", b"001?"])
def test_both_ways_of_writing_a_nibble(text):
    assert ap_ascii.decode_value(b"C22", ap_ascii.find_value(value_frame(text))) == 0x1F


@pytest.mark.parametrize(("query", "text"), [(b"D10", b"001F"), (b"C22", b"0105")])
def test_a_value_of_the_other_kind_is_no_reading(query, text):
    assert ap_ascii.decode_value(query, text) == ap_ascii.NO_READING


@given(READING, st.binary(max_size=40).filter(lambda noise: b"\x03" not in noise))
def test_a_split_value_is_found_amid_noise_once_it_is_whole(text, noise):
    heard = b"\xff" + noise + value_frame(text)
    assert {ap_ascii.find_value(heard[:end]) for end in range(len(heard))} == {None}
    assert ap_ascii.find_value(heard + noise) == text


@given(READING, st.integers(0, 7), st.integers(1, 255))
def test_a_corrupt_byte_never_gives_another_value(text, place, flip):
    heard = bytearray(value_frame(text))
    heard[place] ^= flip
    assert ap_ascii.find_value(bytes(heard)) in (None, text)


@given(st.binary(max_size=BUFFER_LIMIT), st.sampled_from([b"C22", b"D10"]))
def test_any_input_gives_a_reading_or_nothing(heard, query):
    if (text := ap_ascii.find_value(heard)) is not None:
        assert ap_ascii.decode_value(query, text) in (
            *range(10000),
            ap_ascii.NO_READING,
        )
    assert ap_ascii.find_token(b"\xff" * 8 + heard) is None


@asynccontextmanager
async def scripted(framing, *replies):
    """Yield a unit whose peer gives these replies, and the list of what it hears."""
    heard = []

    async def converse(reader, writer):
        for reply in replies:
            heard.append((await reader.read(99)).hex(" "))
            writer.write(reply)
        await reader.read()
        writer.close()

    async with await asyncio.start_server(converse, "127.0.0.1", 0) as server:
        port = server.sockets[0].getsockname()[1]
        bus = Bus(Line(host="127.0.0.1", port=port, framing=framing))
        yield Unit(bus, 20, writable=True), heard
        await bus.close()


async def test_a_nak_fails_the_command(clock):
    async with scripted(Framing.AP_ASCII, b"\x06", b"\x15") as (unit, heard):
        with pytest.raises(ModbusProtocolError):
            await unit.write_register(1, 1)
    assert heard == ["04 32 30 39 41 05", "02 42 31 30 35 42 03"]


async def test_vibrobit_counts_bytes_and_sends_the_low_one_first(clock):
    def frame(text):
        body = bytes.fromhex(text)
        return body + crc16(body).to_bytes(2, "little")

    replies = frame("14 03 04" + struct.pack("<f", 1.1).hex()), frame("14 10 0a28 0002")
    async with scripted(Framing.VIBROBIT_RTU, *replies) as (unit, heard):
        assert await unit.read_holding_registers(0x0A28, 2) == [0xCCCD, 0x3F8C]
        await unit.write_registers(0x0A28, [0x1234])
    assert heard == [
        frame("14 03 0a28 0004").hex(" "),
        frame("14 10 0a28 0002 02 3412").hex(" "),
    ]


@pytest.mark.parametrize("pty", [False, True])
async def test_two_starters_keep_their_own_values_through_faults(rig, pty):
    first, second = Mcd(20), Mcd(21, running=False)
    first.hold(41, 62)
    second.hold(17, 33)
    await rig.start(first, second, framing="ap_ascii", pty=pty)
    expected = {
        ("motor_current", first): "41",
        ("motor_thermal_load", first): "62",
        ("state", first): "running",
        ("motor_current", second): "0",
        ("motor_thermal_load", second): "33",
        ("state", second): "ready",
    }
    seen = {where: rig.record(*where) for where in expected}
    rig.wire.faults.slow_delay = 0.6
    for fault in ("late_reply", "slow_reply", "split", "cut_short", "bad_checksum"):
        rig.wire.faults.add(fault, 0.01)
    for fault in ("stray_before", "stray_after", "lost_reply"):
        rig.wire.faults.add(fault, 0.01)
    rig.wire.faults.add(Fault.ECHO)
    await rig.wait(600)
    assert rig.wire.faults.struck.total() > 150
    rig.wire.faults.clear()
    await rig.wait(20)
    for where, value in expected.items():
        assert {state.state for state in seen[where]} <= {value, "unavailable"}
        assert rig.state(*where) == value


async def test_endless_noise_starts_nothing_and_passes(rig):
    starter = Mcd(20, running=False)
    await rig.start(starter, framing="ap_ascii")
    states = rig.record("state")
    rig.wire.faults.add(Fault.NOISE)
    await rig.wait(120)
    rig.wire.faults.clear()
    await rig.wait(15)
    assert [state.state for state in states] == ["unavailable", "ready"]
    assert not rig.wire.writes
