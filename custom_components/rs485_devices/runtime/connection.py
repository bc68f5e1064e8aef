"""Builds a bus, its shared connection and its poll intervals from a config entry."""

from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial
import math
from typing import Any

from homeassistant.components.modbus import async_get_temporary_unit, async_get_unit
from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import (
    CONF_DEVICE,
    CONF_HOST,
    CONF_PORT,
    CONF_PROTOCOL,
    CONF_TIMEOUT,
    CONF_TYPE,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from modbus_connection import ModbusUnit

from ..bus import Bus, Framing, Line, Parity, Priority
from ..bus.shared_link import SharedLink, connection_params
from ..bus.transport_errors import LinkError
from ..const import (
    CONF_BAUDRATE,
    CONF_PARITY,
    CONF_SHARED,
    CONF_SILENCE,
    CONF_STOPBITS,
    TYPE_MODBUS_TCP,
)
from ..devices.om121 import Om121
from ..driver.base import Driver
from ..driver.schedule import DEFAULT_INTERVALS

_ACTIVE_STATES = (ConfigEntryState.SETUP_IN_PROGRESS, ConfigEntryState.LOADED)


def line_of(data: Mapping[str, Any]) -> Line:
    """Return the line that a config entry's data describes."""
    is_gateway = data[CONF_TYPE] == TYPE_MODBUS_TCP
    return Line(
        device=data.get(CONF_DEVICE),
        host=data.get(CONF_HOST),
        port=data.get(CONF_PORT, 0),
        framing=Framing.MODBUS_TCP if is_gateway else Framing(data[CONF_PROTOCOL]),
        baudrate=data[CONF_BAUDRATE],
        parity=Parity(data[CONF_PARITY]),
        stopbits=data[CONF_STOPBITS],
        timeout=data[CONF_TIMEOUT],
        shared=data[CONF_SHARED],
    )


def stored_line(line: Line) -> dict[str, Any]:
    """Return what a config entry stores of a serial line's settings."""
    return {
        CONF_PROTOCOL: line.framing.value,
        CONF_BAUDRATE: line.baudrate,
        CONF_PARITY: line.parity.value,
        CONF_STOPBITS: line.stopbits,
    }


def silence_of(data: Mapping[str, Any]) -> float:
    """Return the seconds of silence that a device's subentry asks for."""
    milliseconds: int = data.get(CONF_SILENCE, 0)
    return milliseconds / 1000


def create_bus(hass: HomeAssistant, line: Line) -> Bus:
    """Return an unopened bus, on our own link or on the shared connection.

    The shared connection works whether or not `modbus` itself could be set up.
    """
    if not line.shared:
        return Bus(line)

    async def acquire(unit_id: int, holds: AsyncExitStack) -> ModbusUnit:
        for params in connection_params(line):
            # The entry's own hold would end at each reload, which the bus may outlast.
            with suppress(HomeAssistantError):
                return await holds.enter_async_context(
                    async_get_temporary_unit(hass, params, unit_id)
                )
        raise LinkError("shared_conflict")

    return Bus(line, SharedLink(line, acquire))


class UnitListing:
    """Registers an entry's units as users of Home Assistant's shared connection.

    Home Assistant unregisters a unit only when the entry unloads.
    """

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, line: Line) -> None:
        """Create an empty listing for an entry's connection."""
        self._hass = hass
        self._entry = entry
        self._line = line
        self._listed: set[int] = set()

    @callback
    def async_list(self, unit_ids: Iterable[int]) -> None:
        """Register the units that are not registered yet."""
        entry = self._entry
        if not self._line.shared or entry.state not in _ACTIVE_STATES:
            return
        for unit_id in set(unit_ids) - self._listed:
            # Only one set of parameters fits; the bus itself reports if none does.
            for params in connection_params(self._line):
                with suppress(HomeAssistantError):
                    async_get_unit(self._hass, entry, params, unit_id)
                    self._listed.add(unit_id)
                    entry.async_on_unload(partial(self._listed.discard, unit_id))
                    break


@asynccontextmanager
async def async_bus_of(hass: HomeAssistant, entry: ConfigEntry) -> AsyncIterator[Bus]:
    """Yield an entry's running bus, or a temporary one if the entry is not loaded.

    A serial port takes one connection, and so do many gateways: never open a second.
    """
    async with entry.setup_lock:
        if entry.state is not ConfigEntryState.LOADED:
            bus = create_bus(hass, line_of(entry.data))
            try:
                yield bus
            finally:
                await bus.close()
            return
    yield entry.runtime_data.bus


def option_name(priority: Priority) -> str:
    """Return the option that holds a priority's interval."""
    return f"{priority.name.lower()}_interval"


def intervals_of(options: Mapping[str, Any]) -> dict[Priority, float]:
    """Return the seconds between the polls of each priority."""
    return {
        priority: options.get(option_name(priority), default)
        for priority, default in DEFAULT_INTERVALS.items()
    }


def intervals_for(
    entry: ConfigEntry, driver: Driver, *, sheds: bool
) -> dict[Priority, float]:
    """Return a device's poll intervals; `sheds` means load shedding uses it.

    With polling disabled, only load shedding and temporary limits keep their polls.
    """
    intervals = intervals_of(entry.options)
    if sheds or not entry.pref_disable_polling:
        return intervals
    on_request = dict.fromkeys(intervals, math.inf)
    if isinstance(driver, Om121):
        # Its one poll of this priority reads only while a temporary limit is in force.
        on_request[Priority.READING] = intervals[Priority.READING]
    return on_request
