"""Checks that a device is where the user says, and names the cause if not."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL, CONF_PASSWORD
from homeassistant.core import HomeAssistant
from modbus_connection import ModbusError, ModbusProtocolError, ModbusTimeoutError

from ..bus import Bus, Framing, Unit
from ..bus.errors import EchoError, LinkLostError
from ..connection import async_bus_of
from ..const import CONF_SILENCE, CONF_UNIT_ID
from ..devices.driver import Driver
from ..devices.errors import DeviceError, PasswordError, WrongModelError
from ..entities import MODELS
from ..errors import describe_error
from .fields import FieldError

_FRAMING_NAMES = {
    Framing.RTU: "Modbus RTU",
    Framing.ASCII: "Modbus ASCII",
    Framing.MODBUS_TCP: "Modbus TCP",
}
_FORM_ERRORS = ("refused", "device_busy", "stalled")


async def async_check_device(
    hass: HomeAssistant, entry: ConfigEntry, data: Mapping[str, Any]
) -> None:
    """Read the device that data describes, and raise a FieldError if that fails."""
    async with async_bus_of(hass, entry) as bus:
        driver = _driver(bus, data)
        try:
            await driver.recognise()
            await driver.check_options()
        except PasswordError as err:
            raise FieldError(CONF_PASSWORD, err.key) from err
        except WrongModelError as err:
            if (other := await async_find_model(bus, data[CONF_UNIT_ID])) is None:
                raise FieldError(CONF_MODEL, "unknown_model") from err
            name = MODELS[other].driver.model_name
            raise FieldError(CONF_MODEL, "wrong_model", found=name) from err
        except (ModbusError, DeviceError) as err:
            if _may_be_framing(err, bus) and (found := await _find_framing(bus, data)):
                raise FieldError("base", "wrong_framing", found=found) from err
            key, details = describe_error(err, bus.line)
            if key.startswith(_FORM_ERRORS):
                key = "not_ready"
            raise FieldError("base", key, **details) from err


async def async_find_model(bus: Bus, unit_id: int) -> str | None:
    """Return the model that answers at an address, if it is one of ours."""
    for model in MODELS:
        if await _is_there(bus, {CONF_MODEL: model, CONF_UNIT_ID: unit_id}):
            return model
    return None


def _driver(bus: Bus, data: Mapping[str, Any]) -> Driver:
    unit = Unit(bus, data[CONF_UNIT_ID], silence=data.get(CONF_SILENCE, 0) / 1000)
    return MODELS[data[CONF_MODEL]].driver(unit, data)


async def _is_there(bus: Bus, data: Mapping[str, Any]) -> bool:
    try:
        await _driver(bus, data).recognise()
    except ModbusError, DeviceError:
        return False
    return True


def _may_be_framing(error: Exception, bus: Bus) -> bool:
    """Return whether nothing on this bus has ever made sense of a request."""
    return (
        isinstance(error, ModbusTimeoutError | ModbusProtocolError | LinkLostError)
        and not isinstance(error, EchoError)
        and bus.counters.unanswered == bus.counters.requests
    )


async def _find_framing(bus: Bus, data: Mapping[str, Any]) -> str | None:
    """Return the name of another framing in which the device does answer."""
    line = bus.line
    for framing, name in _FRAMING_NAMES.items():
        if framing is line.framing or (framing is Framing.MODBUS_TCP and not line.host):
            continue
        async with bus.borrow(replace(line, framing=framing, shared=False)) as other:
            if await _is_there(other, data):
                return name
    return None
