"""Reads a few of the entities that an import would make. It never writes."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from modbus_connection import ModbusError, ModbusExceptionError

from ...bus import Bus, Unit
from ...bus.request import Request
from ..codec import value_of
from ..model import Entity, Value

LONGEST_WAIT = 5.0
"""The deadline in seconds for reading all units together."""


async def read_samples(
    bus: Bus, samples: Sequence[tuple[int, Sequence[Entity]]]
) -> dict[tuple[int, Entity], Value]:
    """Return the values read before the deadline, by unit id and entity."""
    values: dict[tuple[int, Entity], Value] = {}
    with suppress(TimeoutError):
        async with asyncio.timeout(LONGEST_WAIT):
            for unit_id, entities in samples:
                # After one unanswered request, skip the rest of that unit.
                with suppress(ModbusError):
                    await _read_unit(Unit(bus, unit_id), entities, values)
    return values


async def _read_unit(
    unit: Unit, entities: Sequence[Entity], values: dict[tuple[int, Entity], Value]
) -> None:
    for entity in entities:
        if span := entity.read_span:
            request = Request(span.table.function, span.address, span.size)
            with suppress(ModbusExceptionError):
                words = await unit.probe(request, unit.bus.health.timeout)
                values[unit.unit_id, entity] = value_of(entity, words)
