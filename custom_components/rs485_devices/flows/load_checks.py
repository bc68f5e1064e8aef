"""Validates that each load in the load shedding form can be shed and restored."""

from collections.abc import Mapping, Sequence
from typing import Any

from homeassistant.const import ATTR_SUPPORTED_FEATURES, CONF_ENTITY_ID
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er

from ..const import (
    CONF_LOADS,
    CONF_MINIMUM,
    CONF_NEVER_RESTORE,
    CONF_POWER,
    CONF_REACTION_TIME,
    CONF_SWITCH,
    CONF_WATTS_PER_UNIT,
    DOMAIN,
)
from ..shedding.domains import NUMBER_DOMAINS, can_switch, members_of
from .dialog import FieldError

MOST_LOADS = 32


def checked_loads(
    hass: HomeAssistant, given: Sequence[Mapping[str, Any]], meter: str | None
) -> list[dict[str, Any]]:
    """Return the loads to store for the meter of this id, or raise a FieldError."""
    if not 0 < len(given) <= MOST_LOADS:
        raise FieldError(CONF_LOADS, "number_of_loads", most=str(MOST_LOADS))
    registry, loads, taken = er.async_get(hass), [], set()

    def checked_entity(name: str) -> State:
        name = name.lower()
        state = _state_of(hass, er.async_resolve_entity_id(registry, name) or name)
        for member in members_of(hass, state.entity_id):
            if member in taken:
                raise FieldError(CONF_LOADS, "duplicate_load", load=member)
            taken.add(member)
            if _is_own(registry.async_get(member), meter):
                raise FieldError(CONF_LOADS, "not_a_load", load=member)
            if not (
                state.domain in NUMBER_DOMAINS or can_switch(_state_of(hass, member))
            ):
                raise FieldError(CONF_LOADS, "load_cannot_switch", load=member)
        return state

    for load in given:
        state = checked_entity(load[CONF_ENTITY_ID])
        is_number = state.domain in NUMBER_DOMAINS
        details = (_number_details if is_number else _switch_details)(state, load)
        if CONF_SWITCH in load:
            details[CONF_SWITCH] = checked_entity(load[CONF_SWITCH]).entity_id
        if CONF_REACTION_TIME in load:
            details[CONF_REACTION_TIME] = float(load[CONF_REACTION_TIME])
        if load.get(CONF_NEVER_RESTORE):
            details[CONF_NEVER_RESTORE] = True
        loads.append({CONF_ENTITY_ID: state.entity_id, **details})
    return loads


def _state_of(hass: HomeAssistant, entity_id: str) -> State:
    """Return an entity's state, or a placeholder built from its registry entry."""
    if state := hass.states.get(entity_id):
        return state
    registered = er.async_get(hass).async_get(entity_id)
    if registered is None or registered.disabled:
        raise FieldError(CONF_LOADS, "unknown_load", load=entity_id)
    features = {ATTR_SUPPORTED_FEATURES: registered.supported_features}
    return State(
        entity_id, "unavailable", {**(registered.capabilities or {}), **features}
    )


def _switch_details(state: State, load: Mapping[str, Any]) -> dict[str, Any]:
    if load.keys() & {CONF_WATTS_PER_UNIT, CONF_MINIMUM, CONF_SWITCH}:
        raise FieldError(CONF_LOADS, "load_is_no_number", load=state.entity_id)
    return {CONF_POWER: float(load[CONF_POWER])} if CONF_POWER in load else {}


def _number_details(state: State, load: Mapping[str, Any]) -> dict[str, Any]:
    if CONF_WATTS_PER_UNIT not in load:
        raise FieldError(CONF_LOADS, "load_needs_watts", load=state.entity_id)
    details = {CONF_WATTS_PER_UNIT: float(load[CONF_WATTS_PER_UNIT])}
    if CONF_MINIMUM in load:
        minimum = details[CONF_MINIMUM] = float(load[CONF_MINIMUM])
        lowest, highest = (state.attributes.get(end) for end in ("min", "max"))
        if lowest is not None and highest and not lowest <= minimum < highest:
            raise FieldError(
                CONF_LOADS,
                "load_minimum",
                load=state.entity_id,
                lowest=f"{lowest:g}",
                highest=f"{highest:g}",
            )
    return details


def _is_own(entity: er.RegistryEntry | None, meter: str | None) -> bool:
    """Return whether an entity is ours and not a load, such as the meter's relay."""
    return (
        entity is not None
        and entity.platform == DOMAIN
        and (
            (meter is not None and entity.config_subentry_id == meter)
            or entity.entity_category is not None
            or entity.translation_key in ("load_shedding", "block_outputs")
        )
    )
