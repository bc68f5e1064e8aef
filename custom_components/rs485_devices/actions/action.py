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

# Every other action needs control permission, so a new action is restricted by default.
ONLY_READING = frozenset({"export_settings", "get_fault_log"})


@dataclass(frozen=True, kw_only=True)
class Action:
    """The definition of an action that targets a device, optionally of one model."""

    name: str
    driver: type[Driver] | None = None
    suits: tuple[type[Driver], ...] = ()
    """The drivers that qualify, if there are several; `run` refuses any other."""
    takes_several: bool = False
    """Whether the target may be several devices, which are then all tried."""
    fails_for_disabled: bool = False
    """Whether a disabled device in a targeted area counts as one that failed."""
    fields: Mapping[Any, Any] = field(default_factory=dict)
    """The schema of the fields besides the target."""
    run: Callable[[Any, Mapping[str, Any]], Awaitable[ServiceResponse]]
    """Is called with the driver and fields. Bus and device errors are translated."""
    is_command: bool = False
    """Whether a cancelled call still completes, if it is a stop or has written."""
    takes_device: bool = False
    """Whether run gets the whole UnitDevice in place of its driver."""
    response: SupportsResponse = SupportsResponse.NONE
    admin_only: bool = False
    same_as: tuple[str, ...] = ()
    """Keys of equivalent entities; permission to control those is enough."""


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
    """Return the entities whose permissions decide who may run the action.

    These are the ones in `same_as`, or else all of the device's enabled entities, or
    else all of its entities.
    """
    registered = er.async_entries_for_device(
        er.async_get(hass), device_id, include_disabled_entities=True
    )
    own = [entity for entity in registered if entity.platform == DOMAIN]
    same = [e for e in own if e.unique_id.partition("_")[2] in action.same_as]
    in_use = [entity for entity in own if not entity.disabled]
    return [entity.entity_id for entity in same or in_use or own]
