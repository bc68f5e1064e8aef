"""The rule of Trust: when a reply is believed."""

import pytest

from custom_components.rs485_devices.bus.health.read import Read
from custom_components.rs485_devices.bus.request import rtu_frame
from custom_components.rs485_devices.bus.transport_errors import AmbiguousReplyError

from .conftest import OTHER_READ, READ


def believed(trace, unit, *values):
    """Answer one read's tries with these values; return the result and the tries."""
    read = Read(trace.health, unit, [READ])
    for tries, value in enumerate(values, 1):
        read.begin_try()
        trace.answer(unit)
        read.note_reply(READ, [value])
        if read.is_believed() or read.is_confirmed():
            return read.accept()[0], tries
    pytest.fail("it wanted another try")


def test_one_reply_will_do_on_a_clean_line(port):
    assert believed(port, port.answering(), 7) == (7, 1)


def test_after_a_miss_a_change_needs_two_equal_replies(port):
    unit, neighbour = port.answering(1), port.answering(2)
    port.miss(unit, OTHER_READ)
    assert believed(port, unit, 8, 7, 7) == (7, 3)
    assert believed(port, unit, 7) == (7, 1)
    assert believed(port, neighbour, 7) == (7, 1)
    with pytest.raises(AmbiguousReplyError):
        believed(port, unit, 1, 2, 3, 4)
    port.now += 5.1
    assert believed(port, unit, 9) == (9, 1)


@pytest.mark.parametrize("values", [(7, 7), (7, 8, 9)], ids=["steady", "moving"])
def test_after_a_stray_frame_a_change_is_read_again(port, values):
    unit = port.answering()
    port.health.trust.note_bytes(rtu_frame(1, b"\x03\x02\x00\x2a"))
    assert believed(port, unit, *values) == (values[-1], len(values))
    port.now += 121
    assert believed(port, unit, 5) == (5, 1)
