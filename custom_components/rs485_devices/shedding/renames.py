"""Keeps the entity ids in each shedding's settings in step with renames."""

from collections.abc import Collection, Mapping
from typing import Any

from homeassistant.const import CONF_ENTITY_ID
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..const import (
    CONF_LIMIT_ENTITY,
    CONF_LOADS,
    CONF_POWER_SENSOR,
    CONF_SWITCH,
    DOMAIN,
    SUBENTRY_SHEDDING,
)
from .shared import async_get_shared


@callback
def async_watch_renamed_loads(hass: HomeAssistant) -> None:
    """Follow each new entity id; running shedding follows its loads by itself."""

    @callback
    def follow(event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        data = event.data
        if data["action"] == "update" and "old_entity_id" in data:
            _async_rename(hass, {data["old_entity_id"]: data["entity_id"]})

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, follow)


def with_renamed_loads(
    data: Mapping[str, Any], names: Mapping[str, str]
) -> dict[str, Any]:
    """Return a subentry's data, with new entity ids for its loads."""
    fields = (CONF_ENTITY_ID, CONF_SWITCH)
    loads = [_renamed(load, fields, names) for load in data[CONF_LOADS]]
    return {**data, CONF_LOADS: loads}


def _renamed(
    data: Mapping[str, Any], fields: Collection[str], names: Mapping[str, str]
) -> dict[str, Any]:
    return {k: names.get(v, v) if k in fields else v for k, v in data.items()}


@callback
def _async_rename(hass: HomeAssistant, names: Mapping[str, str]) -> None:
    running = async_get_shared(hass).circuits
    for entry in hass.config_entries.async_entries(DOMAIN):
        for shedding in entry.get_subentries_of_type(SUBENTRY_SHEDDING):
            data = _renamed(
                shedding.data, (CONF_POWER_SENSOR, CONF_LIMIT_ENTITY), names
            )
            if shedding.subentry_id not in running:
                data = with_renamed_loads(data, names)
            hass.config_entries.async_update_subentry(entry, shedding, data=data)
