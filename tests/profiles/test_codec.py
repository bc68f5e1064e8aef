"""What profiles can say beyond core: writes of numbers, bit fields and value maps."""

from random import Random

import pytest

from custom_components.rs485_devices.driver.device_errors import NotAllowedError
from custom_components.rs485_devices.profiles.codec import (
    decode,
    encode,
    is_this_model,
    shares_register,
    value_of,
    words_for,
)
from custom_components.rs485_devices.profiles.model import Encoding, Kind
from custom_components.rs485_devices.profiles.parsing import parse_entry, parse_profile
from tests.profiles.random_entries import TYPES


def entity(kind, **options):
    return parse_entry(Kind(kind), {"name": "X", "address": 0, **options})[0]


@pytest.mark.parametrize(
    ("options", "value", "words"),
    [
        ({"scale": 0.1}, 0.3, (3,)),
        ({"scale": 0.1}, -21.5, (0xFF29,)),
        ({"scale": 0.5, "offset": -40}, 20.5, (121,)),
        ({"swap": "byte"}, 1, (0x0100,)),
        ({"data_type": "int32", "swap": "word"}, -2, (0xFFFE, 0xFFFF)),
        ({"data_type": "float32"}, 1.5, (0x3FC0, 0)),
        ({"data_type": "float32", "swap": "word_byte"}, 1.5, (0, 0xC03F)),
    ],
)
def test_known_numbers(options, value, words):
    number = entity("number", min_value=-50, max_value=50, **options)
    assert words_for(number, value) == words
    assert value_of(number, words) == value
    assert number.write_type.function == (6 if len(words) == 1 else 16)


def test_a_number_reads_back_as_written():
    rng = Random(1)
    for _ in range(1000):
        data_type = rng.choice([each for each in TYPES if each != "float16"])
        scale, offset = rng.choice([1, 0.1, 0.01, 0.25, 10]), rng.choice([0, -40, 0.5])
        swaps = ["byte"] if "16" in data_type else ["byte", "word", "word_byte"]
        number = entity(
            "number",
            data_type=data_type,
            scale=scale,
            offset=offset,
            swap=rng.choice(swaps),
            min_value=offset,
            max_value=offset + 30001 * scale,
        )
        value = round(offset + rng.randrange(30000) * scale, 2)
        assert value_of(number, words_for(number, value)) == value


def test_a_bit_field_keeps_the_other_bits():
    rng = Random(2)
    for _ in range(300):
        first = rng.randrange(32)
        width = rng.randint(1, 32 - first)
        field = {"data_type": "int32", "swap": "word", "bit": first, "bit_count": width}
        number = entity("number", min_value=0, max_value=2**width - 1, **field)
        held, value = rng.getrandbits(32), rng.getrandbits(width)
        low, high = words_for(number, value, (held & 0xFFFF, held >> 16))
        digits = f"{held:032b}"
        digits = (
            digits[: 32 - first - width] + f"{value:0{width}b}" + digits[32 - first :]
        )
        assert f"{high:016b}{low:016b}" == digits
        assert value_of(number, (low, high)) == value
        assert shares_register(number)


def test_one_bit_of_a_register():
    switch, sensor = (
        entity("switch", bit=2),
        entity("binary_sensor", input_type="input", bit=2),
    )
    assert (words_for(switch, True, [9]), words_for(switch, False, [13])) == (
        (13,),
        (9,),
    )
    for each in (switch, sensor):
        assert (value_of(each, [4]), value_of(each, [0xFFFB])) == (True, False)
    assert shares_register(switch)
    assert not shares_register(entity("switch"))


def test_value_maps_and_buttons():
    names = {-1: "Fault", 2: "Eco", "0x10": "Eco"}
    select, sensor = entity("select", map=names), entity("sensor", map=names)
    assert select.options == ["Fault", "Eco"]
    assert (words_for(select, "Eco"), words_for(select, "Fault")) == ((2,), (0xFFFF,))
    for each in (select, sensor):
        assert [value_of(each, [n]) for n in (0xFFFF, 16, 3)] == ["Fault", "Eco", None]
    assert words_for(entity("button", command=0x55)) == (0x55,)
    assert entity("button").read_span is None


@pytest.mark.parametrize("value", [-1, 10.5, float("nan"), "5", None])
def test_what_the_profile_does_not_allow_is_not_written(value):
    for each in (
        entity("number", min_value=0, max_value=10),
        entity("select", map={5: "Five"}),
    ):
        with pytest.raises(NotAllowedError, match="not writable"):
            words_for(each, value)


def test_what_has_no_number_or_text():
    single = Encoding(data_type="float32", count=2, structure=">f")
    assert decode(single, (0x7F80, 0)) is None
    assert decode(Encoding(data_type="string"), (0x41FF,)) == "A\ufffd"
    pair = entity("sensor", data_type="custom", count=2, structure=">2h", nan_value=9)
    assert value_of(pair, (9, 1)) == "None,1.00"
    for value in (float("inf"), 1e39):
        with pytest.raises(NotAllowedError):
            encode(single, value)


@pytest.mark.parametrize(
    ("check", "words", "expected"),
    [
        ({"equals": [7, "0x70"]}, [0x70], True),
        ({"equals": 7}, [8], False),
        ({"equals": "ABC", "data_type": "string", "count": 2}, [0x4142, 0x4300], True),
    ],
)
def test_identity(check, words, expected):
    header = {"version": 1, "model": "M", "identity": {"address": 9, **check}}
    profile = parse_profile(header | {"sensors": {"name": "X", "address": 0}})
    assert profile.identity.span == ("holding", 9, len(words))
    assert is_this_model(profile.identity, words) is expected
