"""The form for a bus's connection settings, its validation, and the bus's title."""

from collections.abc import Collection, Mapping
from ipaddress import ip_address
from itertools import chain, count
import os
import re
from typing import Any
from urllib.parse import urlsplit

from homeassistant.const import (
    CONF_DEVICE,
    CONF_HOST,
    CONF_PORT,
    CONF_PROTOCOL,
    CONF_TIMEOUT,
    CONF_TYPE,
)
from homeassistant.helpers.selector import (
    BooleanSelector,
    SerialPortSelector,
    TextSelector,
)
import probatio as vol

from ..bus import Framing, Line, Parity
from ..const import (
    CONF_BAUDRATE,
    CONF_PARITY,
    CONF_SHARED,
    CONF_STOPBITS,
    TYPE_MODBUS_TCP,
    TYPE_SERIAL,
)
from .dialog import FieldError, dropdown, number_box, whole_number

DEFAULTS = Line()


LONGEST_ADDRESS = 300
_LABEL = re.compile(r"[a-z0-9_-]+")


def bus_schema(bus_type: str) -> vol.Schema:
    """Return the fields for one kind of connection."""
    fields: dict[Any, Any] = {}
    if bus_type == TYPE_SERIAL:
        fields[vol.Required(CONF_DEVICE)] = SerialPortSelector()
    else:
        fields[vol.Required(CONF_HOST)] = TextSelector()
        fields[vol.Required(CONF_PORT, default=DEFAULTS.port)] = whole_number(1, 65535)
    if bus_type != TYPE_MODBUS_TCP:
        fields[vol.Required(CONF_PROTOCOL, default=DEFAULTS.framing.value)] = dropdown(
            CONF_PROTOCOL, [f.value for f in Framing if f is not Framing.MODBUS_TCP]
        )
    return vol.Schema(fields).extend(
        {
            vol.Required(CONF_BAUDRATE, default=DEFAULTS.baudrate): whole_number(
                300, 230400
            ),
            vol.Required(CONF_PARITY, default=DEFAULTS.parity.value): dropdown(
                CONF_PARITY, [parity.value for parity in Parity]
            ),
            vol.Required(CONF_STOPBITS, default=DEFAULTS.stopbits): whole_number(1, 2),
            vol.Required(CONF_TIMEOUT, default=DEFAULTS.timeout): number_box(
                0.05, 10, 0.05, "s"
            ),
            vol.Required(CONF_SHARED, default=DEFAULTS.shared): BooleanSelector(),
        }
    )


def bus_data(bus_type: str, user_input: Mapping[str, Any]) -> dict[str, Any]:
    """Return what to store for a filled-in form, or raise a FieldError."""
    data = {CONF_TYPE: bus_type, **user_input}
    if bus_type == TYPE_SERIAL:
        device = data[CONF_DEVICE] = data[CONF_DEVICE].strip()
        if not 0 < len(device) <= LONGEST_ADDRESS or not device.isprintable():
            raise FieldError(CONF_DEVICE, "not_a_port")
        # Only Home Assistant's connection can reach an ESPHome serial proxy.
        if device.startswith("esphome"):
            data[CONF_SHARED] = True
    else:
        try:
            data[CONF_HOST], data[CONF_PORT] = parse_host(
                data[CONF_HOST], data[CONF_PORT]
            )
        except ValueError:
            raise FieldError(CONF_HOST, "invalid_host") from None
    framing = Framing(data.get(CONF_PROTOCOL, Framing.MODBUS_TCP))
    if data[CONF_SHARED] and not framing.is_modbus:
        raise FieldError(CONF_PROTOCOL, "cannot_be_shared", protocol=framing.label)
    return data


def endpoint(line: Line) -> str:
    """Return a port's canonical name, for finding duplicates. This does I/O."""
    if line.device is not None and "://" not in line.device:
        return os.path.realpath(line.device)
    return (line.device or line.address).removeprefix("socket://")


def free_title(name: str, taken: Collection[str]) -> str:
    """Return the name, with a number if another bus has it."""
    titles = chain([name], (f"{name} {number}" for number in count(2)))
    return next(title for title in titles if title not in taken)


def address_title(line: Line) -> str:
    """Return the title of a bus that is named by its address, without a proxy's key."""
    return f"RS-485 {line.address.rpartition('/')[2]}"


def parse_host(text: str, default_port: int) -> tuple[str, int]:
    """Return the host and port in text such as " TCP://Gateway.lan:8899/ ".

    Raises ValueError if there is no host in it.
    """
    if len(text) > LONGEST_ADDRESS:
        raise ValueError("too long")
    text = re.sub(r"\s*:\s*", ":", text.strip().strip("\ufeff\u200b\"'"))
    text = text.rpartition("://")[2]
    if (host := _ip_address(text)) is not None:
        return host, default_port
    parts = urlsplit(f"//{text}")
    name = parts.hostname or ""
    if parts.port == 0:
        raise ValueError("no such port")
    if (host := _ip_address(name)) is None:
        host = name.rstrip(".").encode("idna").decode()
        if not all(_LABEL.fullmatch(label) for label in host.split(".")):
            raise ValueError("not a host name")
    return host, parts.port or default_port


def _ip_address(text: str) -> str | None:
    try:
        return str(ip_address(text))
    except ValueError:
        return None
