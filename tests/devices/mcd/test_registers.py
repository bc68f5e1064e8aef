"""The manual's frames, the status word, and telling an MCD from other units."""

from hypothesis import given, strategies as st
import pytest

from custom_components.rs485_devices.bus import Line
from custom_components.rs485_devices.bus.framing import RtuDialect
from custom_components.rs485_devices.bus.request import Function, Request
from custom_components.rs485_devices.devices.mcd.registers import State, Status
from simulator.device import Refusal
from simulator.framing import Frame
from simulator.mcd import Mcd
from simulator.models import MODELS
from simulator.protocols import FRAMINGS
from simulator.wire import Wire

from .starters import Flaky


async def test_the_manual_s_examples(clock):
    starter = Mcd(model=3000, running=False)
    wire, dialect, rtu = Wire([starter]), RtuDialect(Line()), FRAMINGS["rtu"]()

    async def exchange(pdu, function, number, *values):
        request = Request(function, number - 40001, values=values)
        frame, _ = rtu.find(dialect.frame(20, request))
        assert frame == Frame(20, bytes.fromhex(pdu))
        reply = rtu.wrap(await wire.transact(frame, rtu))
        return request.decode(reply[1:-2])

    read, write = Function.READ_HOLDING, Function.WRITE_REGISTER
    assert await exchange("03 000A 0001", read, 40011) == [350]
    await exchange("06 0018 0003", write, 40025, 3)
    assert starter.parameters[17] == 3
    starter.start_time = 0
    await exchange("06 0001 0001", write, 40002, 1)
    (status,) = await exchange("03 0002 0001", read, 40003)
    assert status & 0b1111 == 0b0011
    starter.trip(2)
    assert await exchange("03 0003 0001", read, 40004) == [0b10]


@given(code=st.integers(0, 15), bits=st.tuples(*[st.booleans()] * 4))
def test_each_status_bit_stands_alone(code, bits):
    forward, above, initialised, fault = bits
    word = code + sum(bit << place for place, bit in enumerate(bits, start=4))
    state = list(State)[code - 1] if 1 <= code <= 7 else None
    rotation = forward if initialised else None
    assert Status.decode(word) == Status(state, rotation, above, fault)


@given(word=st.integers(0x100, 0xFFFF))
def test_a_status_wider_than_a_byte_tells_nothing(word):
    assert Status.decode(word) == Status()


@pytest.mark.parametrize(
    "answers",
    [
        *(dict.fromkeys(range(9), word) for word in (0, 0xFFFF, Refusal(2))),
        {6: 0x20, 2: 0, 3: 0},
        {6: 0x08, 2: 0x4123},
    ],
)
async def test_a_unit_that_is_no_mcd_is_not_accepted(rig, answers, caplog):
    impostor = Flaky()
    impostor.answers = answers
    await rig.start(impostor)
    assert rig.state("motor") == "unavailable"
    assert "wrong model" in caplog.text


@pytest.mark.parametrize("model", sorted(set(MODELS) - {"mcd"}))
async def test_another_model_is_not_accepted(rig, model, caplog):
    await rig.start(MODELS[model](unit_id=3), config={"model": "mcd"})
    assert rig.state("motor") == "unavailable"
    assert "wrong model" in caplog.text
