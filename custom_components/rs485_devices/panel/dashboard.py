"""Builds the ready-made dashboard, which frontend/dashboard.js fetches each visit."""

from collections.abc import Iterator

from aiohttp import web
from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.components.http import KEY_HASS, KEY_HASS_USER, HomeAssistantView
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ENTITY_ID, CONF_MODEL
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ..const import CONF_LOADS, CONF_SWITCH, DOMAIN, SUBENTRY_DEVICE, SUBENTRY_SHEDDING
from .dashboard_cards import (
    BUS,
    MODELS,
    PROFILE,
    SHEDDING,
    Card,
    Layout,
    build_section,
    tile,
)


class DashboardView(HomeAssistantView):
    """Serves the dashboard to any logged-in user, unlike the admin-only panel."""

    url = f"/api/{DOMAIN}/dashboard"
    name = f"api:{DOMAIN}:dashboard"

    @callback
    def get(self, request: web.Request) -> web.Response:
        """Return the dashboard, with only the entities that the user may read."""
        hass, user = request.app[KEY_HASS], request[KEY_HASS_USER]
        sections = [
            section
            for entry in hass.config_entries.async_entries(DOMAIN)
            for section in _sections(hass, entry, user)
        ]
        view = {"title": "RS-485", "type": "sections", "max_columns": 3}
        return self.json({"views": [view | {"sections": sections}]})


def _sections(hass: HomeAssistant, entry: ConfigEntry, user: User) -> Iterator[Card]:
    for subentry in entry.get_subentries_of_type(SUBENTRY_DEVICE):
        layout = MODELS.get(subentry.data[CONF_MODEL], PROFILE)
        if section := _section(hass, entry, subentry.subentry_id, layout, user):
            yield section
    for subentry in entry.get_subentries_of_type(SUBENTRY_SHEDDING):
        if section := _section(hass, entry, subentry.subentry_id, SHEDDING, user):
            registry = er.async_get(hass)
            section["cards"] += [
                tile(entity_id)
                for load in subentry.data[CONF_LOADS]
                for field in (CONF_ENTITY_ID, CONF_SWITCH)
                if field in load
                and (entity_id := er.async_resolve_entity_id(registry, load[field]))
                and hass.states.get(entity_id)
                and user.permissions.check_entity(entity_id, POLICY_READ)
            ]
            yield section
    if section := _section(hass, entry, entry.entry_id, BUS, user):
        yield section


def _section(
    hass: HomeAssistant, entry: ConfigEntry, unique_id: str, layout: Layout, user: User
) -> Card | None:
    device = dr.async_get(hass).async_get_device_by_identifier(
        (DOMAIN, unique_id), entry.entry_id
    )
    if device is None:
        return None
    entity_ids = {
        row.unique_id.removeprefix(f"{unique_id}_"): row.entity_id
        for row in er.async_entries_for_device(er.async_get(hass), device.id)
        if row.platform == DOMAIN
        and not row.hidden
        and not (layout is PROFILE and row.entity_category)
        and user.permissions.check_entity(row.entity_id, POLICY_READ)
    }
    name = device.name_by_user or device.name or entry.title
    return build_section(name, layout, entity_ids) if entity_ids else None
