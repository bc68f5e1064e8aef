"""Probes a device from a flow, diagnoses a failure, and corrects a wrong framing."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL, CONF_PASSWORD, CONF_PROTOCOL, CONF_TYPE
from homeassistant.core import HomeAssistant
from modbus_connection import ModbusError, ModbusProtocolError, ModbusTimeoutError

from ..bus import Bus, Framing, Line, Unit
from ..bus.transport_errors import (
    EchoError,
    LinkError,
    LinkLostError,
    UnreadableReplyError,
)
from ..commissioning.converter import first_to_answer, has_never_answered
from ..commissioning.probing import Heard, find_model
from ..const import CONF_UNIT_ID, SUBENTRY_DEVICE, TYPE_MODBUS_TCP, TYPE_SERIAL_SERVER
from ..devices import DRIVERS
from ..driver.base import Driver
from ..driver.device_errors import DeviceError, PasswordError, WrongModelError
from ..driver.model import Model
from ..runtime.connection import async_bus_of, line_of, silence_of, stored_line
from ..runtime.error_messages import describe_error
from ..runtime.profiles import async_get_model
from .device_form import model_in
from .dialog import FieldError

_FORM_ERRORS = ("refused", "device_busy")


REOPEN_TIME = 15.0
CHECK_INTERVAL = 0.1
_RTU_ON_THE_WIRE = {Framing.RTU, Framing.MODBUS_TCP}


class WrongFramingError(FieldError):
    """The device answers, but in another framing than the bus's."""

    def __init__(self, line: Line) -> None:
        """Create the error; `line` has the framing in which the device answers."""
        super().__init__("base", "wrong_framing", found=line.framing.label)
        self.line = line


def check_model_fits(model: Model[Any], line: Line) -> None:
    """Raise a FieldError if the model cannot be set to work on the line."""
    if not model.line_settings.works_on(line):
        details = model.line_settings.choices() | {"line": line.summary}
        raise FieldError(
            "base", "line_not_supported", model=model.driver.model_name, **details
        )


def check_devices_fit(hass: HomeAssistant, entry: ConfigEntry, line: Line) -> None:
    """Raise a FieldError if one of the bus's devices cannot work on the new line."""
    for device in entry.get_subentries_of_type(SUBENTRY_DEVICE):
        model = async_get_model(hass, device.data[CONF_MODEL])
        if model and model.line_settings.works_on(line_of(entry.data)):
            check_model_fits(model, line)


async def async_check_new_device(
    hass: HomeAssistant, entry: ConfigEntry, data: Mapping[str, Any]
) -> None:
    """Check that the model fits the bus and answers, or raise a FieldError."""
    model, line = model_in(hass, data), line_of(entry.data)
    try:
        check_model_fits(model, line)
    except FieldError as err:
        # ASCII may only be a wrong guess at the kind of converter.
        is_guess = line.host and line.framing is Framing.ASCII and not entry.subentries
        if is_guess and model.line_settings.works_on(
            replace(line, framing=Framing.RTU)
        ):
            async with async_bus_of(hass, entry) as bus:
                if found := await _find_framing(bus, model, data):
                    raise WrongFramingError(found) from err
        raise
    await async_check_device(hass, entry, data)


async def async_check_device(
    hass: HomeAssistant, entry: ConfigEntry, data: Mapping[str, Any]
) -> None:
    """Read the device that data describes, and raise a FieldError if that fails."""
    model = model_in(hass, data)
    line_settings = model.line_settings
    async with async_bus_of(hass, entry) as bus:
        driver = _driver(bus, model, data)
        try:
            await driver.recognise()
            await driver.check_options()
        except PasswordError as err:
            raise FieldError(CONF_PASSWORD, err.key) from err
        except WrongModelError as err:
            if other := await find_model(bus, data[CONF_UNIT_ID], DRIVERS):
                if other == data[CONF_MODEL]:
                    return  # The first probe got another unit's reply.
                name = DRIVERS[other].model_name
                raise FieldError(CONF_MODEL, "wrong_model", found=name) from err
            # VibrobitRTU and Modbus RTU answer each other's requests, but wrongly.
            if Framing.VIBROBIT_RTU in line_settings.framings and (
                found := await _find_framing(bus, model, data)
            ):
                raise WrongFramingError(found) from err
            raise FieldError(CONF_MODEL, "unknown_model") from err
        except (ModbusError, DeviceError) as err:
            if _may_be_framing(err, bus) and (
                found := await _find_framing(bus, model, data)
            ):
                raise WrongFramingError(found) from err
            key, details = describe_error(err, bus.line)
            if key.startswith(_FORM_ERRORS):
                key = "not_ready"
            elif key == "no_answer" and await _drops_bytes(bus, data[CONF_UNIT_ID]):
                key = "unreadable_reply"
            factory = line_settings.factory_line.summary
            raise FieldError("base", key, factory=factory, **details) from err


def _driver(bus: Bus, model: Model[Any], data: Mapping[str, Any]) -> Driver:
    unit = Unit(bus, data[CONF_UNIT_ID], silence=silence_of(data))
    driver: Driver = model.driver(unit, data)
    return driver


async def _is_there(
    bus: Bus, model: Model[Any], data: Mapping[str, Any], *, any_model: bool
) -> bool:
    try:
        await _driver(bus, model, data).recognise()
    except WrongModelError:
        return any_model
    except (ModbusError, DeviceError) as err:
        # Unlike the shared connection, our own link exposes the bytes received.
        if isinstance(err, UnreadableReplyError) and err.cause == "web_port":
            raise FieldError("base", err.cause, address=bus.line.address) from err
        return False
    return True


async def _drops_bytes(bus: Bus, unit_id: int) -> bool:
    """Return whether the shared connection silently discards unreadable replies."""
    if not (bus.line.shared and bus.line.host and has_never_answered(bus)):
        return False
    heard = Heard.NOTHING
    with suppress(ModbusError):
        heard, _ = await first_to_answer(bus, bus.line, [unit_id], lambda _: None)
    return heard is Heard.UNREADABLE


def _may_be_framing(error: Exception, bus: Bus) -> bool:
    """Return whether a wrong framing could explain an error: no unit ever answered."""
    return (
        isinstance(error, ModbusTimeoutError | ModbusProtocolError | LinkLostError)
        and not isinstance(error, EchoError)
        and has_never_answered(bus)
    )


async def _find_framing(
    bus: Bus, model: Model[Any], data: Mapping[str, Any]
) -> Line | None:
    """Return the bus's line with another framing, in which the device does answer."""
    line, is_silent = bus.line, has_never_answered(bus)
    for framing in (*model.line_settings.framings, Framing.MODBUS_TCP):
        if framing is line.framing or (framing is Framing.MODBUS_TCP and not line.host):
            continue
        async with bus.borrow(replace(line, framing=framing, shared=False)) as other:
            if await _is_there(
                other, model, data, any_model=is_silent and framing.is_modbus
            ):
                return replace(line, framing=framing)
    return None


def may_correct(entry: ConfigEntry, line: Line) -> bool:
    """Return whether the bus can switch to this line without cutting off a device.

    A silent device may just be powered off, so the RS-485 side must keep its protocol.
    """
    if not entry.get_subentries_of_type(SUBENTRY_DEVICE):
        return line.framing.is_modbus
    return {line.framing, line_of(entry.data).framing} <= _RTU_ON_THE_WIRE


async def async_correct_bus(
    hass: HomeAssistant, entry: ConfigEntry, line: Line
) -> None:
    """Store the line, and return once the bus runs on it."""
    data = entry.data | stored_line(line)
    if line.framing is Framing.MODBUS_TCP:
        data[CONF_TYPE] = TYPE_MODBUS_TCP
        del data[CONF_PROTOCOL]
    elif line.host is not None:
        data[CONF_TYPE] = TYPE_SERIAL_SERVER
    hass.config_entries.async_update_entry(entry, data=data)
    for _ in range(round(REOPEN_TIME / CHECK_INTERVAL)):
        async with async_bus_of(hass, entry) as bus:
            if bus.line == line and not bus.is_closed:
                return
        await asyncio.sleep(CHECK_INTERVAL)
    raise LinkError("bus_closed")
