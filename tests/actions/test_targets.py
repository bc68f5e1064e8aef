"""Targets: what the editor offers for each device, and what a target stands for."""

from unittest.mock import patch

from homeassistant.components import fan, light
from homeassistant.components.websocket_api import automation as editor
from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import (
    area_registry as ar,
    condition,
    device_registry as dr,
    entity_registry as er,
    label_registry as lr,
    trigger,
)
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.rs485_devices.const import DOMAIN
from simulator.mcd import Mcd
from simulator.mck107 import Mck107
from simulator.mk22 import Mk22
from simulator.om121 import Om121
from simulator.sdm630 import Sdm630
from simulator.uc3n import Uc3n
from tests.rig import fails_with

from .test_permissions import user_with

ANY_UNIT = {"read_coils", "write_coils", "problem", "read_registers", "write_registers"}
BUILT_IN = ANY_UNIT | {"export_settings", "import_settings", "set_communication"}
METER = {"about_to_trip", "tripped", "restored", "locked_out", "has_headroom"}


# The real function imports voice components, whose libraries are not installed.
@patch(
    "homeassistant.helpers.service._base_components",
    lambda: {"fan": fan, "light": light},
)
async def offered(hass, device_id):
    found = set()
    for lookup in (
        editor.async_get_triggers_for_target,
        editor.async_get_conditions_for_target,
        editor.async_get_services_for_target,
    ):
        found |= await lookup(hass, {"device_id": [device_id]}, True)
    return {name.partition(".")[2] for name in found if name.startswith(DOMAIN)}


def put_in_area(rig, *devices):
    area = ar.async_get(rig.hass).async_get_or_create("Shed")
    for device in devices:
        dr.async_get(rig.hass).async_update_device(
            rig.device_id(device), area_id=area.id
        )
    return {"area_id": area.id}


async def call(hass, action, target, **options):
    return await hass.services.async_call(
        DOMAIN, action, target=target, blocking=True, **options
    )


async def test_the_editor_offers_what_suits_each_device(rig, hass, own_config_dir):
    expected = {
        Om121(1): BUILT_IN | METER | {"set_power_limit", "clear_power_limit"},
        Mck107(2): BUILT_IN | {"stop", "get_fault_log"},
        Mcd(3): BUILT_IN | {"stop"},
        Mcd(4, model=3000): BUILT_IN | {"stop", "read_parameter", "write_parameter"},
        Mk22(5): BUILT_IN | {"capture_waveform"},
        Uc3n(6): BUILT_IN | {"stop"},
        Sdm630(7): ANY_UNIT | {"export_settings", "import_settings"},
    }
    power = "{name: P, address: 52, input_type: input, device_class: power}"
    rig.write_profile(f"sensors: [{power}]", "unit7")
    assert await async_setup_component(hass, "automation", {})
    await rig.start(*expected, baudrate=38400, settle=10)
    for device, names in expected.items():
        assert await offered(hass, rig.device_id(device)) == names
        assert rig.state("unit_address", device) == str(device.unit_id)
    bus = dr.async_get(hass).async_get(rig.device_id()).via_device_id
    assert await offered(hass, bus) == set()


async def test_stop_tries_every_motor(rig, hass):
    meter, starters = Om121(1), [Mcd(2), Mcd(3), Mcd(4)]
    await rig.start(meter, *starters)
    area = put_in_area(rig, meter, *starters)

    async def run_all():
        for starter in starters:
            await rig.set("motor", True, starter)
        await rig.wait(20)

    async def motors():
        await rig.wait(20)
        return [rig.state("motor", starter) for starter in starters]

    await run_all()
    allowed = user_with(hass, device_ids={rig.device_id(starters[0]): True})
    with pytest.raises(Unauthorized):
        await call(hass, "stop", area, context=Context(user_id=allowed))
    assert await motors() == ["on"] * 3
    with fails_with("unknown_target"):
        await call(hass, "stop", area | {"entity_id": "switch.misspelt"})
    assert await motors() == ["off"] * 3

    await run_all()
    starters[0].powered = starters[1].powered = False
    with fails_with("several_failed") as caught:
        await call(hass, "stop", area)
    assert all(f"mcd {unit}" in str(caught.value).lower() for unit in (2, 3))
    assert (await motors())[2] == "off"


async def test_what_a_target_stands_for(rig, hass):
    first, second, starter = Om121(1), Om121(2), Mcd(3)
    await rig.start(first, second, starter)
    label = lr.async_get(hass).async_create("Mains").label_id
    voltage = rig.entity_id("voltage", second)
    er.async_get(hass).async_update_entity(voltage, labels={label})
    for limit, target in enumerate(({"label_id": label}, {"entity_id": voltage}), 3000):
        await call(hass, "set_power_limit", target, service_data={"limit": limit})
        assert (first.ram[107], second.ram[107]) == (5700, limit)
    for key, target in (
        ("empty_target", {}),
        ("empty_target", put_in_area(rig, starter)),
        ("unknown_target", {"area_id": "nowhere"}),
        ("other_model", {"entity_id": rig.entity_id("motor", starter)}),
    ):
        with fails_with(key):
            await call(hass, "clear_power_limit", target)
        config = {"condition": f"{DOMAIN}.has_headroom", "options": {"power": 1}}
        with fails_with(key):
            await condition.async_validate_condition_config(
                hass, config | {"target": target}
            )
    with fails_with("empty_target"):
        await trigger.async_validate_trigger_config(
            hass, [{"platform": f"{DOMAIN}.tripped", "target": put_in_area(rig)}]
        )
    with fails_with("several_targets"):
        area = put_in_area(rig, first)
        await call(hass, "export_settings", area, return_response=True)


async def test_triggers_and_conditions_follow_their_area(rig, hass):
    inside, joining, outside = meters = Om121(1), Om121(2), Om121(3)
    await rig.start(*meters)
    area, calls = put_in_area(rig, inside), async_mock_service(hass, "test", "note")
    automation = {
        "triggers": {"trigger": f"{DOMAIN}.tripped", "target": area},
        "actions": {"action": "test.note", "data": {"id": "{{ trigger.device_id }}"}},
    }
    assert await async_setup_component(hass, "automation", {"automation": automation})
    config = {"condition": f"{DOMAIN}.has_headroom", "options": {"power": 1}}
    has_room = await condition.async_from_config(
        hass,
        await condition.async_validate_condition_config(
            hass, config | {"target": area}
        ),
    )
    put_in_area(rig, joining)
    assert has_room.async_check()
    for meter in (joining, outside):
        meter.ram.update({106: 2, 107: 100})
    await rig.wait(10)
    assert {each.data["id"] for each in calls} == {rig.device_id(joining)}
    assert outside.trips > 0
    assert not has_room.async_check()


async def test_disabled_devices_in_an_area_are_passed_over(rig, hass):
    meter, spare, starter, idle = devices = Om121(1), Om121(2), Mcd(3), Mcd(4)
    await rig.start(*devices)
    area = put_in_area(rig, *devices)
    config = {"condition": f"{DOMAIN}.has_headroom", "options": {"power": 1}}
    config = await condition.async_validate_condition_config(
        hass, config | {"target": area}
    )
    has_room = await condition.async_from_config(hass, config)
    for device in (spare, idle):
        await rig.disable(rig.device_id(device))

    await call(hass, "set_power_limit", area, service_data={"limit": 9000})
    assert (meter.ram[107], spare.ram[107]) == (9000, 5700)
    await rig.wait(2)
    assert has_room.async_check()
    with fails_with("device_disabled"):
        await call(hass, "stop", area)
    assert rig.state("motor", starter) == "off"

    for device in (meter, starter):
        await rig.disable(rig.device_id(device))
    with fails_with("only_disabled_targets") as caught:
        await call(hass, "set_power_limit", area, service_data={"limit": 9000})
    assert "om121 1, om121 2" in str(caught.value)
    assert not has_room.async_check()
    # The automation must load, to work again once a meter is enabled.
    assert await condition.async_validate_condition_config(hass, config)
