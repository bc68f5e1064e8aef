"""The websocket command that reports the health and traffic of a bus and its units."""

from collections.abc import Iterable, Sequence
from typing import Any

from homeassistant.components import websocket_api
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant, callback
from modbus_connection import ModbusError

from ..bus.traffic import Exchange
from ..bus.transport_errors import Outcome
from ..const import DOMAIN
from ..coordinator import BusConfigEntry, BusCoordinator
from ..driver.device_errors import DeviceError
from ..runtime.bus_device import describe_link
from ..runtime.unit_device import UnitDevice
from .overview import describe_bus, find_bus

LONGEST_PERIOD = 60.0
_ANSWERED = (Outcome.ANSWER, Outcome.REFUSAL)


type Json = dict[str, Any]


def recent(traffic: Iterable[Exchange], now: float) -> tuple[list[Exchange], float]:
    """Return the latest exchanges that reached the wire, and the seconds they span."""
    kept = list(traffic)
    period = now - (kept[0].ended_at - kept[0].seconds) if kept else 0.0
    period = min(period, LONGEST_PERIOD)
    return [
        each
        for each in kept
        if each.ended_at >= now - period and each.outcome is not Outcome.NOT_CONNECTED
    ], period


def wire_use(
    exchanges: Sequence[Exchange], period: float, gap: float
) -> dict[str, float | None]:
    """Return the round-trip time, error rate and bus load of these exchanges."""
    waits = [each.seconds for each in exchanges if each.outcome in _ANSWERED]
    lost = len(exchanges) - len(waits)
    busy = sum(each.seconds + gap for each in exchanges)
    return {
        "round_trip_ms": 1000 * sum(waits) / len(waits) if waits else None,
        "error_percent": 100 * lost / len(exchanges) if exchanges else None,
        "wire_percent": min(100 * busy / period, 100) if period else None,
    }


@websocket_api.require_admin
@websocket_api.websocket_command({"type": f"{DOMAIN}/bus", "entry_id": str})
@callback
def ws_bus(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: Json
) -> None:
    """Send a bus's configuration, its statistics if loaded, and any current error."""
    entry = find_bus(hass, msg["entry_id"])
    report = describe_bus(hass, entry) | {"trouble": _trouble_of_bus(entry)}
    if entry.state is ConfigEntryState.LOADED:
        report["running"] = _describe_running(entry.runtime_data)
    connection.send_result(msg["id"], report)


def _describe_running(coordinator: BusCoordinator) -> Json:
    bus, devices = coordinator.bus, list(coordinator.devices.values())
    exchanges, period = recent(bus.traffic, coordinator.hass.loop.time())
    link = describe_link(bus, (device.driver.unit for device in devices))
    units = {}
    for device, learned in zip(devices, link.pop("units"), strict=True):
        own = [each for each in exchanges if each.unit.unit_id == learned["unit_id"]]
        units[device.device_id] = {
            **learned,
            **wire_use(own, period, bus.line.gap),
            "is_online": device.driver.online,
            "trouble": None if bus.is_down else _trouble_of_device(device),
        }
    return {
        **wire_use(exchanges, period, bus.line.gap),
        "address": bus.line.address,
        "line": bus.line.summary,
        "is_shared": bus.line.shared,
        "period": period,
        "link": link,
        "units": units,
    }


def _trouble_of_bus(entry: BusConfigEntry) -> Json | None:
    if entry.state is not ConfigEntryState.LOADED:
        return _message(
            entry.error_reason_translation_key,
            entry.error_reason_translation_placeholders,
        )
    bus = entry.runtime_data.bus
    cause = bus.link_error.cause if bus.link_error else None
    return _message(cause, {"address": bus.line.address})


def _trouble_of_device(device: UnitDevice) -> Json | None:
    cause = device.poller.last_error
    if device.driver.online or not isinstance(cause, ModbusError | DeviceError):
        return None
    error = device.translate(cause)
    return _message(error.translation_key, error.translation_placeholders)


def _message(key: str | None, placeholders: Json | None) -> Json | None:
    """Return one of our error messages, for the page to translate."""
    if key is None:
        return None
    return {
        "translation_domain": DOMAIN,
        "translation_key": key,
        "translation_placeholders": placeholders,
    }
