"""The name by which a message calls one of our devices."""

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr

from ..const import DOMAIN
from .owner import EntityOwner


def shown_name(owner: EntityOwner) -> str:
    """Return the name on a device's page, which its user may have changed."""
    return _name_by_user(owner.hass, owner.entry, owner.unique_id) or owner.name


def shown_title(
    hass: HomeAssistant, entry: ConfigEntry, subentry: ConfigSubentry
) -> str:
    """Return the same for a subentry, whose device need not be running."""
    return _name_by_user(hass, entry, subentry.subentry_id) or subentry.title


def _name_by_user(hass: HomeAssistant, entry: ConfigEntry, own_id: str) -> str | None:
    device = dr.async_get(hass).async_get_device_by_identifier(
        (DOMAIN, own_id), entry.entry_id
    )
    return device.name_by_user if device else None
