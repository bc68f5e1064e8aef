"""Parses one entry of a profile's entity lists into entities."""

from collections.abc import Callable, Mapping
from dataclasses import replace
import re
from typing import Any
import unicodedata

from .codec import is_integer
from .encodings import (
    DATA_TYPES,
    INTEGER_TYPES,
    NUMBER_TYPES,
    fits,
    read_encoding,
    read_value_map,
)
from .model import (
    DEFAULT_SCAN_INTERVAL,
    MOST_ENTITIES,
    BinarySensor,
    Button,
    Encoding,
    Entity,
    Fan,
    Kind,
    Light,
    Number,
    Select,
    Sensor,
    Switch,
    Table,
    Verify,
    WriteType,
)
from .options import LARGEST_WORD, LAST_ADDRESS, Options
from .profile_errors import NOWHERE, Place
from .yaml_source import place_of

LONGEST_INTERVAL = 2**31 - 1
REGISTER_TABLES = (Table.HOLDING, Table.INPUT)
STATE_CLASSES = ("measurement", "measurement_angle", "total", "total_increasing")
CATEGORIES = ("config", "diagnostic")
UNIT_KEYS = ("slave", "device_address")

_COMMON = {"name", "address", "unique_id", "scan_interval", *UNIT_KEYS}
_COMMON |= {"enabled", "entity_category", "icon"}
_VIRTUAL = {"virtual_count", "slave_count"}
_INTEGER = {"data_type", "swap", "bit", "bit_count"}
_SCALED = {"scale", "offset", "precision", "nan_value", "min_value", "max_value"}
_SCALED |= {"unit_of_measurement", "device_class"}
_TOGGLE = {"write_type", "command_on", "command_off", "verify", "bit", "volatile"}
_ADJUSTABLE = {"write_type", "volatile", "repeat_interval", "write_only"}
_SENSOR = {"input_type", "count", "structure", "zero_suppress", "state_class", "map"}
KEYS = {
    Kind.SENSOR: _COMMON | _VIRTUAL | _INTEGER | _SCALED | _SENSOR,
    Kind.BINARY_SENSOR: _COMMON | _VIRTUAL | {"input_type", "device_class", "bit"},
    Kind.SWITCH: _COMMON | _TOGGLE | {"device_class"},
    Kind.LIGHT: _COMMON | _TOGGLE,
    Kind.FAN: _COMMON | _TOGGLE,
    Kind.NUMBER: _COMMON | _INTEGER | _SCALED | _ADJUSTABLE | {"step"},
    Kind.SELECT: _COMMON | _INTEGER | _ADJUSTABLE | {"map"},
    Kind.BUTTON: _COMMON | {"write_type", "command", "device_class", "volatile"},
}
"""The options that an entry of each kind may have."""
VERIFY_KEYS = {"address", "input_type", "state_on", "state_off", "delay"}

type _Fields = dict[str, Any]


def entry_options(kind: Kind, data: object, place: Place = NOWHERE) -> Options:
    """Return an entry's options, whose errors name the entity."""
    name = data.get("name") if isinstance(data, Mapping) else None
    place = place if place.line else place_of(data)
    if isinstance(name, str | int | float):
        place = place._replace(entity=str(name))
    return Options(data, place, KEYS[kind])


def parse_entry(kind: Kind, data: object) -> list[Entity]:
    """Return the entity of one entry and its virtual ones, or raise ProfileError."""
    return read_entry(kind, entry_options(kind, data), DEFAULT_SCAN_INTERVAL)


def read_entry(kind: Kind, options: Options, scan_interval: int) -> list[Entity]:
    """Return an entry's entities. Their keys may still clash with other entries'."""
    options.require("name", "address")
    name, unique_id = options.name("name"), options.text("unique_id") or None
    entity_type, read = _READERS[kind]
    # Only checked, for a switch or a button: each of its commands is written anyway.
    options.flag("volatile", default=False)
    first = entity_type(
        key=_key(kind, unique_id or name),
        name=name,
        unique_id=unique_id,
        address=options.integer("address", 0, 0, LAST_ADDRESS),
        scan_interval=options.interval(
            "scan_interval", scan_interval, LONGEST_INTERVAL
        ),
        entity_category=options.choice("entity_category", CATEGORIES),
        icon=options.text("icon"),
        enabled=options.flag("enabled", default=True),
        line=options.place.line,
        device_class=(options.text("device_class") or "").lower() or None,
        **read(options),
    )
    if first.entity_category == "config" and isinstance(first, Sensor | BinarySensor):
        raise options.error("profile_not_a_choice", "entity_category", "diagnostic")
    size, virtual = first.span.size, _virtual_count(options)
    if first.address > (last := LAST_ADDRESS + 1 - size * (virtual + 1)):
        raise options.error("profile_not_an_integer", "address", f"0…{last}")
    return [first] + [
        replace(
            first,
            key=f"{first.key}_{index}",
            name=f"{name} {index}",
            unique_id=unique_id and f"{unique_id}_{index}",
            address=first.address + index * size,
        )
        for index in range(1, virtual + 1)
    ]


def _key(kind: Kind, text: str) -> str:
    # Normalise, since some editors store an accent as a separate character.
    words = re.findall(r"\w+", unicodedata.normalize("NFC", text).lower())
    return "_".join((kind, *words))


def _virtual_count(options: Options) -> int:
    if "virtual_count" in options:
        options.forbid("slave_count", beside="virtual_count")
    key = "slave_count" if "slave_count" in options else "virtual_count"
    if (count := options.integer(key, 0, 0, LAST_ADDRESS)) >= MOST_ENTITIES:
        raise options.error("profile_too_many_entities", key, MOST_ENTITIES)
    return count


def _sensor(options: Options) -> _Fields:
    if (zero_suppress := options.number("zero_suppress")) and zero_suppress < 0:
        raise options.error("profile_negative", "zero_suppress")
    encoding = replace(
        read_encoding(options, DATA_TYPES),
        min_value=options.number("min_value"),
        max_value=options.number("max_value"),
        zero_suppress=zero_suppress,
        in_virtual_group=_virtual_count(options) > 0,
    )
    if "map" in options:
        of_numbers = sorted(_SCALED - {"nan_value", "device_class"})
        options.forbid(*of_numbers, "zero_suppress", "state_class", beside="map")
        options.choice("device_class", ("enum",))
    return {
        "table": Table(options.choice("input_type", REGISTER_TABLES) or "holding"),
        "encoding": encoding,
        "unit_of_measurement": options.text("unit_of_measurement"),
        "state_class": options.choice("state_class", STATE_CLASSES),
        "value_map": read_value_map(options, encoding),
    }


def _binary_sensor(options: Options) -> _Fields:
    table = Table(options.choice("input_type", tuple(Table)) or "coil")
    if table.holds_bits:
        options.forbid("bit", beside=f"input_type: {table}")
    return {"table": table, "bit": options.integer("bit", 0, 0, 15)}


def _toggle(options: Options) -> _Fields:
    write_type = WriteType(options.choice("write_type", tuple(WriteType)) or "holding")
    if write_type.table.holds_bits:
        options.forbid("bit", beside=f"write_type: {write_type}")
    bit = options.integer("bit", 0, 0, 15) if "bit" in options else None
    largest = LARGEST_WORD if bit is None else 1
    on = options.integer("command_on", 1, 0, largest)
    off = options.integer("command_off", 0, 0, largest)
    verify = None
    # A bit's register is read before every write anyway, so it also gives the state.
    if "verify" in options or bit is not None:
        inner = options.inner("verify", VERIFY_KEYS)
        tables = tuple(dict.fromkeys((*Table, *WriteType)))
        table = inner.choice("input_type", tables if bit is None else REGISTER_TABLES)
        address = options.integer("address", 0, 0, LAST_ADDRESS)
        verify = Verify(
            table=Table((table or write_type).removesuffix("s")),
            address=inner.integer("address", address, 0, LAST_ADDRESS),
            state_on=_states(inner, "state_on", on, largest),
            state_off=_states(inner, "state_off", off, largest),
            delay=inner.truncated("delay", 0, LONGEST_INTERVAL),
        )
    return {
        "table": write_type.table,
        "write_type": write_type,
        "command_on": on,
        "command_off": off,
        "verify": verify,
        "bit": bit,
    }


def _states(verify: Options, key: str, command: int, largest: int) -> tuple[int, ...]:
    if key not in verify:
        return (command,)
    return tuple(
        verify.as_integer(key, each, 0, largest) for each, _ in verify.listed(key)
    )


def _number(options: Options) -> _Fields:
    options.require("min_value", "max_value")
    encoding = read_encoding(options, tuple(NUMBER_TYPES))
    low, high = options.number("min_value") or 0.0, options.number("max_value") or 0.0
    if low > high:
        options.forbid("max_value", beside=f"min_value: {low:g}")
    for key, value in (("min_value", low), ("max_value", high)):
        if not fits(value, encoding):
            raise options.error("profile_does_not_fit", key)
    if (step := options.number("step")) is None:
        step = abs(encoding.scale) if is_integer(encoding) else 0.01
    elif step <= 0:
        raise options.error("profile_negative" if step else "profile_zero", "step")
    return _in_holding_registers(options, replace(encoding, precision=None)) | {
        "shown_decimals": encoding.precision if "precision" in options else None,
        "min_value": low,
        "max_value": high,
        "step": step,
        "unit_of_measurement": options.text("unit_of_measurement"),
    }


def _select(options: Options) -> _Fields:
    options.require("map")
    encoding = read_encoding(options, tuple(INTEGER_TYPES))
    value_map = read_value_map(options, encoding)
    return _in_holding_registers(options, encoding) | {"value_map": value_map}


def _in_holding_registers(options: Options, encoding: Encoding) -> _Fields:
    choices = ("holding", "holdings") if encoding.count == 1 else ("holdings",)
    write_type = WriteType(options.choice("write_type", choices) or choices[0])
    if not (volatile := options.flag("volatile", default=False)):
        options.forbid("repeat_interval", "write_only", beside="volatile: false")
    if write_only := options.flag("write_only", default=False):
        options.forbid("bit", beside="write_only: true")
    return {
        "table": Table.HOLDING,
        "write_type": write_type,
        "encoding": encoding,
        "volatile": volatile,
        "repeat_interval": options.interval("repeat_interval", 0, LONGEST_INTERVAL),
        "write_only": write_only,
    }


def _button(options: Options) -> _Fields:
    write_type = WriteType(options.choice("write_type", tuple(WriteType)) or "holding")
    command = options.integer("command", 1, 0, LARGEST_WORD)
    return {"table": write_type.table, "write_type": write_type, "command": command}


_READERS: dict[Kind, tuple[type[Entity], Callable[[Options], _Fields]]] = {
    Kind.SENSOR: (Sensor, _sensor),
    Kind.BINARY_SENSOR: (BinarySensor, _binary_sensor),
    Kind.SWITCH: (Switch, _toggle),
    Kind.LIGHT: (Light, _toggle),
    Kind.FAN: (Fan, _toggle),
    Kind.NUMBER: (Number, _number),
    Kind.SELECT: (Select, _select),
    Kind.BUTTON: (Button, _button),
}
