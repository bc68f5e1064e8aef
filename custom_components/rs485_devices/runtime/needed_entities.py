"""Enables a disabled-by-default entity the first time it has something to show."""

from homeassistant.core import CALLBACK_TYPE, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_registry import RegistryEntryDisabler as Disabler

from ..const import DOMAIN
from ..entities.descriptions import Description, Need
from ..entities.owner import EntityOwner


@callback
def async_enable_when_needed(device: EntityOwner) -> list[CALLBACK_TYPE]:
    """Enable each entity when its `need` arises; return the unsubscribe callbacks."""
    if device.entry.pref_disable_new_entities:
        return []
    return [_watch(device, d, d.need) for d in device.descriptions if d.need]


def _watch(device: EntityOwner, description: Description, need: Need) -> CALLBACK_TYPE:
    @callback
    def check() -> None:
        if not need.has_arisen():
            return
        registry = er.async_get(device.hass)
        unique_id = f"{device.unique_id}_{description.key}"
        entity_id = registry.async_get_entity_id(
            description.platform, DOMAIN, unique_id
        )
        if entity_id is None:
            return
        stop()
        # An entity that the user has disabled stays disabled.
        if registry.entities[entity_id].disabled_by is not Disabler.INTEGRATION:
            return
        # Home Assistant reloads the entry of an entity that is enabled, and all the
        # others would blink. So this one has no entry for that moment.
        registry.async_update_entity(
            entity_id, config_entry_id=None, config_subentry_id=None, disabled_by=None
        )
        registry.async_update_entity(
            entity_id,
            config_entry_id=device.entry.entry_id,
            config_subentry_id=device.subentry_id,
        )
        device.async_entity_enabled(unique_id)

    stop = device.updates.add(need.poll, check)
    return stop
