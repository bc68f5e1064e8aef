"""Reads the loads in a shedding's part of the bus's store."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import STATE_ON
from homeassistant.core import HomeAssistant

from .domains import calls_for_bare_state
from .identity import entity_id_of, key_of
from .record import Phase


def has_shed_loads(data: Mapping[str, Any]) -> bool:
    """Return whether a part of the store remembers a load that is to come back."""
    return any(load["phase"] != Phase.FREE for load in data.get("loads", {}).values())


def stored_loads(
    hass: HomeAssistant, data: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """Return each load, with a key that is valid today, by its entity id back then."""
    loads = {}
    for entity_id, stored in data.get("loads", {}).items():
        # An entity that was deleted may have been created again under its old name.
        now_called = entity_id_of(hass, stored.get("key", entity_id)) or entity_id
        load = loads[entity_id] = stored | {"key": key_of(hass, now_called)}
        if "way_back" not in load and load["phase"] != Phase.FREE:
            load["way_back"] = _way_back_from_states(hass, data, entity_id)
            load["asked"] = float(load["phase"] == Phase.RESTORING)
        elif (old_key := stored.get("key")) in load.get("way_back", {}):
            load["way_back"] = {load["key"]: load["way_back"][old_key]}
    return loads


def _way_back_from_states(
    hass: HomeAssistant, data: Mapping[str, Any], entity_id: str
) -> dict[str, Any]:
    """Read the older form, which has a load's former states beside the records."""
    former = data.get("former_members", {}).get(entity_id) or {
        entity_id: data.get("former_states", {}).get(entity_id, STATE_ON)
    }
    return {
        key_of(hass, member): calls_for_bare_state(member, state)
        for member, state in former.items()
    }
