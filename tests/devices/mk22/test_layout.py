"""Telling an MK22 from anything else, and decoding what it sends."""

import struct

from hypothesis import given, strategies as st
import pytest

from custom_components.rs485_devices.devices.mk22.fields import Field
from custom_components.rs485_devices.devices.mk22.layout import (
    Block,
    Layout,
    single_precision,
)
from custom_components.rs485_devices.devices.mk22.sections import TIME
from custom_components.rs485_devices.driver.device_errors import WrongModelError
from simulator.device import SimulatedDevice
from simulator.models import MODELS
from tests.strangers import Stranger

from .common import Module

WORDS = st.integers(0, 0xFFFF)


def without_current_ranges():
    module = Module()
    for address in range(0x0600, 0x0A00, 0x100):
        module.ram.put_reals(address, 0, 0)
    return module


@pytest.mark.parametrize(
    "other",
    [
        *(model for name, model in MODELS.items() if name != "mk22"),
        SimulatedDevice,
        lambda unit_id: Stranger(unit_id, 0),
        lambda unit_id: Stranger(unit_id, 0xFFFF),
        lambda _: without_current_ranges(),
    ],
)
async def test_nothing_else_passes_for_an_mk22(rig, other):
    await rig.start(Module(), settle=2)
    rig.wire.devices[:] = [other(4)]
    driver = rig.entry.runtime_data.devices[rig.subentry_id()].driver
    with pytest.raises(WrongModelError):
        await driver.recognise()
    assert not rig.wire.writes


@given(st.floats(-(2.0**100), 2.0**100, width=32), st.booleans())
def test_floats_survive_exactly(value, low_word_first):
    layout = Layout(None, low_word_first=low_word_first)
    shown = Block(layout, layout.words_of(value)).real(0)
    assert struct.pack(">f", shown) == struct.pack(">f", value)
    assert single_precision(shown) == shown


@given(st.lists(WORDS, min_size=4, max_size=8), st.booleans())
def test_any_text_is_short_and_printable(words, swapped):
    text = Block(Layout(None, swapped_text=swapped), words).text(0, 8)
    assert text.isprintable()
    assert len(text) <= 8


def test_erased_memory_is_no_text():
    assert Block(Layout(None), [0x4142, 0xFFFF]).text(0, 4) == "AB"


@given(WORDS)
def test_times_survive(word):
    field, layout = Field(0, TIME), Layout(None)
    assert field.encode(TIME(field.decode(Block(layout, [word]))), layout) == [word]
