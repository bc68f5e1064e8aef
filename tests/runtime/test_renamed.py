"""A device that its user has renamed goes by that name."""

from homeassistant.helpers import device_registry as dr, issue_registry as ir

from custom_components.rs485_devices.const import DOMAIN
from simulator.mk22 import Mk22
from simulator.om121 import Om121
from tests.rig import fails_with


def rename(rig, name):
    dr.async_get(rig.hass).async_update_device(rig.device_id(), name_by_user=name)


async def test_errors(rig):
    await rig.start(Om121(), settle=3)

    async def name_in(key, action, **fields):
        with fails_with(key) as caught:
            await rig.act(action, **fields)
        return caught.value.translation_placeholders["name"]

    rename(rig, "Mains")
    assert await name_in("invalid_value", "set_power_limit", limit=99_000) == "Mains"
    assert await name_in("other_model", "get_fault_log") == "Mains"
    await rig.disable(rig.device_id())
    assert await name_in("device_disabled", "clear_power_limit") == "Mains"
    rename(rig, None)
    assert await name_in("device_disabled", "clear_power_limit") == "om121 1"


async def test_repairs_that_are_already_raised(rig, hass):
    def names():
        return {
            issue.translation_key: issue.translation_placeholders["name"]
            for issue in ir.async_get(hass).issues.values()
            if issue.domain == DOMAIN
        }

    module = Mk22(1)
    module.blocked = True
    await rig.start(module)
    assert names() == {"protection_blocked": "mk22 1"}
    rename(rig, "Turbine")
    await rig.wait(5)
    assert names() == {"protection_blocked": "Turbine"}


async def test_the_repair_of_a_bus(rig, hass):
    meter = Om121()
    meter.powered = False
    await rig.start(meter)
    registry, entry_id = dr.async_get(hass), rig.entry.entry_id
    bus = registry.async_get_device_by_identifier((DOMAIN, entry_id), entry_id)
    registry.async_update_device(bus.id, name_by_user="Cellar")
    await rig.wait(100)
    issue = ir.async_get(hass).async_get_issue(DOMAIN, f"bus_no_answer_{entry_id}")
    assert issue.translation_placeholders["name"] == "Cellar"
