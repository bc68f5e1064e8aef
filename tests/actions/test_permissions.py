"""Every action asks for the permission that the device's entities would."""

from homeassistant.auth.models import Group
from homeassistant.auth.permissions import PermissionLookup
from homeassistant.core import Context
from homeassistant.exceptions import HomeAssistantError, Unauthorized, UnknownUser
from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest
from pytest_homeassistant_custom_component.common import MockUser

from custom_components.rs485_devices.actions import ACTIONS
from tests.backup.devices import factory_fresh

# The model that each action is tried on, what it needs, and its fields.
CALLS = {
    "stop": ("mcd", "control", {}),
    "set_power_limit": ("om121", "control", {"limit": 3000}),
    "clear_power_limit": ("om121", "control", {}),
    "capture_waveform": ("mk22", "control", {}),
    "get_fault_log": ("mck107", "read", {}),
    "export_settings": ("om121", "read", {}),
    "import_settings": ("om121", "admin", {"backup": "{}"}),
    "set_communication": ("mcd", "admin", {}),
    "read_parameter": ("mcd", "admin", {"parameter": 3}),
    "write_parameter": ("mcd", "admin", {"parameter": 3, "value": 300}),
    "read_registers": ("mcd", "admin", {"address": 2}),
    "read_coils": ("mcd", "admin", {"address": 2}),
    "write_coils": ("mcd", "admin", {"address": 1, "values": [True]}),
    "write_registers": ("mcd", "admin", {"address": 1, "values": [2]}),
}


def user_with(hass, **entities):
    group = Group(name="Some", policy={"entities": entities})
    user = MockUser(groups=[group]).add_to_hass(hass)
    user.perm_lookup = PermissionLookup(er.async_get(hass), dr.async_get(hass))
    return user.id


async def is_let_through(rig, user_id, name, device):
    services, written = rig.hass.services, rig.written()
    try:
        await services.async_call(
            "rs485_devices",
            name,
            {"device_id": rig.device_id(device), **CALLS[name][2]},
            blocking=True,
            context=Context(user_id=user_id),
            return_response=services.supports_response("rs485_devices", name) != "none",
        )
    except UnknownUser:
        raise
    except Unauthorized:
        assert rig.written() == written
        return False
    except HomeAssistantError as err:
        assert err.translation_domain == "rs485_devices"  # noqa: PT017
    return True


def test_every_action_is_tried():
    assert CALLS.keys() == {action.name for action in ACTIONS}


@pytest.mark.parametrize("model", ["om121", "mck107", "mcd", "mk22"])
async def test_who_may_call_what(
    rig, hass, hass_read_only_user, hass_admin_user, model
):
    device = factory_fresh(model, 1)
    await rig.start(device)
    own = rig.device_id()
    reading, everything = {"read": True}, {"read": True, "control": True}
    users = {
        user_with(hass, device_ids={"another": everything}): (),
        hass_read_only_user.id: ("read",),
        user_with(hass, device_ids={own: reading, "another": everything}): ("read",),
        user_with(hass, device_ids={own: everything}): ("read", "control"),
        hass_admin_user.id: ("read", "control", "admin"),
        None: ("read", "control", "admin"),
    }
    for user_id, rights in users.items():
        for name, (its_model, need, _) in CALLS.items():
            if its_model == model:
                passed = await is_let_through(rig, user_id, name, device)
                assert passed == (need in rights), (name, rights)


async def test_one_entity_gives_no_more_than_it_does_itself(rig, hass):
    meter, starter = factory_fresh("om121", 1), factory_fresh("mcd", 2)
    await rig.start(meter, starter)
    entities = rig.entity_id("voltage", meter), rig.entity_id("motor", starter)
    user_id = user_with(hass, entity_ids=dict.fromkeys(entities, True))
    assert await is_let_through(rig, user_id, "stop", starter)
    assert not await is_let_through(rig, user_id, "set_power_limit", meter)
    with pytest.raises(UnknownUser):
        await is_let_through(rig, "deleted", "stop", starter)


async def test_only_an_administrator_installs_blueprints(
    rig, hass, own_config_dir, hass_admin_user
):
    await rig.start(settle=1)
    (button,) = hass.states.async_entity_ids("button")

    async def press(user_id):
        await hass.services.async_call(
            "button", "press", {"entity_id": button}, True, Context(user_id=user_id)
        )

    with pytest.raises(Unauthorized):
        await press(user_with(hass, all={"control": True, "read": True}))
    assert not (own_config_dir / "blueprints").exists()
    await press(hass_admin_user.id)
    assert (own_config_dir / "blueprints").exists()
