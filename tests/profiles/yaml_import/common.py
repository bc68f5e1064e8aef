"""Ways through the import, and Home Assistant's own Modbus on the simulated bus."""

from homeassistant.data_entry_flow import FlowResultType
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry
import yaml

from custom_components.rs485_devices.const import DOMAIN


async def empty_bus(rig, *devices, **serve):
    """Serve devices, and set up a bus that has none of them yet."""
    data = await rig.serve(*devices, **serve)
    rig.entry = MockConfigEntry(domain=DOMAIN, title="Bus", data=data)
    rig.entry.add_to_hass(rig.hass)
    await rig.boot(settle=0)


async def paste(rig, text):
    flows = rig.hass.config_entries.subentries
    menu = await flows.async_init(
        (rig.entry.entry_id, "device"), context={"source": "user"}
    )
    form = await submit(rig, menu, next_step_id="import_yaml")
    return await submit(rig, form, yaml=text)


async def submit(rig, form, **fields):
    flows = rig.hass.config_entries.subentries
    return await flows.async_configure(form["flow_id"], fields)


async def finish(rig, form, settle=6, **fields):
    result = await submit(rig, form, **fields)
    assert result["type"] is FlowResultType.CREATE_ENTRY, result
    await rig.wait(settle)


def preview_of(form):
    return form["description_placeholders"]["preview"]


async def start_core(rig, lists):
    """Run a YAML hub with these entity lists on the rig's wire; return its YAML."""
    hub = {"name": "old", "type": "rtuovertcp", "host": "127.0.0.1"}
    text = yaml.safe_dump(
        {"modbus": [hub | {"port": rig.server.port} | lists]}, sort_keys=False
    )
    assert await async_setup_component(rig.hass, "modbus", yaml.safe_load(text))
    await rig.wait(12)
    return text


async def stop_core(rig):
    """End the hub's polls; a reload alone can leave a timer of theirs behind."""
    await rig.hass.services.async_call("modbus", "stop", {"hub": "old"}, blocking=True)


async def remove_core(rig, folder):
    """Do as the preview says: take the hub out of the configuration, and reload."""
    (folder / "configuration.yaml").write_text("homeassistant:\n")
    await rig.hass.services.async_call("modbus", "reload", blocking=True)
    await rig.wait(1)
