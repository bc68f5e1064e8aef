"""Reaches into the shared connection for three things that its library does not offer.

All use of its private names is here. If a release moves one, reads and stops go on.
"""

from collections.abc import Callable
from functools import reduce
from typing import override

from modbus_connection import ModbusUnit
from modbus_connection.tmodbus import TmodbusUnit
from tmodbus import AsyncModbusClient

DEFAULT_TIMEOUT = 10.0
_WAY_TO_TRANSPORT = ("_conn", "_client", "transport", "base_transport", "_transport")


class WatchedUnit(TmodbusUnit):
    """Tells when its request gets the connection, and sends it exactly once.

    Only from then can a reply be timed: a neighbour may hold the connection for
    seconds. And the library would send a request to a busy device again for a minute.
    """

    on_turn: Callable[[], None]
    unit_id: int
    is_direct = True
    """Whether the last request got past the layer that repeats requests."""

    @property
    @override
    def _client(self) -> AsyncModbusClient:
        transport = super()._client.transport
        direct = getattr(transport, "base_transport", transport)
        self.is_direct = direct is not transport
        self.on_turn()
        return AsyncModbusClient(direct, unit_id=self.unit_id)


def watched(unit: ModbusUnit, unit_id: int, on_turn: Callable[[], None]) -> ModbusUnit:
    """Return the unit as a WatchedUnit, or else as it is."""
    connection = getattr(unit, "_conn", None)
    if (
        connection is None
        or type(unit) is not TmodbusUnit
        or "_client" not in vars(TmodbusUnit)
    ):
        return unit
    copy = WatchedUnit(connection, unit_id)
    copy.on_turn, copy.unit_id = on_turn, unit_id
    return copy


def sends_once(unit: ModbusUnit) -> bool:
    """Return whether the library is kept from repeating a unit's requests."""
    return isinstance(unit, WatchedUnit) and unit.is_direct


def link_timeout(unit: ModbusUnit) -> float:
    """Return the shared connection's timeout, which applies to all its users."""
    return float(getattr(getattr(unit, "_conn", None), "_timeout", DEFAULT_TIMEOUT))


def transport_of(unit: ModbusUnit) -> object:
    """Return the connection's asyncio transport, or None."""
    start: object = unit
    return reduce(lambda at, name: getattr(at, name, None), _WAY_TO_TRANSPORT, start)
