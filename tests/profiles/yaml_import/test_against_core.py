"""The same YAML under Home Assistant's own Modbus and then under us, on one bus."""

from datetime import timedelta
import os
from random import Random

from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity import entity_sources
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.rs485_devices.const import DOMAIN
from simulator.register_device import RegisterDevice

from .common import (
    empty_bus,
    finish,
    paste,
    preview_of,
    remove_core,
    start_core,
    stop_core,
    submit,
)
from .random_yaml import random_devices, random_lists

SEEDS = range(int(os.environ.get("IMPORT_SEEDS", "3")))
ATTRIBUTES = ("friendly_name", "unit_of_measurement", "device_class", "state_class")


def states_of(hass, integration):
    """Return the states by entity id, without those that all our devices have."""
    registry = er.async_get(hass)
    return {
        entity_id: (state.state, *map(state.attributes.get, ATTRIBUTES))
        for entity_id, source in entity_sources(hass).items()
        if source["domain"] == integration
        and not getattr(registry.async_get(entity_id), "translation_key", None)
        for state in [hass.states.get(entity_id)]
    }


async def operate(rig, entity_ids):
    """Turn each toggle over and back; return the frames and states that follow."""
    seen = []
    for entity_id in sorted(entity_ids):
        domain = entity_id.partition(".")[0]
        for _ in range(2 if domain in ("switch", "light", "fan") else 0):
            rig.wire.log.clear()
            await rig.hass.services.async_call(
                domain, "toggle", {"entity_id": entity_id}, blocking=True
            )
            await rig.wait(1.5)
            (write,) = rig.wire.writes
            frame = (write.unit_id, write.function, write.address, write.values)
            seen.append((entity_id, frame, rig.hass.states.get(entity_id).state))
    return seen


@pytest.mark.parametrize("seed", SEEDS)
async def test_same_ids_states_and_frames(rig, hass, folder, seed):
    random = Random(seed)
    await empty_bus(rig, *random_devices(random))
    text = await start_core(rig, random_lists(random))
    states = states_of(hass, "modbus")
    frames = await operate(rig, states)
    assert len(states) > 15
    assert len(frames) >= 6
    await stop_core(rig)
    await remove_core(rig, folder)

    rig.wire.log.clear()
    await finish(rig, await paste(rig, text), settle=12)
    assert rig.wire.writes == []
    assert states_of(hass, DOMAIN) == states
    assert await operate(rig, states) == frames


@pytest.fixture
def enable_statistics():
    return True


@pytest.fixture
async def meter(recorder_mock, rig):
    return RegisterDevice(3, holding={0: 5000, 1: 7000})


async def use_one_kwh(rig, meter):
    for _ in range(10):
        meter.holding = {address: word + 1 for address, word in meter.holding.items()}
        await rig.wait(60)
    await rig.wait(400)


async def test_a_running_hub_is_moved_with_its_statistics(meter, rig, hass, folder):
    energy = {"slave": 3, "scale": 0.1, "precision": 1, "unit_of_measurement": "kWh"}
    energy |= {"device_class": "energy", "state_class": "total_increasing"}
    energy |= {"scan_interval": 30}
    await empty_bus(rig, meter)
    sensors = [
        energy | {"name": "Import", "address": 0, "unique_id": "import"},
        energy | {"name": "Export", "address": 1},
    ]
    text = await start_core(rig, {"sensors": sensors})
    registry = er.async_get(hass)
    row = registry.async_update_entity(
        "sensor.import", new_entity_id="sensor.grid", name="Grid", icon="mdi:home"
    )
    await rig.wait(400)
    await use_one_kwh(rig, meter)

    form = await paste(rig, text)
    assert "The YAML hub still runs" in preview_of(form)
    form = await submit(rig, form)
    assert form["errors"] == {"base": "import_still_running"}
    assert not rig.entry.subentries
    assert not (folder / DOMAIN).exists()
    assert registry.async_get("sensor.grid").platform == "modbus"

    await remove_core(rig, folder)
    await finish(rig, form, settle=60)
    await use_one_kwh(rig, meter)
    ours = registry.async_get("sensor.grid")
    assert (ours.platform, ours.id, ours.name) == (DOMAIN, row.id, "Grid")
    assert {key: state[0] for key, state in states_of(hass, DOMAIN).items()} == {
        "sensor.grid": "502.0",
        "sensor.export": "702.0",
    }
    await async_wait_recording_done(hass)
    rows = await get_instance(hass).async_add_executor_job(
        statistics_during_period,
        *(hass, dt_util.utcnow() - timedelta(days=1), None),
        *({"sensor.grid", "sensor.export"}, "5minute", None, {"sum"}),
    )
    assert [each[-1]["sum"] for each in rows.values()] == pytest.approx([2, 2])


async def test_no_values_are_read_beside_a_hub_on_the_same_port(rig):
    await empty_bus(rig, RegisterDevice(1), RegisterDevice(2))
    await start_core(rig, {"sensors": [{"name": "Old", "address": 0}]})
    form = await paste(rig, "- {name: New, address: 0, slave: 2}")
    assert "No values could be read" in preview_of(form)
    assert {each.unit_id for each in rig.wire.log} == {1}
    await stop_core(rig)


async def test_a_code_that_is_neither_state_keeps_the_last(rig, hass, folder):
    device = RegisterDevice(holding={0: 1, 1: 7})
    await empty_bus(rig, device)
    switches = [{"name": f"S{at}", "address": at, "verify": {}} for at in (0, 1)]
    text = await start_core(rig, {"switches": switches})
    device.holding[0] = 7
    await rig.wait(20)
    states = states_of(hass, "modbus")
    assert sorted(state for state, *_ in states.values()) == ["off", "on"]
    await remove_core(rig, folder)
    await finish(rig, await paste(rig, text))
    assert states_of(hass, DOMAIN) == states
    await rig.reload()
    assert states_of(hass, DOMAIN) == states
    (profile,) = (folder / DOMAIN / "profiles").iterdir()
    profile.write_text(profile.read_text() + "maker: Edited\n")
    await hass.services.async_call(DOMAIN, "reload_profiles", blocking=True)
    await rig.wait(6)
    assert states_of(hass, DOMAIN) == states


@pytest.mark.parametrize("glitch", [0, 30000])
@pytest.mark.parametrize("options", [{}, {"unique_id": "e", "precision": 1}])
async def test_a_total_is_guarded_from_its_first_read(
    rig, hass, folder, glitch, options
):
    meter = RegisterDevice(holding={0: 200})
    await empty_bus(rig, meter)
    total = {"name": "Energy", "address": 0, "state_class": "total_increasing"}
    text = await start_core(rig, {"sensors": [total | options]})
    await remove_core(rig, folder)
    meter.holding[0] = glitch
    await finish(rig, await paste(rig, text), settle=40)
    assert hass.states.get("sensor.energy").state == "unknown"
    meter.holding[0] = 201
    await rig.wait(20)
    assert float(hass.states.get("sensor.energy").state) == 201
