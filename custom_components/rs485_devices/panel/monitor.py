"""Streams a bus's exchanges to the panel, with passwords redacted.

It reads the traffic log that the bus keeps anyway, so it adds no cost to polling.
"""

from datetime import datetime, timedelta
from itertools import takewhile
import time
from typing import Any

from homeassistant.components import websocket_api
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval

from ..bus import Bus
from ..bus.traffic import Exchange
from ..const import DOMAIN
from ..coordinator import BusConfigEntry, BusCoordinator
from .overview import find_bus

BATCH_INTERVAL = timedelta(seconds=0.5)


class TrafficReader:
    """Reads each logged exchange once, even when a reload replaces the bus."""

    def __init__(self, entry: BusConfigEntry) -> None:
        """Create a reader that starts at the oldest exchange in the traffic log."""
        self._entry = entry
        self._bus: Bus | None = None
        self._last: Exchange | None = None

    def read(self) -> dict[str, Any]:
        """Return the new exchanges, and whether some before them were missed."""
        if self._entry.state is not ConfigEntryState.LOADED:
            return {"exchanges": [], "has_gap": False}
        coordinator = self._entry.runtime_data
        bus, last = coordinator.bus, self._last
        new = [*takewhile(lambda each: each is not last, reversed(bus.traffic))][::-1]
        has_gap = bus is self._bus and len(new) == bus.traffic.maxlen
        self._bus = bus
        if new:
            self._last = new[-1]
        return {"exchanges": _describe(coordinator, new), "has_gap": has_gap}


def _describe(
    coordinator: BusCoordinator, exchanges: list[Exchange]
) -> list[dict[str, Any]]:
    epoch = time.time() - coordinator.hass.loop.time()
    # For any other unit, such as one being scanned, all values are redacted.
    drivers = (device.driver for device in coordinator.devices.values())
    secrets = {driver.unit.health: driver.secret_registers for driver in drivers}
    return [
        each.describe(secrets.get(each.unit))
        | {"at": round(epoch + each.ended_at, 3), "is_write": each.request.is_write}
        for each in exchanges
    ]


@websocket_api.require_admin
@websocket_api.websocket_command({"type": f"{DOMAIN}/monitor", "entry_id": str})
@callback
def ws_monitor(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    """Subscribe to a bus's traffic: send the log, then new exchanges in batches."""
    reader = TrafficReader(find_bus(hass, msg["entry_id"]))

    @callback
    def send_new(_now: datetime) -> None:
        if (batch := reader.read())["exchanges"]:
            connection.send_event(msg["id"], batch)

    connection.subscriptions[msg["id"]] = async_track_time_interval(
        hass, send_new, BATCH_INTERVAL, cancel_on_shutdown=True
    )
    connection.send_result(msg["id"])
    connection.send_event(msg["id"], reader.read() | {"is_first": True})
