"""What Home Assistant shows of a profile's entities, and does with them."""

from homeassistant.core import State
from homeassistant.helpers import entity_registry as er, issue_registry as ir
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import mock_restore_cache

from custom_components.rs485_devices.const import DOMAIN
from custom_components.rs485_devices.diagnostics import (
    async_get_config_entry_diagnostics,
)
from simulator.register_device import RegisterDevice
from simulator.sdm630 import Sdm630
from tests.rig import complaints, fails_with

pytestmark = pytest.mark.usefixtures("own_config_dir")

UNIT = """version: 1
model: Air unit
scan_interval: 2
sensors:
  - {name: Air, unique_id: t1, address: 0, scale: 0.1, precision: 2,
     unit_of_measurement: °C, device_class: temperature}
  - {name: "{name} <b>", address: 1, nan_value: "0x7FFF"}
  - {name: Serial, address: 2, data_type: string, count: 1}
  - {name: Step, address: 3, map: {0: Idle, 1: Busy}}
binary_sensors:
  - {name: Filter, address: 0, input_type: discrete_input, device_class: problem}
switches:
  - {name: Heater, address: 0, write_type: coil}
lights:
  - {name: Lamp, address: 1, write_type: coil, verify: {}}
fans:
  - {name: Blower, address: 4, command_on: 5, verify: {}}
numbers:
  - {name: Target, address: 5, scale: 0.1, min_value: 5, max_value: 30}
selects:
  - {name: Mode, address: 6, map: {0: Eco, 2: Boost}}
buttons:
  - {name: Reset, address: 7, command: 9}
"""


@pytest.fixture
def unit(rig, own_config_dir):
    rig.write_profile(UNIT)
    return RegisterDevice(
        holding={0: 215, 1: 0x7FFF, 2: 0x4142, 3: 1, 4: 0, 5: 200, 6: 0, 7: 0},
        coils={0: False, 1: False},
        discrete_inputs={0: True},
        holes="refuse",
    )


async def test_every_kind_is_shown_and_written(rig, unit, caplog):
    await rig.start(unit, settle=2)
    assert {key: rig.state(key) for key in rig.entities()} == {
        "online": "on",
        "unit_address": "1",
        "sensor_t1": "21.50",
        "sensor_name_b": "unknown",
        "sensor_serial": "AB",
        "sensor_step": "Busy",
        "binary_sensor_filter": "on",
        "switch_heater": "off",
        "light_lamp": "off",
        "fan_blower": "off",
        "number_target": "20.0",
        "select_mode": "Eco",
        "button_reset": "unknown",
    }
    assert rig.get("sensor_name_b").name == "unit1 1 {name} <b>"
    assert rig.written() == []
    toggles = ("switch_heater", "light_lamp", "fan_blower")
    for key in toggles:
        await rig.set(key, True)
    await rig.set("number_target", 22.5)
    await rig.set("select_mode", "Boost")
    await rig.call("press", "button_reset")
    assert unit.coils == {0: True, 1: True}
    assert [unit.holding[address] for address in range(4, 8)] == [5, 225, 2, 9]
    assert [rig.state(key) for key in toggles] == ["on"] * 3
    assumed = [key for key in toggles if "assumed_state" in rig.get(key).attributes]
    assert assumed == ["switch_heater"]
    await rig.set("fan_blower", False)
    assert (unit.holding[4], rig.state("fan_blower")) == (0, "off")

    rig.wire.log.clear()
    await rig.reopen(settle=2)
    assert (rig.state("switch_heater"), rig.written()) == ("on", [])
    assert complaints(caplog) == []


async def test_an_interval_that_the_user_wrote_shows_every_reading(rig, unit):
    await rig.start(unit, settle=2)
    unit.holding[0] = 216
    await rig.wait(4)
    assert rig.state("sensor_t1") == "21.60"


async def test_drift_is_published_calmly_unless_asked_for(rig, hass):
    await async_setup_component(hass, "homeassistant", {})
    await rig.start(meter := Sdm630(), settle=2)
    meter.frequency = 49.9
    await rig.wait(12)
    assert rig.state("sensor_frequency") == "50.00"
    target = {"entity_id": rig.entity_id("sensor_frequency")}
    await hass.services.async_call("homeassistant", "update_entity", target)
    await rig.wait(1)
    assert rig.state("sensor_frequency") == "49.90"
    meter.frequency = 45
    await rig.wait(11)
    assert rig.state("sensor_frequency") == "45.00"


async def test_coils_by_number(rig, unit):
    unit.discrete_inputs, unit.holes = {1: True}, "zero"
    await rig.start(unit, settle=2)
    await rig.act("write_coils", address=20, values="on")
    await rig.act("write_coils", address=21, values=[False, True])
    await rig.act("write_coils", address=23, values=1, function_15=True)
    assert [write.function for write in rig.wire.writes] == [5, 15, 15]
    assert await rig.act("read_coils", address=20, count=4) == {
        "address": 20,
        "values": [True, False, True, True],
    }
    inputs = await rig.act("read_coils", address=0, count=2, discrete_inputs=True)
    assert inputs["values"] == [False, True]


async def test_backups_raw_access_and_diagnostics(rig, hass, unit):
    await rig.start(unit, settle=2)
    backup = await rig.act("export_settings")
    assert backup["settings"] == {"number_target": 20, "select_mode": "Eco"}
    await rig.act("write_registers", address=5, values=[100, 2])
    await rig.act("import_settings", backup=backup)
    assert (await rig.act("read_registers", address=5, count=2))["values"] == [200, 0]
    (report,) = (await async_get_config_entry_diagnostics(hass, rig.entry))["devices"]
    assert report["config"]["model"] == "custom:unit1"
    assert report["registers"]
    with fails_with("set_on_the_device"):
        await rig.act("set_communication", unit_id=5)


async def test_a_bad_address_is_named_until_it_answers(rig, hass, unit):
    del unit.holding[3]
    await rig.start(unit, settle=10)
    issues = ir.async_get(hass)
    repair = issues.async_get_issue(DOMAIN, "unit1_bad_addresses")
    assert repair.translation_placeholders["entities"] == "- `Step`: holding 3"
    assert rig.state("sensor_step") == "unavailable"
    assert rig.state("sensor_serial") == "AB"
    unit.holding[3] = 0
    await rig.wait(65)
    assert rig.state("sensor_step") == "Idle"
    assert issues.async_get_issue(DOMAIN, "unit1_bad_addresses") is None


async def test_yaml_entities_carry_on(rig, hass, unit):
    registry = er.async_get(hass)
    row = registry.async_get_or_create(
        "sensor", "modbus", "t1", suggested_object_id="renamed"
    )
    mock_restore_cache(hass, [State("switch.heater", "on")])
    await rig.start(unit, settle=2, config={"from_yaml": {"sensor_t1": "t1"}})
    assert rig.entities()["sensor_t1"].id == row.id
    assert rig.entities()["sensor_t1"].device_id == rig.device_id()
    assert (rig.state("switch_heater"), rig.written()) == ("on", [])

    await rig.set("switch_heater", False)
    form = await rig.entry.start_subentry_reconfigure_flow(hass, "unit1")
    await hass.config_entries.subentries.async_configure(
        form["flow_id"], {"name": "Attic", "silence": 5}
    )
    await rig.wait(2)
    shown = [rig.get(key) for key in ("sensor_t1", "switch_heater")]
    assert [(each.entity_id, each.name, each.state) for each in shown] == [
        ("sensor.renamed", "Air", "21.50"),
        ("switch.heater", "Heater", "off"),
    ]
