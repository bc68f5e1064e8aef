"""Migrates entity registry entries from Home Assistant's YAML Modbus to our devices."""

from collections.abc import Mapping

from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity import entity_sources

from ..const import DOMAIN
from ..entities.descriptions import IssueDescription
from ..entities.owner import EntityOwner

YAML_DOMAIN = "modbus"


@callback
def async_take_over_rows(device: EntityOwner, yaml_ids: Mapping[str, str]) -> None:
    """Move YAML Modbus registry entries to a device, before it adds its entities.

    `yaml_ids` maps entity keys to YAML unique ids. An entry keeps its entity id and the
    user's settings, and so its history. One whose YAML entity still runs is left alone.
    """
    registry, running = er.async_get(device.hass), entity_sources(device.hass)
    for description in device.descriptions:
        if isinstance(description, IssueDescription) or description.key not in yaml_ids:
            continue
        platform, key = description.platform, description.key
        unique_id = f"{device.unique_id}_{key}"
        entity_id = registry.async_get_entity_id(platform, YAML_DOMAIN, yaml_ids[key])
        has_own_row = registry.async_get_entity_id(platform, DOMAIN, unique_id)
        if entity_id and entity_id not in running and not has_own_row:
            registry.async_update_entity_platform(
                entity_id,
                DOMAIN,
                new_config_entry_id=device.entry.entry_id,
                new_config_subentry_id=device.unique_id,
                new_unique_id=unique_id,
                new_device_id=device.device_id,
            )
