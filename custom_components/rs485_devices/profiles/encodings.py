"""Parses the profile options that define how a value is encoded in registers."""

from contextlib import suppress
from dataclasses import replace
import struct

from ..driver.device_errors import NotAllowedError
from .codec import encode, is_integer
from .model import LONGEST_READ, BitField, Encoding, ValueMap
from .options import Options
from .profile_errors import ProfileError, quote

INTEGER_TYPES = {
    "int16": ">h",
    "int32": ">i",
    "int64": ">q",
    "uint16": ">H",
    "uint32": ">I",
    "uint64": ">Q",
}
NUMBER_TYPES = INTEGER_TYPES | {"float16": ">e", "float32": ">f", "float64": ">d"}
DATA_TYPES = (*NUMBER_TYPES, "string", "custom")
SWAPS = ("byte", "word", "word_byte")
MOST_DECIMALS = 30
_WIDEST = 1 << 64


def read_encoding(options: Options, data_types: tuple[str, ...]) -> Encoding:
    """Return the layout, scale and precision, with core's defaults and rules."""
    layout = _layout(options, options.choice("data_type", data_types) or "int16")
    if (scale := options.number("scale")) == 0:
        raise options.error("profile_zero", "scale")
    decimals = 0 if is_integer(layout) else 2
    return replace(
        layout,
        bits=_bit_field(options, layout),
        nan_value=_nan_value(options),
        scale=scale or 1.0,
        offset=options.number("offset") or 0.0,
        precision=options.truncated("precision", decimals, MOST_DECIMALS),
    )


def read_value_map(options: Options, encoding: Encoding) -> ValueMap:
    """Parse `map`, the names of an integer's values; each must fit the encoding."""
    if "map" not in options:
        return ()
    if not is_integer(encoding):
        options.forbid("map", beside=f"data_type: {encoding.data_type}")
    data = options.data["map"]
    if not data or not isinstance(data, dict):
        raise options.error("profile_not_a_mapping", "map")
    names = options.inner("map", data)
    pairs: dict[int, str] = {}
    for key in data:
        number = options.as_integer("map", key, -_WIDEST, _WIDEST)
        if number in pairs:
            raise ProfileError("profile_repeated_key", names.at(key), quote(key))
        if not fits(number, encoding):
            raise names.error("profile_does_not_fit", key)
        pairs[number] = names.name(key)
    return tuple(pairs.items())


def fits(value: float, encoding: Encoding) -> bool:
    """Return whether the registers can hold a number."""
    try:
        encode(encoding, value, (0,) * encoding.count)
    except NotAllowedError:
        return False
    return True


def _layout(options: Options, data_type: str) -> Encoding:
    beside = f"data_type: {data_type}"
    swap = options.choice("swap", SWAPS)
    if data_type == "custom":
        options.require("count", "structure")
        options.forbid("swap", "virtual_count", "slave_count", beside=beside)
        count = options.integer("count", 1, 1, LONGEST_READ)
        structure = _structure(options, count)
    elif data_type == "string":
        options.require("count")
        options.forbid("structure", "virtual_count", "slave_count", beside=beside)
        count = options.integer("count", 1, 1, LONGEST_READ)
        structure = f">{2 * count}s"
    else:
        options.forbid("count", "structure", beside=beside)
        structure = NUMBER_TYPES[data_type]
        count = struct.calcsize(structure) // 2
    if swap != "byte" and (count == 1 or data_type == "string"):
        options.forbid("swap", beside=beside)
    return Encoding(data_type=data_type, count=count, structure=structure, swap=swap)


def _structure(options: Options, count: int) -> str:
    structure = options.name("structure")
    with suppress(struct.error, ValueError, SystemError):
        values = struct.unpack(structure, bytes(2 * count))
        if values and not any(isinstance(value, complex) for value in values):
            return structure
    raise options.error("profile_structure", "structure", 2 * count)


def _bit_field(options: Options, layout: Encoding) -> BitField | None:
    if "bit" not in options and "bit_count" not in options:
        return None
    options.require("bit")
    if not is_integer(layout):
        options.forbid("bit", beside=f"data_type: {layout.data_type}")
    size = 16 * layout.count
    first = options.integer("bit", 0, 0, size - 1)
    return BitField(first, options.integer("bit_count", 1, 1, size - first))


def _nan_value(options: Options) -> int | None:
    if "nan_value" not in options:
        return None
    value = options.data["nan_value"]
    # Core takes text that is no decimal number as hexadecimal, with or without 0x.
    if type(value) is str and not value.strip().lstrip("+-").isdecimal():
        with suppress(ValueError):
            if abs(number := int(value, 16)) <= _WIDEST:
                return number
    if isinstance(value, float) or (isinstance(value, str) and set(value) & set(".e")):
        return int(options.number("nan_value") or 0)
    return options.as_integer("nan_value", value, -_WIDEST, _WIDEST)
