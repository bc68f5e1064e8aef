"""Core's own schemas and entities say what an entry in its vocabulary means."""

from copy import deepcopy
from random import Random
from types import SimpleNamespace

from homeassistant.components.modbus.binary_sensor import ModbusBinarySensor
from homeassistant.components.modbus.schemas import PLATFORM_SCHEMAS
from homeassistant.components.modbus.sensor import ModbusRegisterSensor
from homeassistant.components.modbus.switch import ModbusSwitch
import probatio as vol

from custom_components.rs485_devices.profiles.codec import (
    native_value,
    value_of,
    words_for,
)
from custom_components.rs485_devices.profiles.model import Kind
from custom_components.rs485_devices.profiles.parsing import ProfileError, parse_entry
from tests.profiles import random_entries

WRITES = {
    "write_coil": 5,
    "write_register": 6,
    "write_coils": 15,
    "write_registers": 16,
}


class Hub:
    """Answers core's entities with given words, and keeps what they asked."""

    def __init__(self, words):
        self.words, self.calls = words, []

    async def async_pb_call(self, unit, address, value, call):
        self.calls.append((call, address, value))
        return SimpleNamespace(registers=list(self.words), bits=list(self.words))


def both(kind, entry):
    """Return core's configuration and our entities, if both accept the entry."""
    try:
        config = PLATFORM_SCHEMAS[kind](deepcopy(entry))
    except vol.Invalid:
        config = None
    try:
        entities = parse_entry(kind, entry)
    except ProfileError:
        entities = None
    assert (config is None) == (entities is None), entry
    return config, entities


def own_words(entity, first, words):
    return words[entity.address - first.address :][: entity.span.size]


async def test_sensors(hass):
    rng, compared = Random(1), 0
    for _ in range(3000):
        entry = random_entries.sensor(rng)
        config, ours = both(Kind.SENSOR, entry)
        if not ours:
            continue
        hub = Hub(random_entries.words(rng, ours[-1].span.end - ours[0].address))
        core = ModbusRegisterSensor(hass, hub, config, len(ours) - 1)
        core.async_write_ha_state = lambda: None
        virtual = len(ours) > 1 and await core.async_setup_slaves(
            hass, len(ours) - 1, config
        )
        values = [
            native_value(each, value_of(each, own_words(each, ours[0], hub.words)))
            for each in ours
        ]
        try:
            await core._async_update()  # noqa: SLF001
        except OverflowError, UnicodeDecodeError:
            continue  # Core has no state for these, where we have one.
        assert hub.calls == [(ours[0].table, ours[0].address, len(hub.words))]
        assert ours[0].scan_interval == config["scan_interval"]
        expected = virtual[0].coordinator.data if virtual else [core.native_value]
        assert [each.name for each in ours[1:]] == [each.name for each in virtual or ()]
        if "inf" in str(expected) or (entry.get("structure") and "None" in str(values)):
            continue  # No sensor may be infinite; releases differ on a gap in a list.
        assert list(map(repr, values)) == list(map(repr, expected)), (entry, hub.words)
        compared += 1
    assert compared > 1500


async def test_binary_sensors(hass):
    rng = Random(2)
    for table in random_entries.TABLES * 5:
        entry = {"name": "In", "address": 3, "input_type": table, "slave_count": 2}
        config, ours = both(Kind.BINARY_SENSOR, entry | {"unique_id": "in"})
        hub = Hub([rng.randrange(2 if ours[0].table.holds_bits else 9) for _ in ours])
        core = ModbusBinarySensor(hass, hub, config, 2)
        virtual = await core.async_setup_slaves(hass, 2, config)
        await core._async_update()  # noqa: SLF001
        for each in virtual:
            each.async_write_ha_state = lambda: None
            each._handle_coordinator_update()  # noqa: SLF001
        assert [
            (each.name, each.unique_id, value_of(each, [hub.words[each.address - 3]]))
            for each in ours
        ] == [(each.name, each.unique_id, each.is_on) for each in (core, *virtual)]


async def test_switches(hass):
    rng = Random(3)
    for _ in range(500):
        config, (ours,) = both(Kind.SWITCH, random_entries.switch(rng))
        span, on = ours.read_span, rng.random() < 0.5
        hub = Hub([rng.randrange(2 if span and span.table.holds_bits else 5)])
        core = ModbusSwitch(hass, hub, config)
        core._attr_is_on = None  # noqa: SLF001
        await core._async_update()  # noqa: SLF001
        assert hub.calls == ([tuple(span)] if span else [])
        assert value_of(ours, hub.words) is core.is_on

        hub.calls.clear()
        core.async_write_ha_state, core._verify_active = lambda: None, False  # noqa: SLF001
        await (core.async_turn_on() if on else core.async_turn_off())
        ((call, address, value),) = hub.calls
        assert (ours.write_type.function, ours.address) == (WRITES[call], address)
        assert words_for(ours, on) == (bool(value) if "coil" in call else value,)
