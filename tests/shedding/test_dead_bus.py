"""The repair of a dead bus names the loads that wait for it."""

from homeassistant.helpers import issue_registry as ir

from custom_components.rs485_devices.const import DOMAIN


async def test_held_loads_are_named_also_while_set_up_is_retried(house, rig, hass):
    def loads_named():
        issue_id = f"bus_no_answer_{rig.entry.entry_id}"
        issue = ir.async_get(hass).async_get_issue(DOMAIN, issue_id)
        return issue.translation_placeholders["loads"]

    await house.submit()
    await house.draw(1500, 5)
    await rig.hang_up()
    await rig.wait(85)
    assert loads_named() == "heater"
    await rig.unload()
    await hass.config_entries.async_setup(rig.entry.entry_id)
    await rig.wait(85)
    assert loads_named() == "heater"
