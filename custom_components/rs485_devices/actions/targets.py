"""Finds the devices that an action, a trigger or a condition names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import ATTR_DEVICE_ID, CONF_EXCLUDE, CONF_MODEL
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import (
    config_validation as cv,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.helpers.target import (
    SelectedEntities,
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from ..const import DOMAIN, SUBENTRY_DEVICE
from ..coordinator import BusConfigEntry
from ..driver.base import Driver
from ..entities.repairs import shown_title
from ..runtime.handover import async_running_bus
from ..runtime.profiles import async_get_model
from ..runtime.subentries import async_is_disabled
from ..runtime.unit_device import UnitDevice


def find_subentry(
    hass: HomeAssistant, device_id: str, driver: type[Driver] | None = None
) -> tuple[BusConfigEntry, ConfigSubentry]:
    """Return the config entry and subentry of a device id, running or not."""
    registered = dr.async_get(hass).async_get(device_id)
    identifiers = registered.identifiers if registered else set()
    for entry in hass.config_entries.async_entries(DOMAIN):
        for subentry in entry.get_subentries_of_type(SUBENTRY_DEVICE):
            if (DOMAIN, subentry.subentry_id) not in identifiers:
                continue
            model = async_get_model(hass, subentry.data[CONF_MODEL])
            if driver and (model is None or model.driver is not driver):
                name = shown_title(hass, entry, subentry)
                raise _refusal("other_model", name=name, model=driver.model_name)
            return entry, subentry
    raise _refusal("unknown_device")


def find_device(
    hass: HomeAssistant, device_id: str, driver: type[Driver] | None = None
) -> UnitDevice:
    """Return the running device with this registry id, or raise with the reason."""
    entry, subentry = find_subentry(hass, device_id, driver)
    name = shown_title(hass, entry, subentry)
    if not entry.disabled_by and async_is_disabled(hass, entry, subentry):
        raise _refusal("device_disabled", name=name)
    running = async_running_bus(hass, entry)
    if running and async_get_model(hass, subentry.data[CONF_MODEL]) is None:
        raise _refusal("profile_unusable", name=name)
    if running is None or subentry.subentry_id not in running.subentries.devices:
        raise _refusal("bus_not_loaded", name=name)
    return running.subentries.devices[subentry.subentry_id]


def _refusal(key: str, **details: str) -> ServiceValidationError:
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders=details
    )


@dataclass(frozen=True)
class Targeted:
    """The devices that a target resolves to at this moment."""

    device_ids: list[str]
    """Every explicitly named device, plus the suitable ones reached indirectly."""
    unknown: list[str]
    """The named entities that are not ours, and missing areas, floors and labels."""
    disabled: dict[str, str]
    """The names, by id, of suitable but disabled devices reached indirectly."""

    def check(self) -> None:
        """Raise if part of the target is unknown, or it has no device to act on."""
        self.check_names()
        if not self.device_ids:
            raise ServiceValidationError(
                translation_domain=DOMAIN,
                translation_key="only_disabled_targets",
                translation_placeholders={
                    "names": ", ".join(sorted(self.disabled.values()))
                },
            )

    def check_names(self) -> None:
        """Raise if part of the target is unknown, or it has no device at all.

        Unlike in `check`, a disabled device counts.
        """
        if self.unknown:
            raise ServiceValidationError(
                translation_domain=DOMAIN,
                translation_key="unknown_target",
                translation_placeholders={"targets": ", ".join(self.unknown)},
            )
        if not (self.device_ids or self.disabled):
            raise ServiceValidationError(
                translation_domain=DOMAIN, translation_key="empty_target"
            )


def with_device_option(
    target: Mapping[str, Any] | None, options: Mapping[str, Any] | None
) -> dict[str, Any]:
    """Return the target of a trigger or condition, with its device_id option added."""
    sources = target or {}, options or {}
    device_ids = [
        i for source in sources for i in cv.ensure_list(source.get(ATTR_DEVICE_ID))
    ]
    return {**(target or {}), ATTR_DEVICE_ID: device_ids}


def resolve_target(
    hass: HomeAssistant, target: Mapping[str, Any], *drivers: type[Driver] | None
) -> Targeted:
    """Resolve a target to devices; areas and labels match only these drivers."""
    registry = er.async_get(hass)

    def devices_of(entity_ids: set[str]) -> set[str]:
        rows = filter(None, map(registry.async_get, entity_ids))
        return {r.device_id for r in rows if r.device_id and r.platform == DOMAIN}

    def suits(device_id: str) -> bool:
        return any(_is_unit(hass, device_id, driver) for driver in drivers)

    selection = TargetSelection(dict(target))
    found, excluded = _expand(hass, target), _expand(hass, target.get(CONF_EXCLUDE, {}))
    named = selection.device_ids | devices_of(selection.entity_ids)
    reached = found.referenced_devices | devices_of(_entities(found))
    left_out = excluded.referenced_devices | devices_of(_entities(excluded))
    # A group is replaced by its members, of which only some need to be ours.
    strangers = {
        e for e in selection.entity_ids & found.referenced if not devices_of({e})
    }
    missing = found.missing_areas | found.missing_floors | found.missing_labels
    suitable = set(filter(suits, reached)) - named - left_out
    disabled = _disabled_among(hass, suitable)
    return Targeted(
        device_ids=sorted((named - left_out) | (suitable - disabled.keys())),
        unknown=sorted(strangers | missing),
        disabled=disabled,
    )


def check_target(
    hass: HomeAssistant, target: Mapping[str, Any], driver: type[Driver] | None
) -> None:
    """Raise unless a target resolves to devices that all have this driver.

    Disabled ones count, or an automation would stay broken after they are enabled.
    """
    targeted = resolve_target(hass, target, driver)
    targeted.check_names()
    for device_id in targeted.device_ids:
        find_subentry(hass, device_id, driver)


def _disabled_among(hass: HomeAssistant, device_ids: set[str]) -> dict[str, str]:
    """Return the names, by id, of the units that are disabled or whose bus is."""
    units = {device_id: find_subentry(hass, device_id) for device_id in device_ids}
    return {
        device_id: shown_title(hass, entry, subentry)
        for device_id, (entry, subentry) in units.items()
        if entry.disabled_by or async_is_disabled(hass, entry, subentry)
    }


def _expand(hass: HomeAssistant, target: Mapping[str, Any]) -> SelectedEntities:
    return async_extract_referenced_entity_ids(
        hass, TargetSelection(dict(target)), primary_entities_only=False
    )


def _entities(selected: SelectedEntities) -> set[str]:
    return selected.referenced | selected.indirectly_referenced


def _is_unit(hass: HomeAssistant, device_id: str, driver: type[Driver] | None) -> bool:
    try:
        find_subentry(hass, device_id, driver)
    except ServiceValidationError:
        return False
    return True
