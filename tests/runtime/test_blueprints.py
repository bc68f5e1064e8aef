"""The button that installs the blueprints."""

from hashlib import sha256

from homeassistant.setup import async_setup_component
import pytest

from custom_components.rs485_devices.runtime import blueprints
from simulator.om121 import Om121
from tests.rig import fails_with

SHIPPED = {file.name: file.read_bytes() for file in blueprints.SHIPPED.glob("*.yaml")}


@pytest.fixture
def folder(own_config_dir):
    return own_config_dir / "blueprints" / "automation" / "rs485_devices"


async def press(hass):
    button = {"entity_id": "button.bus_install_blueprints"}
    await hass.services.async_call("button", "press", button, blocking=True)


def test_each_version_is_listed_as_released():
    lines = {f"{sha256(text).hexdigest()}  {name}" for name, text in SHIPPED.items()}
    assert len(lines) == 3
    assert lines <= set(blueprints.RELEASED.read_text().splitlines())


async def test_an_older_one_is_updated_and_an_edited_one_kept(
    rig, hass, folder, monkeypatch, own_config_dir
):
    await rig.start(Om121())
    await press(hass)
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == SHIPPED

    older = SHIPPED["notify_on_fault.yaml"] + b"trace: {stored_traces: 1}\n"
    listing = own_config_dir / "released"
    listing.write_text(f"{sha256(older).hexdigest()}  notify_on_fault.yaml")
    monkeypatch.setattr(blueprints, "RELEASED", listing)
    (folder / "notify_on_fault.yaml").write_bytes(older.replace(b"\n", b"\r\n"))
    edited = SHIPPED["limit_by_schedule.yaml"] + b"# Mine\n"
    (folder / "limit_by_schedule.yaml").write_bytes(edited)
    (own_config_dir / "configuration.yaml").touch()
    assert await async_setup_component(hass, "automation", {})
    reloads = []
    hass.bus.async_listen("automation_reloaded", reloads.append)
    with fails_with("blueprints_edited") as caught:
        await press(hass)
    await hass.async_block_till_done()
    assert caught.value.translation_placeholders == {"files": "limit_by_schedule.yaml"}
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == SHIPPED | {
        "limit_by_schedule.yaml": edited
    }
    assert len(reloads) == 1


async def test_a_folder_that_cannot_be_written(rig, hass, own_config_dir):
    (own_config_dir / "blueprints").write_text("a file in the way")
    await rig.start(Om121())
    with fails_with("blueprints_not_written"):
        await press(hass)
