"""The entity description classes with which a model declares its entities.

A model's describe() runs before the device has answered, and again whenever its driver
reports a new layout. An entity whose description differs in more than its functions is
then replaced, and one that is no longer described becomes unavailable.
"""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from functools import partial
from typing import Any, ClassVar

from homeassistant.components.binary_sensor import BinarySensorEntityDescription
from homeassistant.components.button import ButtonEntityDescription
from homeassistant.components.event import EventEntityDescription
from homeassistant.components.fan import FanEntityDescription
from homeassistant.components.image import ImageEntityDescription
from homeassistant.components.light import LightEntityDescription
from homeassistant.components.number import NumberEntityDescription, NumberMode
from homeassistant.components.select import SelectEntityDescription
from homeassistant.components.sensor import SensorEntityDescription
from homeassistant.components.switch import SwitchEntityDescription
from homeassistant.const import EntityCategory, Platform
from homeassistant.helpers.entity import EntityDescription, ToggleEntityDescription
from homeassistant.helpers.issue_registry import IssueSeverity

from ..driver.base import Driver
from ..driver.settings import Choice, Flag, Span


@dataclass(frozen=True)
class Need:
    """A condition, checked after each read of `poll`, that enables an entity."""

    poll: str
    has_arisen: Callable[[], bool] = field(compare=False)


@dataclass(frozen=True, kw_only=True)
class Description(EntityDescription):
    """The base entity description. Without a name, the key is the translation key."""

    platform: ClassVar[Platform]
    polls: tuple[str, ...]
    """The polls that feed the entity, which is available while they all succeed."""
    always_available: bool = False
    is_assumed: bool = False
    """Whether the state cannot be read, and is only what was last sent."""
    value_fn: Callable[[], Any] = field(default=lambda: None)
    available_fn: Callable[[], bool] | None = None
    attributes_fn: Callable[[], Mapping[str, Any] | None] | None = None
    need: Need | None = None
    """Enables an entity that is disabled by default, the first time that it is true."""

    def is_like(self, other: Description | None) -> bool:
        """Return whether two descriptions differ only in their `_fn` callbacks."""
        # Not compare=False, which Home Assistant's metaclass drops in subclasses.
        return type(other) is type(self) and all(
            getattr(self, each.name) == getattr(other, each.name)
            for each in fields(self)
            if not each.name.endswith("_fn")
        )


@dataclass(frozen=True, kw_only=True)
class SensorDescription(Description, SensorEntityDescription):
    """Describes a sensor, and which of its changes are published at once."""

    platform = Platform.SENSOR
    value_fn: Callable[[], float | str | datetime | None] = field()
    large_move: float = 0
    """A change this large is published at once, and a smaller one less often."""
    large_ratio: float = 0
    """Like `large_move`, as a fraction of the value; the larger of the two counts."""
    resume_fn: Callable[[float], None] | None = None
    """Called with the entity id's last value, perhaps from another integration."""


@dataclass(frozen=True, kw_only=True)
class BinarySensorDescription(Description, BinarySensorEntityDescription):
    """Describes a binary sensor."""

    platform = Platform.BINARY_SENSOR
    value_fn: Callable[[], bool | None] = field()


@dataclass(frozen=True, kw_only=True)
class ToggleDescription(Description, ToggleEntityDescription):
    """Describes something that is turned on and off; set_fn writes to the device."""

    value_fn: Callable[[], bool | None] = field()
    set_fn: Callable[[bool], Awaitable[object]]
    resume_on_fn: Callable[[], None] | None = None
    """Called if the entity id was last on, perhaps under another integration."""


@dataclass(frozen=True, kw_only=True)
class SwitchDescription(ToggleDescription, SwitchEntityDescription):
    """Describes a switch."""

    platform = Platform.SWITCH


@dataclass(frozen=True, kw_only=True)
class LightDescription(ToggleDescription, LightEntityDescription):
    """Describes a light without brightness or colour."""

    platform = Platform.LIGHT


@dataclass(frozen=True, kw_only=True)
class FanDescription(ToggleDescription, FanEntityDescription):
    """Describes a fan with one speed."""

    platform = Platform.FAN


@dataclass(frozen=True, kw_only=True)
class NumberDescription(Description, NumberEntityDescription):
    """Describes a number; set_fn writes to the device."""

    platform = Platform.NUMBER
    value_fn: Callable[[], float | None] = field()
    set_fn: Callable[[float], Awaitable[object]]


@dataclass(frozen=True, kw_only=True)
class SelectDescription(Description, SelectEntityDescription):
    """Describes a select; set_fn writes to the device."""

    platform = Platform.SELECT
    value_fn: Callable[[], str | None] = field()
    set_fn: Callable[[str], Awaitable[object]]


@dataclass(frozen=True, kw_only=True)
class ButtonDescription(Description, ButtonEntityDescription):
    """Describes a button; press_fn sends the command."""

    platform = Platform.BUTTON
    press_fn: Callable[[], Awaitable[object]]
    admin_only: bool = False


@dataclass(frozen=True, kw_only=True)
class EventDescription(Description, EventEntityDescription):
    """Describes an event entity for the driver's events whose source is the key."""

    platform = Platform.EVENT


@dataclass(frozen=True, kw_only=True)
class ImageDescription(Description, ImageEntityDescription):
    """Describes an image, refreshed when the driver's `updates` notify its key."""

    platform = Platform.IMAGE
    value_fn: Callable[[], datetime | None] = field()
    svg_fn: Callable[[], str]


@dataclass(frozen=True, kw_only=True)
class IssueDescription(Description):
    """Describes a repair issue that is open while value_fn is true.

    Unlike an entity, it must be described before the device has answered.
    """

    value_fn: Callable[[], bool | None] = field()
    placeholders_fn: Callable[[], Mapping[str, str]] = dict
    severity: IssueSeverity = IssueSeverity.WARNING
    stands_until_cleared: bool = False
    """Whether only a value of False closes the issue, for a danger that persists.

    The issue then survives a restart, and the disabling or removal of its device or
    bus. A device that is added in the place of that one takes it over.
    """


@dataclass(frozen=True, kw_only=True)
class OfferDescription(IssueDescription):
    """Describes a repair issue that offers to restore stored data or to drop it."""

    restore_fn: Callable[[], Awaitable[object]]
    keep_fn: Callable[[], Awaitable[object]]


def disabled_until(poll: str, has_arisen: Callable[[], bool]) -> dict[str, Any]:
    """Return description fields that keep an entity disabled until `has_arisen()`.

    It suits an entity that would only show "Unknown" until then.
    """
    return {"entity_registry_enabled_default": False, "need": Need(poll, has_arisen)}


def describe_setting(driver: Driver, key: str, **options: Any) -> Description:
    """Describe the number, select or switch for one of a driver's settings."""
    setting = driver.settings[key]
    common: dict[str, Any] = {
        "key": key,
        "polls": (setting.poll,),
        "entity_category": EntityCategory.CONFIG,
        "value_fn": setting.get,
        "set_fn": partial(driver.change, key),
    } | options
    match setting.rule:
        case Span(minimum, maximum, step):
            return NumberDescription(
                native_min_value=minimum,
                native_max_value=maximum,
                native_step=step,
                mode=NumberMode.BOX,
                **common,
            )
        case Choice(choices):
            return SelectDescription(options=list(choices), **common)
        case Flag():
            return SwitchDescription(**common)
    raise TypeError(f"No entity can show {key}")
