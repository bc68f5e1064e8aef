"""The bus's own sensors, each unit's connection, and the polling intervals."""

from collections import Counter

from homeassistant.setup import async_setup_component
import pytest

from simulator.om121 import Om121


def health(rig):
    names = ("load", "error_rate", "round_trip_time")
    return [rig.hass.states.get(f"sensor.bus_{name}").state for name in names]


async def test_the_bus_shows_what_the_wire_sees(rig):
    await rig.start(Om121(), settle=40)
    busy, requests = rig.wire.busy_time, len(rig.wire.log)
    await rig.wait(60)
    busy, requests = rig.wire.busy_time - busy, len(rig.wire.log) - requests
    load, error_rate, round_trip = map(float, health(rig))
    gaps = requests * 0.004
    assert load == pytest.approx(100 * (busy + gaps) / 60, abs=1.5)
    assert round_trip == pytest.approx(1000 * busy / requests, abs=1)
    assert error_rate == 0


async def test_a_silent_unit_shows_as_disconnected(rig):
    meter = Om121()
    await rig.start(meter)
    assert rig.state("online") == "on"
    meter.powered = False
    await rig.wait(90)
    assert (rig.state("online"), health(rig)[1:]) == ("off", ["100.0", "unknown"])
    meter.powered = True
    await rig.wait(15)
    assert rig.state("online") == "on"


async def test_intervals_are_options(rig, hass):
    await rig.start(Om121())
    form = await hass.config_entries.options.async_init(rig.entry.entry_id)
    await hass.config_entries.options.async_configure(
        form["flow_id"], {"power_interval": 2, "state_interval": 5}
    )
    await rig.wait(5.5)
    rig.wire.log.clear()
    await rig.wait(60)
    assert Counter(read.address for read in rig.wire.log) == {19: 30, 5: 12, 100: 1}


async def test_an_entity_can_be_updated_on_demand(rig, hass):
    assert await async_setup_component(hass, "homeassistant", {})
    await rig.start(meter := Om121())
    meter.ram[107] = 1234
    target = {"entity_id": rig.entity_id("power_threshold")}
    await hass.services.async_call("homeassistant", "update_entity", target, True)
    await rig.wait(1)
    assert rig.state("power_threshold") == "1234"
