from itertools import permutations

from homeassistant.const import STATE_UNAVAILABLE
from homeassistant.helpers.entity_platform import async_get_platforms
import pytest

from custom_components.rs485_devices.devices import MODELS
from simulator.demo.plant import build_plant
from simulator.models import MODELS as SIMULATED
from tests.rig import complaints


async def test_steady_state_has_no_refusal_no_write_and_no_gap(rig, shared, caplog):
    plant = build_plant()
    await rig.start(*(unit.device for unit in plant), shared=shared, settle=30)
    rig.wire.log.clear()
    await rig.wait(130)

    assert {entry.unit_id for entry in rig.wire.log} == {1, 2, 3, 4, 247}
    assert all(entry.answered for entry in rig.wire.log)
    assert rig.wire.refusals == rig.wire.writes == []
    assert STATE_UNAVAILABLE not in {s.state for s in rig.hass.states.async_all()}
    assert complaints(caplog) == []


async def test_every_entity_enabled_still_has_no_refusal(rig, all_entities):
    await rig.start(*(unit.device for unit in build_plant()), settle=60)
    rig.wire.log.clear()
    await rig.wait(130)

    assert len(rig.wire.log) > 1000
    assert rig.wire.refusals == rig.wire.writes == []


@pytest.mark.parametrize(("real", "chosen"), list(permutations(MODELS, 2)))
async def test_no_model_passes_for_another(rig, real, chosen):
    await rig.start(SIMULATED[real](1), config={"model": chosen})

    shown = {key: rig.state(key) for key, e in rig.entities().items() if not e.disabled}
    assert shown.pop("online") == "off"
    assert set(shown.values()) == {STATE_UNAVAILABLE}
    assert rig.wire.writes == []


async def test_a_device_that_comes_back_keeps_its_entity_objects(rig, hass):
    devices = [unit.device for unit in build_plant()]
    await rig.start(*devices, settle=10)
    platforms = async_get_platforms(hass, "rs485_devices")
    before = {key: e for p in platforms for key, e in p.entities.items()}
    for is_out in (True, False):
        rig.wire.cable_pulled = is_out
        await rig.wait(25)
    assert rig.state("online", devices[-1]) == "on"
    assert {key: e for p in platforms for key, e in p.entities.items()} == before
