"""Describes an action on one device, and checks who may call it."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
)
from homeassistant.exceptions import Unauthorized, UnknownUser
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..driver.base import Driver

# Any other action counts as control, so that a new one is closed until it is listed.
ONLY_READING = frozenset({"export_settings", "get_fault_log"})


@dataclass(frozen=True, kw_only=True)
class Action:
    """An action whose target is a device that has this kind of driver."""

    name: str
    driver: type[Driver] | None = None
    suits: tuple[type[Driver], ...] = ()
    """In place of driver, where several kinds will do and run refuses the rest."""
    takes_several: bool = False
    """Whether the target may be several devices, which are then all tried."""
    fails_for_disabled: bool = False
    """Whether a disabled device in a targeted area counts as one that failed."""
    fields: Mapping[Any, Any] = field(default_factory=dict)
    """The schema of the fields besides the target."""
    run: Callable[[Any, Mapping[str, Any]], Awaitable[ServiceResponse]]
    """Gets the driver and the fields. Bus and device errors are translated."""
    is_command: bool = False
    """Whether it is seen through once it has begun, even if its caller is cancelled."""
    takes_device: bool = False
    """Whether run gets the whole UnitDevice in place of its driver."""
    response: SupportsResponse = SupportsResponse.NONE
    admin_only: bool = False
    same_as: tuple[str, ...] = ()
    """Keys of entities that do the same, and whose permission is therefore enough."""


async def async_check_permission(
    action: Action, call: ServiceCall, device_id: str
) -> None:
    """Raise unless the caller may run the action. An automation has no user."""
    if not (user_id := call.context.user_id):
        return
    if (user := await call.hass.auth.async_get_user(user_id)) is None:
        raise UnknownUser(context=call.context, user_id=user_id)
    permission = POLICY_READ if action.name in ONLY_READING else POLICY_CONTROL
    entity_ids = _entities_behind(call.hass, action, device_id)
    if not _is_allowed(user, action, entity_ids, permission):
        raise Unauthorized(context=call.context, user_id=user_id, permission=permission)


def _is_allowed(
    user: User, action: Action, entity_ids: list[str], permission: str
) -> bool:
    if action.admin_only:
        return user.is_admin
    if not entity_ids:
        return user.permissions.access_all_entities(permission)
    return all(user.permissions.check_entity(each, permission) for each in entity_ids)


def _entities_behind(hass: HomeAssistant, action: Action, device_id: str) -> list[str]:
    """Return the entity that does the same as the action, or else all in use."""
    registered = er.async_entries_for_device(
        er.async_get(hass), device_id, include_disabled_entities=True
    )
    own = [entity for entity in registered if entity.platform == DOMAIN]
    same = [e for e in own if e.unique_id.partition("_")[2] in action.same_as]
    in_use = [entity for entity in own if not entity.disabled]
    return [entity.entity_id for entity in same or in_use or own]
