"""Names a load by its registry id, which stays the same when it is renamed."""

from homeassistant.core import HomeAssistant, valid_entity_id
from homeassistant.helpers import entity_registry as er


def key_of(hass: HomeAssistant, entity_id: str) -> str:
    """Return an entity's registry id, or its entity id if it has none."""
    registered = er.async_get(hass).async_get(entity_id)
    return registered.id if registered else entity_id


def entity_id_of(hass: HomeAssistant, key: str) -> str | None:
    """Return today's entity id for a key, or None if the entity has been deleted."""
    if valid_entity_id(key):
        return key
    return er.async_resolve_entity_id(er.async_get(hass), key)


def is_registered(hass: HomeAssistant, entity_id: str) -> bool:
    """Return whether the registry has an entity with this entity id."""
    return er.async_get(hass).async_is_registered(entity_id)


def name_of(hass: HomeAssistant, entity_id: str) -> str:
    """Return what the user calls an entity."""
    return state.name if (state := hass.states.get(entity_id)) else entity_id
