"""Encodings, and the manual's frames in our own framing."""

from hypothesis import given, strategies as st
import pytest

from custom_components.rs485_devices.bus import Line
from custom_components.rs485_devices.bus.framing import RtuDialect
from custom_components.rs485_devices.bus.request import Function, Request
from custom_components.rs485_devices.devices.uc3n.channel import plan_writes
from custom_components.rs485_devices.devices.uc3n.registers import (
    CHANNEL_SETTINGS,
    SYSTEM_SETTINGS,
)

halves = st.sampled_from([0, 1, 0xFFFF]) | st.integers(0, 0xFFFF)
pauses = st.builds(lambda high, low: high << 16 | low, halves, halves).filter(bool)
NUMBERS = [CHANNEL_SETTINGS["pulse_time"], SYSTEM_SETTINGS["power_loss_voltage"][1]]


@given(pauses, pauses)
def test_no_step_of_a_pause_write_is_zero(stored, wanted):
    words = [stored & 0xFFFF, stored >> 16]
    writes = plan_writes(0, stored, wanted)
    assert [address for address, _ in writes] in ([1, 0], [1, 0, 1, 0])
    for address, word in writes:
        words[address] = word
        assert any(words)
    assert words[1] << 16 | words[0] == wanted


@given(st.sampled_from(NUMBERS), st.data())
def test_every_allowed_number_reads_back_the_same(codec, data):
    value = codec.rule(data.draw(st.floats(codec.rule.minimum, codec.rule.maximum)))
    assert codec.decode(codec.encode(value)) == value


@pytest.mark.parametrize(
    ("asked", "frame", "reply", "words"),
    [
        ((2, 0, 8), "F702000000086D5A", "F702013153D4", [1, 0, 0, 0, 1, 1, 0, 0]),
        ((3, 0x20), "F703002000019156", "F70302004071A1", [0x40]),
        ((3, 0x124), "F70301240001D16B", "F703028765D38A", [0x8765]),
        ((4, 0x10), "F704001000012499", "F7040201EEF0F9", [0x1EE]),
        ((5, 0, 1, (1,)), "F7050000FF0098AC", "F7050000FF0098AC", []),
        ((6, 0x111, 1, (1000,)), "F706011103E8CC1B", "F706011103E8CC1B", []),
    ],
)
def test_the_manual_s_frames(asked, frame, reply, words):
    dialect, request = RtuDialect(Line()), Request(Function(asked[0]), *asked[1:])
    assert dialect.frame(247, request) == bytes.fromhex(frame)
    pdu = dialect.find_reply(247, request, bytes.fromhex(reply))
    assert request.decode(pdu) == words
