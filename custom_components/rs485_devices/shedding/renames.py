"""Keeps the lists of shedding that is not running in step with renamed loads."""

from homeassistant.const import CONF_ENTITY_ID
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..const import CONF_LOADS, DOMAIN, SUBENTRY_SHEDDING
from .shared import async_get_shared


@callback
def async_watch_renamed_loads(hass: HomeAssistant) -> None:
    """Follow each new entity id; running shedding does so itself, with no restart."""

    @callback
    def follow(event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        data = event.data
        if data["action"] == "update" and "old_entity_id" in data:
            _async_rename(hass, data["old_entity_id"], data["entity_id"])

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, follow)


@callback
def _async_rename(hass: HomeAssistant, old: str, new: str) -> None:
    running = async_get_shared(hass).policies
    for entry in hass.config_entries.async_entries(DOMAIN):
        for shedding in entry.get_subentries_of_type(SUBENTRY_SHEDDING):
            listed = shedding.data[CONF_LOADS]
            renamed = [
                load | {CONF_ENTITY_ID: new} if load[CONF_ENTITY_ID] == old else load
                for load in listed
            ]
            if renamed != listed and shedding.subentry_id not in running:
                hass.config_entries.async_update_subentry(
                    entry, shedding, data=shedding.data | {CONF_LOADS: renamed}
                )
