"""The user's own `modbus:` block is no concern of ours."""

from homeassistant.setup import async_setup_component
import pytest

from simulator.om121 import Om121

HUB = {"name": "old", "type": "tcp", "host": "127.0.0.1", "port": 502}


@pytest.mark.parametrize("hub", [HUB, {"type": "pigeon"}], ids=["empty", "invalid"])
async def test_a_faulty_block_does_not_stop_a_bus(rig, hass, shared, hub):
    # Home Assistant 2026.10 fails us too if `modbus` is still starting when we begin.
    assert not await async_setup_component(hass, "modbus", {"modbus": [hub]})
    await rig.start(Om121(), shared=shared, settle=2)
    assert rig.state("status") == "normal"


async def test_modbus_is_loaded_for_a_shared_bus_alone(rig, hass, shared):
    await rig.start(Om121(), shared=shared, settle=2)
    assert ("modbus" in hass.config.components) is shared
