"""Where profiles come from, and what a missing or broken one costs."""

from pathlib import Path
from unittest.mock import patch

from homeassistant.core import Context
from homeassistant.data_entry_flow import InvalidData
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import issue_registry as ir
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.rs485_devices.const import DOMAIN
from custom_components.rs485_devices.runtime.profiles import async_get_library
from simulator.register_device import RegisterDevice
from simulator.sdm630 import Sdm630
from tests.rig import fails_with

pytestmark = pytest.mark.usefixtures("own_config_dir")

PROBE = """version: 1
model: Probe
sensors:
  - name: Level
    address: 0
"""


def repairs(hass):
    issues = ir.async_get(hass).issues.values()
    return {i.translation_key: i.translation_placeholders for i in issues}


async def reload_profiles(rig, **call):
    await rig.hass.services.async_call(DOMAIN, "reload_profiles", blocking=True, **call)
    await rig.wait(2)


async def open_form(rig):
    flows = rig.hass.config_entries.subentries
    menu = await flows.async_init(
        (rig.entry.entry_id, "device"), context={"source": "user"}
    )
    return await flows.async_configure(menu["flow_id"], {"next_step_id": "manual"})


async def submit(rig, form, **fields):
    flows = rig.hass.config_entries.subentries
    result = await flows.async_configure(form["flow_id"], fields)
    await rig.wait(2)
    return result


async def reconfigure(rig):
    return await rig.entry.start_subentry_reconfigure_flow(rig.hass, rig.subentry_id())


@pytest.fixture
async def probes(rig, own_config_dir):
    first, second = (RegisterDevice(unit, holding={0: 7}) for unit in (1, 2))
    rig.write_profile(PROBE, "unit1")
    rig.write_profile(PROBE, "unit2")
    await rig.start(first, second, settle=2)
    return first, second


async def test_a_reload_restarts_only_what_changed(rig, probes):
    first, second = probes
    untouched = rig.record("sensor_level", second)
    rig.write_profile(PROBE + "    scale: 10\n", "unit1")
    rig.write_profile("# Only a comment\n" + PROBE, "unit2")
    await open_form(rig)
    await rig.wait(2)
    assert rig.state("sensor_level", first) == "7"
    await reload_profiles(rig)
    assert rig.state("sensor_level", first) == "70"
    assert untouched == []


async def test_a_bus_takes_up_an_edit_only_when_it_is_set_up_itself(rig, hass, probes):
    rig.write_profile(PROBE + "    scale: 10\n", "unit1")
    other = MockConfigEntry(domain=DOMAIN, data=rig.entry.data)
    other.add_to_hass(hass)
    await hass.config_entries.async_setup(other.entry_id)
    await hass.config_entries.async_remove(other.entry_id)
    await rig.wait(2)
    assert rig.state("sensor_level", probes[0]) == "7"
    await rig.reload(settle=2)
    assert rig.state("sensor_level", probes[0]) == "70"


async def test_an_unreadable_file_is_named(rig, hass):
    rig.write_profile(PROBE)
    denied = PermissionError(13, "Permission denied")
    await rig.start(settle=0)
    with patch.object(Path, "open", side_effect=denied):  # Root could read any file.
        await async_get_library(hass).async_reload()
    assert "Permission denied" in repairs(hass)["profile_broken"]["cause"]


async def test_only_an_administrator_reloads(rig, probes, hass_read_only_user):
    with pytest.raises(Unauthorized):
        await reload_profiles(rig, context=Context(user_id=hass_read_only_user.id))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("data_type: int7", "data_type: int7"),
        ("device_class: wetness", "device_class: wetness"),
        ("device_class: timestamp", "device_class: timestamp"),
        ("device_class: enum;unit_of_measurement: V", "unit_of_measurement: V"),
        ("data_type: string;count: 2;unit_of_measurement: V", "data_type: string"),
        ("state_class: measurement_angle;unit_of_measurement: V", "°"),
    ],
)
async def test_a_mistake_is_named_even_in_an_unused_file(rig, hass, lines, cause):
    rig.write_profile(PROBE + "".join(f"    {each}\n" for each in lines.split(";")))
    await rig.start(settle=0)
    repair = repairs(hass)["profile_broken"]
    assert repair["file"] == "unit1.yaml"
    assert repair["cause"].startswith(("Line 4 (Level): ", "Line 6 (Level): "))
    assert cause in repair["cause"]


@pytest.mark.parametrize("fault", ["profile_missing", "profile_broken"])
async def test_an_unusable_profile_costs_only_its_device(rig, hass, probes, fault):
    first, second = probes
    path = rig.write_profile("sensors: [", "unit1")
    if fault == "profile_missing":
        path.unlink()
    for take_up in (lambda: reload_profiles(rig), lambda: rig.reload(settle=2)):
        await take_up()
        assert rig.state("sensor_level", first) == "unavailable"
        assert rig.state("sensor_level", second) == "7"
        assert repairs(hass)[fault]["devices"] == "unit1 1"
    with fails_with("profile_unusable"):
        await rig.act("export_settings", first)
    assert (await reconfigure(rig))["reason"] == "profile_unusable"

    rig.write_profile(PROBE, "unit1")
    await reload_profiles(rig)
    assert rig.state("sensor_level", first) == "7"
    assert repairs(hass) == {}


async def test_deleting_the_device_ends_the_repair(rig, hass):
    await rig.start(RegisterDevice(1), settle=0)
    assert repairs(hass).keys() == {"profile_missing"}
    hass.config_entries.async_remove_subentry(rig.entry, "unit1")
    assert repairs(hass) == {}


async def test_new_files_are_offered_and_shadow_nothing(rig):
    await rig.start(settle=0)
    rig.wire.devices.append(Sdm630(6))
    rig.write_profile(PROBE, "om121")
    form = await open_form(rig)
    options = form["data_schema"].schema["model"].config["options"]
    labels = {each["value"]: each["label"] for each in options}
    assert labels["om121"] == "OM-121"
    assert labels["custom:om121"] == "Probe · om121.yaml"
    assert labels["profile:eastron_sdm630"] == "Eastron SDM630 · untested on hardware"
    with pytest.raises(InvalidData):
        await submit(rig, form, model="profile:eastron_sdm630", unit_id=255)
    await submit(rig, form, model="profile:eastron_sdm630", unit_id=6)
    assert rig.state("sensor_voltage_l1") == "230.1"
    assert rig.entity_id("sensor_voltage_l1") == "sensor.sdm630_voltage_l1"


async def test_unit_255_on_modbus_tcp(rig):
    await rig.start(settle=0, framing="modbus_tcp")
    rig.wire.devices.append(RegisterDevice(255, holding={0: 7}))
    path = rig.write_profile(PROBE)
    form = await open_form(rig)
    refused = await submit(rig, form, model="om121", unit_id=255)
    assert refused["errors"] == {"unit_id": "no_such_unit"}
    path.unlink()
    refused = await submit(rig, form, model="custom:unit1", unit_id=255)
    assert refused["errors"] == {"base": "profile_unusable"}
    rig.write_profile(PROBE)
    await submit(rig, await open_form(rig), model="custom:unit1", unit_id=255)
    assert rig.state("sensor_level") == "7"


async def test_a_saved_profile_chooses_no_path_and_overwrites_nothing(rig, hass):
    library = async_get_library(hass)
    titles = ("../../Pump", "pump", "/", "x" * 500)
    names = [await library.async_save(title, PROBE) for title in titles]
    assert names[:2] == ["custom:pump", "custom:pump_2"]
    assert set(names) <= library.models.keys()
    assert {library.files[name].path.parent for name in names} == {library.folder}


async def test_what_was_guessed_is_shown_until_the_file_is_mended(rig, hass, probes):
    text = PROBE + "    unit_of_measurement: °C\n    slave: 1\n"
    rig.write_profile("").write_bytes(text.encode("cp1252"))
    await reload_profiles(rig)
    page, unit = repairs(hass)["profile_notes"]["notes"].splitlines()
    assert page.startswith("- Line 6: the file is not UTF-8")
    assert unit.startswith("- Line 7 (Level): `slave: 1` is ignored")
    assert rig.state("sensor_level", probes[0]) == "7"
    rig.write_profile(text.removesuffix("    slave: 1\n"))
    await reload_profiles(rig)
    assert repairs(hass) == {}


async def test_a_total_whose_scale_is_corrected_shows_at_once(rig):
    total = PROBE + "    state_class: total_increasing\n"
    rig.write_profile(total + "    scale: 0.001\n")
    await rig.start(RegisterDevice(holding={0: 23000}), settle=2)
    assert rig.state("sensor_level") == "23"
    rig.write_profile(total)
    await reload_profiles(rig)
    assert rig.state("sensor_level") == "23000"
