"""Lists the buses and what is on them, from which the panel builds its navigation."""

from typing import Any

from homeassistant.components import websocket_api
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_MODEL
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr

from ..const import CONF_UNIT_ID, DOMAIN, SUBENTRY_DEVICE, SUBENTRY_SHEDDING
from ..coordinator import BusConfigEntry


@websocket_api.require_admin
@websocket_api.websocket_command({"type": f"{DOMAIN}/overview"})
@callback
def ws_overview(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send every bus with its units and shedding, also those that do not run."""
    entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    connection.send_result(
        msg["id"], {"buses": [describe_bus(hass, entry) for entry in entries]}
    )


def find_bus(hass: HomeAssistant, entry_id: str) -> BusConfigEntry:
    """Return a bus's config entry, loaded or not."""
    entry = hass.config_entries.async_get_entry(entry_id)
    if entry is None or entry.domain != DOMAIN:
        raise ServiceValidationError(
            translation_domain=DOMAIN, translation_key="unknown_bus"
        )
    return entry


def describe_bus(hass: HomeAssistant, entry: BusConfigEntry) -> dict[str, Any]:
    """Return a bus's units and shedding, named as in the device registry."""
    registry = dr.async_get(hass)

    def identify(unique_id: str, title: str) -> dict[str, Any]:
        device = registry.async_get_device_by_identifier(
            (DOMAIN, unique_id), entry.entry_id
        )
        return {
            "device_id": device and device.id,
            "name": (device and device.name_by_user) or title,
            "model_name": device and device.model,
        }

    units = [
        identify(each.subentry_id, each.title)
        | {"model": each.data[CONF_MODEL], "unit_id": each.data[CONF_UNIT_ID]}
        for each in entry.get_subentries_of_type(SUBENTRY_DEVICE)
    ]
    return identify(entry.entry_id, entry.title) | {
        "entry_id": entry.entry_id,
        "is_loaded": entry.state is ConfigEntryState.LOADED,
        "units": sorted(units, key=lambda unit: unit["unit_id"]),
        "shedding": [
            identify(each.subentry_id, each.title)
            for each in entry.get_subentries_of_type(SUBENTRY_SHEDDING)
        ],
    }
