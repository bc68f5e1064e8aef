"""Decodes register words into an entity's value, and encodes values for writing.

A coil or a discrete input is a word of 0 or 1. Readings follow core's `modbus:` step by
step: swap, `nan_value`, scale and offset, clamp, `zero_suppress`, rounding.
"""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
import math
import struct
import sys

from ..driver.device_errors import NotAllowedError
from .model import (
    BinarySensor,
    BitField,
    Button,
    Encoding,
    Entity,
    Identity,
    Number,
    Select,
    Sensor,
    Toggle,
    Value,
    ValueMap,
    Writable,
)
from .profile_errors import quote

# Some devices send the text "nan" for a missing 32-bit value.
_SPELLED_NAN = b"nan\x00"


def value_of(entity: Entity, words: Sequence[int]) -> Value:
    """Return an entity's value, given the words of its `read_span`; None if unknown."""
    match entity:
        case Sensor() | Select() if entity.value_map:
            return _name_of(decode(entity.encoding, words), entity.value_map)
        case Sensor() | Number():
            return decode(entity.encoding, words)
        case BinarySensor():
            return bool(words[0] >> entity.bit & 1)
        case Toggle() if entity.verify:
            word = words[0] if entity.bit is None else words[0] >> entity.bit & 1
            if word in entity.verify.state_on:
                return True
            if word in entity.verify.state_off:
                return False
    return None


def native_value(sensor: Sensor, value: Value) -> Value:
    """Format a sensor's value as core's `modbus:` does, to give the same state."""
    encoding = sensor.encoding
    if value is None or isinstance(value, str):
        return value
    if not encoding.in_virtual_group:
        return _spelled(value, encoding)
    is_whole = encoding.precision == 0 and encoding.scale.is_integer()
    return int(value) if is_whole and is_integer(encoding) else float(value)


def is_this_model(identity: Identity, words: Sequence[int]) -> bool:
    """Return whether the identity registers hold one of the expected values."""
    value = decode(identity.encoding, words)
    return (value.strip("\0 ") if isinstance(value, str) else value) in identity.equals


def shares_register(entity: Writable) -> bool:
    """Return whether writing an entity needs a read-modify-write of its register."""
    if isinstance(entity, Toggle):
        return entity.bit is not None
    return not isinstance(entity, Button) and entity.encoding.bits is not None


def words_for(
    entity: Writable, value: Value = None, current: Sequence[int] = ()
) -> tuple[int, ...]:
    """Return the words to write to an entity's `span`, or raise NotAllowedError.

    `current` is what the span holds now, and is needed if `shares_register`.
    """
    match entity:
        case Button():
            word = entity.command
        case Toggle():
            word = entity.command_on if value else entity.command_off
            if entity.bit is not None:
                word = _with_bits(current[0], BitField(entity.bit), word)
        case Select():
            for number, name in entity.value_map:
                if name == value:
                    return encode(entity.encoding, number, current)
            raise _not_writable(value)
        case Number():
            if not isinstance(value, int | float):
                raise _not_writable(value)
            if not entity.min_value <= value <= entity.max_value:
                raise _not_writable(value)
            return encode(entity.encoding, value, current)
    return (int(bool(word)) if entity.table.holds_bits else word,)


def decode(encoding: Encoding, words: Sequence[int]) -> int | float | str | None:
    """Decode registers. A structure with several values gives comma-separated text."""
    data = _bytes_of(words, encoding)
    if encoding.data_type == "string":
        return data.decode(errors="replace")
    if data == _SPELLED_NAN and not encoding.in_virtual_group:
        return None
    if bits := encoding.bits:
        return _finished((int.from_bytes(data) & bits.mask) >> bits.first, encoding)
    values = [
        _finished(raw, encoding) for raw in struct.unpack(encoding.structure, data)
    ]
    if len(values) == 1:
        return values[0]
    return ",".join(_spelled(value, encoding) for value in values)


def encode(
    encoding: Encoding, value: float, current: Sequence[int] = ()
) -> tuple[int, ...]:
    """Return the registers that come nearest to a number, or raise NotAllowedError."""
    if not math.isfinite(value):
        raise _not_writable(value)
    # Use exact fractions, since 0.3 / 0.1 is not 3 in floating point.
    number, offset, scale = (
        Fraction(str(each)) for each in (value, encoding.offset, encoding.scale)
    )
    exact = (number - offset) / scale
    if bits := encoding.bits:
        if not 0 <= round(exact) < 1 << bits.width:
            raise _not_writable(value)
        held = int.from_bytes(_bytes_of(current, encoding))
        data = _with_bits(held, bits, round(exact)).to_bytes(2 * encoding.count)
    else:
        try:
            raw = round(exact) if is_integer(encoding) else float(exact)
            data = struct.pack(encoding.structure, raw)
        except struct.error, OverflowError:
            raise _not_writable(value) from None
    return _swapped(struct.unpack(f">{encoding.count}H", data), encoding.swap)


def is_integer(encoding: Encoding) -> bool:
    """Return whether the registers hold one whole number."""
    return encoding.data_type.startswith(("int", "uint"))


def _swapped(words: Sequence[int], swap: str | None) -> tuple[int, ...]:
    if swap in ("byte", "word_byte"):
        words = [word >> 8 | (word & 0xFF) << 8 for word in words]
    return tuple(reversed(words) if swap in ("word", "word_byte") else words)


def _bytes_of(words: Sequence[int], encoding: Encoding) -> bytes:
    return struct.pack(f">{encoding.count}H", *_swapped(words, encoding.swap))


def _with_bits(held: int, bits: BitField, value: int) -> int:
    return held & ~bits.mask | value << bits.first


def _finished(raw: float | bytes, encoding: Encoding) -> int | float | str | None:
    """Scale, clamp and round. The result is an int where core shows no decimals."""
    if isinstance(raw, bytes):
        return raw.decode(errors="replace")
    if encoding.nan_value is not None and abs(raw) == abs(encoding.nan_value):
        return None
    if encoding.precision is None:
        return _exact(raw, encoding) if math.isfinite(raw) else None
    value = encoding.scale * raw + encoding.offset
    if encoding.min_value is not None and value < encoding.min_value:
        value = encoding.min_value
    if encoding.max_value is not None and value > encoding.max_value:
        value = encoding.max_value
    if not math.isfinite(value):
        return None
    if encoding.zero_suppress is not None and abs(value) <= encoding.zero_suppress:
        return 0
    return round(value, encoding.precision) if encoding.precision else round(value)


def _exact(raw: float, encoding: Encoding) -> int | float:
    """Scale the shortest decimal number that the registers would store as `raw`."""
    shortest = str(raw)
    for digits in () if is_integer(encoding) else range(1, 18):
        with suppress(OverflowError):
            stored = struct.pack(encoding.structure, float(text := f"{raw:.{digits}g}"))
            if struct.unpack(encoding.structure, stored) == (raw,):
                shortest = text
                break
    scale, offset = Fraction(str(encoding.scale)), Fraction(str(encoding.offset))
    value = Fraction(shortest) * scale + offset
    is_whole = is_integer(encoding) and scale.denominator == offset.denominator == 1
    return int(value) if is_whole or abs(value) > sys.float_info.max else float(value)


def _spelled(value: Value, encoding: Encoding) -> str:
    return f"{value:.{encoding.precision}f}" if isinstance(value, float) else str(value)


def _name_of(value: Value, value_map: ValueMap) -> str | None:
    return next((name for number, name in value_map if number == value), None)


def _not_writable(value: Value) -> NotAllowedError:
    return NotAllowedError("profile_not_writable", cause=quote(value))
