"""Splits climates, covers and dimmers into entities that a profile supports."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ..entries import UNIT_KEYS
from ..model import Kind
from ..options import LARGEST_WORD, LAST_ADDRESS, Options

_COMMON = {"name", "address", "unique_id", "scan_interval", "input_type", *UNIT_KEYS}
_LAYOUT = ("data_type", "count", "structure", "swap", "precision")
_SELECTS = {
    "hvac_mode_register": "mode",
    "fan_mode_register": "fan mode",
    "swing_mode_register": "swing mode",
}
_COVER_STATES = {"closed": 0, "open": 1, "opening": 2, "closing": 3}
_DIMMERS = {"brightness_address": "brightness", "color_temp_address": "color"}
# The order of a `target_temp_register` that has one register for each mode
_MODES = ("auto", "cool", "dry", "fan only", "heat", "heat cool", "off")
_STATE_PREFIXES = ("swing_mode_state_", "state_fan_", "state_", "action_")

DIMMER_KEYS = {*_DIMMERS, "min_temp", "max_temp"}
COVER_KEYS = _COMMON | {"device_class", "status_register", "status_register_type"}
COVER_KEYS |= {f"state_{state}" for state in _COVER_STATES}
CLIMATE_KEYS = {
    *_COMMON,
    *_LAYOUT,
    *_SELECTS,
    *("scale", "current_temp_scale", "target_temp_scale"),
    *("offset", "current_temp_offset", "target_temp_offset"),
    *("target_temp_register", "target_temp_write_registers", "write_registers"),
    *("min_temp", "max_temp", "temp_step", "temperature_unit"),
    *("hvac_onoff_coil", "hvac_onoff_register", "hvac_on_value", "hvac_off_value"),
    "hvac_action_register",
}


class Part(NamedTuple):
    """One entity split from a climate, cover or dimmer; `role` is its name's suffix."""

    kind: Kind
    role: str
    options: dict[str, Any]


def climate_parts(climate: Options) -> Iterator[Part]:
    """Yield the temperatures, the modes and the on/off switch."""
    climate.require("address", "target_temp_register")
    yield Part(
        Kind.SENSOR,
        "current temperature",
        _taken(climate, "address", "input_type")
        | _temperature(climate, "current")
        | {"state_class": "measurement"},
    )
    yield from _targets(climate)
    for key, role in _SELECTS.items():
        if climate.data.get(key) is not None:
            register = climate.inner(key, {"address", "values", "write_registers"})
            yield Part(Kind.SELECT, role, _mapped(register) | _write_type(register))
    if climate.data.get(key := "hvac_action_register") is not None:
        register = climate.inner(key, {"address", "values", "input_type"})
        options = _mapped(register) | _taken(register, "input_type")
        yield Part(Kind.SENSOR, "action", options)
    if "hvac_onoff_coil" in climate:
        coil = {"address": _address(climate, "hvac_onoff_coil"), "write_type": "coil"}
        yield Part(Kind.SWITCH, "power", coil | {"verify": {}})
    if "hvac_onoff_register" in climate:
        switch = {
            "address": _address(climate, "hvac_onoff_register"),
            "command_on": climate.integer("hvac_on_value", 1, 0, LARGEST_WORD),
            "command_off": climate.integer("hvac_off_value", 0, 0, LARGEST_WORD),
            "verify": {},
        }
        yield Part(Kind.SWITCH, "power", switch | _write_type(climate))


def cover_parts(cover: Options) -> Iterator[Part]:
    """Yield a cover's state sensor, and its open and close buttons."""
    address = _address(cover, "address")
    table = cover.choice("input_type", ("holding", "coil")) or "holding"
    values = {
        state: cover.integer(f"state_{state}", default, 0, LARGEST_WORD)
        for state, default in _COVER_STATES.items()
    }
    status = cover.integer("status_register", 0, 0, LAST_ADDRESS)
    if table == "coil" and not status:
        values = _COVER_STATES
        coil = {"address": address, "device_class": "opening"}
        yield Part(Kind.BINARY_SENSOR, "state", coil)
    else:
        status_table = cover.choice("status_register_type", ("holding", "input"))
        register = {
            "address": status or address,
            "input_type": status_table if status and status_table else "holding",
            "data_type": "uint16",
            "map": {value: state for state, value in reversed(values.items())},
        }
        yield Part(Kind.SENSOR, "state", register)
    for role, state in (("open", "open"), ("close", "closed")):
        button = {"address": address, "write_type": table, "command": values[state]}
        yield Part(Kind.BUTTON, role, button)


def dimmer_parts(light: Options) -> Iterator[Part]:
    """Yield a light's brightness and colour, as the device's percentages."""
    percent = {"min_value": 0, "max_value": 100, "unit_of_measurement": "%"}
    for key, role in _DIMMERS.items():
        if key in light:
            yield Part(Kind.NUMBER, role, {"address": _address(light, key)} | percent)


def _targets(climate: Options) -> Iterator[Part]:
    key = "target_temp_register"
    addresses = [
        climate.as_integer(key, each, 0, LAST_ADDRESS)
        for each, _ in climate.listed(key)
    ]
    if len(addresses) not in (1, len(_MODES)):
        raise climate.error("profile_not_an_integer", key, f"0…{LAST_ADDRESS}")
    number = _temperature(climate, "target") | {
        "min_value": climate.data.get("min_temp", 5),
        "max_value": climate.data.get("max_temp", 35),
        "step": climate.data.get("temp_step", 0.5),
    }
    number.pop("precision", None)
    if climate.flag("target_temp_write_registers", default=False):
        number["write_type"] = "holdings"
    distinct = dict.fromkeys(addresses)
    for address in distinct:
        mode = f" {_MODES[addresses.index(address)]}" if len(distinct) > 1 else ""
        role = f"target temperature{mode}"
        yield Part(Kind.NUMBER, role, {"address": address} | number)


def _temperature(climate: Options, which: str) -> dict[str, Any]:
    is_fahrenheit = climate.data.get("temperature_unit") == "F"
    return (
        _taken(climate, *_LAYOUT, "scale", "offset")
        | {
            key: climate.data[own]
            for key in ("scale", "offset")
            if (own := f"{which}_temp_{key}") in climate
        }
        | {"unit_of_measurement": "°F" if is_fahrenheit else "°C"}
        | {"device_class": "temperature"}
    )


def _mapped(register: Options) -> dict[str, Any]:
    """Return the options for a register whose `values` name its states."""
    register.require("address", "values")
    given = register.data["values"]
    states = register.inner("values", given if isinstance(given, Mapping) else ())
    names: dict[int, str] = {}
    for key in states.data:
        prefix = next((p for p in _STATE_PREFIXES if str(key).startswith(p)), "")
        for value, _ in states.listed(key):
            number = states.as_integer(key, value, 0, LARGEST_WORD)
            names.setdefault(number, str(key).removeprefix(prefix))
    address = _address(register, "address")
    return {"address": address, "data_type": "uint16", "map": names}


def _write_type(options: Options) -> dict[str, Any]:
    # An address in brackets is core's other way to ask for function 16.
    in_brackets = isinstance(options.data.get("address"), list)
    is_plural = in_brackets or options.flag("write_registers", default=False)
    return {"write_type": "holdings" if is_plural else "holding"}


def _address(options: Options, key: str) -> int:
    options.require(key)
    items = options.listed(key)
    value = items[0][0] if len(items) == 1 else options.data[key]
    return options.as_integer(key, value, 0, LAST_ADDRESS)


def _taken(options: Options, *keys: str) -> dict[str, Any]:
    return {key: options.data[key] for key in keys if key in options}
