"""How each kind of entity is turned off or down, and put back as it was."""

from collections.abc import Mapping
import math
from typing import Any

from homeassistant.components.climate.const import ClimateEntityFeature
from homeassistant.components.fan import FanEntityFeature
from homeassistant.components.media_player.const import MediaPlayerEntityFeature
from homeassistant.components.water_heater import WaterHeaterEntityFeature
from homeassistant.const import (
    ATTR_ENTITY_ID,
    ATTR_SUPPORTED_FEATURES,
    SERVICE_TURN_OFF,
    SERVICE_TURN_ON,
    STATE_OFF,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
)
from homeassistant.core import HomeAssistant, State, split_entity_id
from homeassistant.helpers.entity_component import DATA_INSTANCES

NUMBER_DOMAINS = ("input_number", "number")
SWITCHED_DOMAINS = (
    "climate",
    "fan",
    "humidifier",
    "input_boolean",
    "light",
    "media_player",
    "remote",
    "switch",
    "water_heater",
)
LOAD_DOMAINS = sorted((*NUMBER_DOMAINS, *SWITCHED_DOMAINS, "group"))
SET_VALUE = "set_value"

# These domains refuse turn_on and turn_off for an entity without the features.
_ON_AND_OFF: dict[str, int] = {
    "climate": ClimateEntityFeature.TURN_ON | ClimateEntityFeature.TURN_OFF,
    "fan": FanEntityFeature.TURN_ON | FanEntityFeature.TURN_OFF,
    "media_player": MediaPlayerEntityFeature.TURN_ON
    | MediaPlayerEntityFeature.TURN_OFF,
    "water_heater": WaterHeaterEntityFeature.ON_OFF,
}
# Merely turning these on would let them choose a mode themselves.
_MODE_ACTIONS = {
    "climate": ("set_hvac_mode", "hvac_mode"),
    "water_heater": ("set_operation_mode", "operation_mode"),
}
_COLOUR_ATTRIBUTES = {"color_temp": "color_temp_kelvin"} | {
    mode: f"{mode}_color" for mode in ("hs", "rgb", "rgbw", "rgbww", "xy")
}

type Call = tuple[str, dict[str, Any]]
"""An action of the entity's own domain, and its data."""


def level_of(state: State | None) -> float | None:
    """Return a number's value, or 1 for on in whatever mode and 0 for off."""
    if state is None or state.state in (STATE_UNAVAILABLE, STATE_UNKNOWN):
        return None
    if state.domain in NUMBER_DOMAINS:
        try:
            value = float(state.state)
        except ValueError:
            return None
        return value if math.isfinite(value) else None
    is_standby = state.domain == "media_player" and state.state == "standby"
    return 0.0 if is_standby or state.state.lower() == STATE_OFF else 1.0


def members_of(hass: HomeAssistant, entity_id: str) -> list[str]:
    """Return the entities in a group and in its groups, or else the entity itself.

    A group's own state and actions would lose which members were on, and how.
    """
    seen, waiting, members = set(), [entity_id], []
    while waiting:
        if (name := waiting.pop(0)) in seen:
            continue
        seen.add(name)
        if inner := _listed_in(hass.states.get(name)):
            waiting += inner
        else:
            members.append(name)
    return members


def _listed_in(state: State | None) -> list[str]:
    if state is None or state.domain in NUMBER_DOMAINS:
        return []
    listed = state.attributes.get(ATTR_ENTITY_ID) or state.attributes.get(
        "group_entities"
    )
    if not isinstance(listed, list | tuple | set):
        return []
    prefix = "" if state.domain == "group" else f"{state.domain}."
    return [each for each in map(str, listed) if each.startswith(prefix)]


def can_switch(state: State) -> bool:
    """Return whether an entity can be turned off and on again."""
    if state.domain not in SWITCHED_DOMAINS:
        return False
    needed = _ON_AND_OFF.get(state.domain, 0)
    features: int = state.attributes.get(ATTR_SUPPORTED_FEATURES, needed)
    return features & needed == needed or _off_mode(state) is not None


def calls_to_lower(entity_id: str, state: State | None, level: float) -> list[Call]:
    """Return what turns a number down to a level, or anything else off."""
    if (domain := split_entity_id(entity_id)[0]) in NUMBER_DOMAINS:
        return [(SET_VALUE, {"value": level})]
    if state and (mode := _off_mode(state)):
        return [_mode_call(domain, mode)]
    return [(SERVICE_TURN_OFF, {})]


def calls_to_restore(state: State) -> list[Call]:
    """Return what brings a switched entity from off back to this state."""
    if _off_mode(state):
        return [_mode_call(state.domain, state.state)]
    if state.state in _modes(state):
        return [(SERVICE_TURN_ON, {}), _mode_call(state.domain, state.state)]
    settings = _settings_to_restore(state)
    return [(SERVICE_TURN_ON, {k: v for k, v in settings.items() if v})]


def calls_for_bare_state(entity_id: str, state: str) -> list[Call]:
    """Return the same for an entity of which only the state itself was stored."""
    if (domain := split_entity_id(entity_id)[0]) in _MODE_ACTIONS:
        return [_mode_call(domain, state)]
    return [(SERVICE_TURN_ON, {})]


def level_asked_for(action: str, data: Mapping[str, Any]) -> float | None:
    """Return the level that an action call asks for, if it asks for one."""
    if action == SET_VALUE:
        try:
            return float(data["value"])
        except KeyError, TypeError, ValueError:
            return None
    # A thermostat's mode may also come with its temperature.
    for _, field in _MODE_ACTIONS.values():
        if field in data:
            return float(str(data[field]).lower() != STATE_OFF)
    return {SERVICE_TURN_OFF: 0.0, SERVICE_TURN_ON: 1.0}.get(action)


def thermostats_of(hass: HomeAssistant, relay: str) -> list[State]:
    """Return the states of the thermostats and hygrostats that switch an entity."""
    # They do not publish which one that is, but each keeps its entity id.
    components = hass.data.get(DATA_INSTANCES, {})
    return [
        state
        for domain in ("climate", "humidifier")
        if domain in components and not relay.startswith(f"{domain}.")
        for entity in components[domain].entities
        if any(isinstance(v, str) and v == relay for v in vars(entity).values())
        and (state := hass.states.get(entity.entity_id))
    ]


def wants_to_run(thermostat: State) -> bool:
    """Return whether a thermostat is on, and has not reached its temperature."""
    now, target = map(thermostat.attributes.get, ("current_temperature", "temperature"))
    if now is None or target is None or thermostat.state not in ("heat", "cool"):
        return thermostat.state != STATE_OFF
    return bool(now < target if thermostat.state == "heat" else now > target)


def _settings_to_restore(state: State) -> dict[str, Any]:
    """Return what turn_on must be told, because not every device remembers it."""
    shown = state.attributes
    match state.domain:
        case "fan" if shown.get("preset_mode") in (shown.get("preset_modes") or ()):
            names = ["preset_mode"]
        case "fan":
            names = ["percentage"]
        case "light":
            colour = _COLOUR_ATTRIBUTES.get(shown.get("color_mode", ""))
            names = ["brightness", colour] if colour else ["brightness"]
        case "remote":
            return {"activity": shown.get("current_activity")}
        case _:
            names = []
    return {name: shown.get(name) for name in names}


def _modes(state: State) -> list[str]:
    """Return the modes that can be set on an entity."""
    shown = state.attributes
    if state.domain == "climate":
        return list(shown.get("hvac_modes") or ())
    features = shown.get(ATTR_SUPPORTED_FEATURES, 0)
    can_set = features & WaterHeaterEntityFeature.OPERATION_MODE
    if state.domain == "water_heater" and can_set:
        return list(shown.get("operation_list") or ())
    return []


def _off_mode(state: State) -> str | None:
    return next((mode for mode in _modes(state) if mode.lower() == STATE_OFF), None)


def _mode_call(domain: str, mode: str) -> Call:
    action, field = _MODE_ACTIONS[domain]
    return action, {field: mode}
