"""Creates and deletes repair issues, and looks up a device's user-visible name."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, issue_registry as ir
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from .markdown import escape_all
from .owner import EntityOwner

COMMAND_FAILED = "command_failed"
"""The key of the repair issue for a failed command, which is only acknowledged."""


@dataclass(frozen=True, kw_only=True)
class Offer:
    """The callbacks for the two choices of a fixable repair issue.

    A HomeAssistantError from either leaves the issue open.
    """

    restore: Callable[[], Awaitable[object]]
    """Applies the stored data to the device."""
    keep: Callable[[], Awaitable[object]]
    """Keeps the device's present state, and drops the stored data."""


OFFERS: HassKey[dict[str, Offer]] = HassKey(f"{DOMAIN}_offers")


@callback
def async_raise_repair(
    hass: HomeAssistant,
    issue_id: str,
    key: str,
    placeholders: Mapping[str, str],
    *,
    severity: ir.IssueSeverity = ir.IssueSeverity.WARNING,
    is_persistent: bool = False,
    is_fixable: bool = False,
    data: dict[str, Any] | None = None,
) -> None:
    """Create or update a repair issue, with `key` as its translation key."""
    ir.async_create_issue(
        hass,
        DOMAIN,
        issue_id,
        data=data,
        is_fixable=is_fixable,
        is_persistent=is_persistent,
        severity=severity,
        translation_key=key,
        translation_placeholders=escape_all(placeholders),
    )


@callback
def async_offer_repair(
    hass: HomeAssistant,
    issue_id: str,
    key: str,
    placeholders: Mapping[str, str],
    offer: Offer,
) -> CALLBACK_TYPE:
    """Create a fixable repair issue; return a callback that unregisters its `offer`.

    The issue stays open, across restarts too, until it is answered or withdrawn. Offer
    it again on each start, or an answer only tells the user that nothing is running.
    """
    offers = hass.data.setdefault(OFFERS, {})
    offers[issue_id] = offer
    async_raise_repair(
        hass, issue_id, key, placeholders, is_persistent=True, is_fixable=True
    )

    @callback
    def stop_answering() -> None:
        if offers.get(issue_id) is offer:
            del offers[issue_id]

    return stop_answering


@callback
def async_withdraw_repair(hass: HomeAssistant, issue_id: str) -> None:
    """Delete a repair issue and its offer, if they exist."""
    hass.data.get(OFFERS, {}).pop(issue_id, None)
    ir.async_delete_issue(hass, DOMAIN, issue_id)


def shown_name(owner: EntityOwner) -> str:
    """Return the name on a device's page, which its user may have changed."""
    return _name_by_user(owner.hass, owner.entry, owner.unique_id) or owner.name


def shown_title(
    hass: HomeAssistant, entry: ConfigEntry, subentry: ConfigSubentry
) -> str:
    """Return the name on the page of a subentry's device, which need not be running."""
    return _name_by_user(hass, entry, subentry.subentry_id) or subentry.title


def _name_by_user(hass: HomeAssistant, entry: ConfigEntry, own_id: str) -> str | None:
    device = dr.async_get(hass).async_get_device_by_identifier(
        (DOMAIN, own_id), entry.entry_id
    )
    return device.name_by_user if device else None
