"""Turns Home Assistant's entities off, and back to how they were."""

from homeassistant.const import (
    ATTR_ENTITY_ID,
    SERVICE_TURN_OFF,
    SERVICE_TURN_ON,
    STATE_OFF,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
)
from homeassistant.core import Context, HomeAssistant, State, split_entity_id

LOAD_DOMAINS = [
    "climate",
    "fan",
    "humidifier",
    "input_boolean",
    "light",
    "media_player",
    "remote",
    "switch",
    "water_heater",
]
# Merely turning these on would let them choose a mode themselves.
MODE_ACTIONS = {
    "climate": ("set_hvac_mode", "hvac_mode"),
    "water_heater": ("set_operation_mode", "operation_mode"),
}


def is_on(state: State | None) -> bool | None:
    """Return whether a load is on, in whatever mode, if that is known."""
    if state is None or state.state in (STATE_UNAVAILABLE, STATE_UNKNOWN):
        return None
    return state.state != STATE_OFF


def running_members(hass: HomeAssistant, entity_id: str) -> dict[str, str]:
    """Return the states of a group's members that are on, if only some of them are."""
    domain = split_entity_id(entity_id)[0]
    seen, waiting, members = set(), [entity_id], []
    while waiting:
        if (name := waiting.pop()) in seen or not (state := hass.states.get(name)):
            continue
        seen.add(name)
        inner = state.attributes.get(ATTR_ENTITY_ID)
        if isinstance(inner, list | tuple | set):
            waiting += [each for each in inner if str(each).startswith(f"{domain}.")]
        else:
            members.append(state)
    running = {state.entity_id: state.state for state in members if is_on(state)}
    return running if len(running) < len(members) else {}


async def async_switch(
    hass: HomeAssistant, entity_id: str, state: str, context: Context
) -> None:
    """Bring a load to "off", or to the state that it had while it was on."""
    domain = split_entity_id(entity_id)[0]
    action, data = SERVICE_TURN_OFF if state == STATE_OFF else SERVICE_TURN_ON, {}
    if domain in MODE_ACTIONS:
        action, field = MODE_ACTIONS[domain]
        data = {field: state}
    await hass.services.async_call(
        domain, action, {ATTR_ENTITY_ID: entity_id, **data}, True, context
    )


def is_request_for_off(action: str, data: dict[str, object]) -> bool:
    """Return whether an action call turns its targets off."""
    return action == SERVICE_TURN_OFF or any(
        action == name and data.get(field) == STATE_OFF
        for name, field in MODE_ACTIONS.values()
    )
