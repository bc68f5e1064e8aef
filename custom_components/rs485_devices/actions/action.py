"""The terms in which an action on one device is described."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from homeassistant.core import ServiceResponse, SupportsResponse

from ..driver.base import Driver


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
