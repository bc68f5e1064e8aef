"""Entities that every enabled channel of an MK22 has."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
import math
from typing import Any

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.number import NumberDeviceClass
from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import EntityCategory, UnitOfElectricCurrent, UnitOfTime

from ...devices.mk22 import Mk22
from ...devices.mk22.readings import STATE
from ...devices.mk22.registers import SETPOINTS, Channel, ChannelStatus, Result
from ..descriptions import (
    BinarySensorDescription,
    ButtonDescription,
    Description,
    NumberDescription,
    SensorDescription,
    describe_setting,
)

DISABLED: dict[str, Any] = {"entity_registry_enabled_default": False}
DIAGNOSTIC: dict[str, Any] = {"entity_category": EntityCategory.DIAGNOSTIC}
DISABLED_DIAGNOSTIC = DISABLED | DIAGNOSTIC
# A change of this fraction of the measuring range is published at once.
LARGE_SHARE = 0.01


def named(channel: Channel, key: str, **numbers: int | str) -> Mapping[str, Any]:
    """Return a channel entity's key, translation key and placeholders.

    The numbers fill each {} in the key.
    """
    return _named(channel.number, key, **numbers)


@cache  # All modules share these few hundred names.
def _named(channel: int, key: str, **numbers: int | str) -> Mapping[str, Any]:
    return {
        "key": f"channel_{channel}_{key.format(*numbers.values())}".replace(".", "_"),
        "translation_key": f"mk22_{key.replace('_{}', '')}",
        "translation_placeholders": {"channel": str(channel)}
        | {name: str(number) for name, number in numbers.items()},
    }


def polls_for(channel: Channel, *polls: str) -> tuple[str, ...]:
    """Return the polls that an entity needs: these, the state and its channel's."""
    return (STATE, f"channel_{channel.number}", *polls)


def in_own_unit(channel: Channel) -> dict[str, Any]:
    """Return the description's fields for a sensor in the channel's unit."""
    return {
        "native_unit_of_measurement": channel.unit,
        "state_class": SensorStateClass.MEASUREMENT,
        "suggested_display_precision": _decimals(channel),
        "large_move": channel.span * LARGE_SHARE,
        "large_ratio": LARGE_SHARE,
    }


def _magnitude(channel: Channel) -> int:
    return math.floor(math.log10(channel.span)) if channel.span else 1


def _decimals(channel: Channel) -> int:
    return min(max(3 - _magnitude(channel), 0), 4)


def _to_scale(channel: Channel, number: Description) -> Description:
    """Fit a number entity's range and step to the channel's measuring range.

    Each unneeded digit widens the input box, which crowds out the entity's name.
    """
    if not isinstance(number, NumberDescription) or not channel.span:
        return number
    step = max(10 ** -_decimals(channel), number.native_step or 0)
    # At least ten times the span, since a range need not start at zero.
    reach = round(10 ** (_magnitude(channel) + 2) - step, 4)
    if reach < step:
        return number
    return replace(
        number,
        native_min_value=max(-reach, number.native_min_value or 0),
        native_max_value=min(reach, number.native_max_value or 0),
        native_step=step,
    )


def describe_channel(module: Mk22, channel: Channel) -> Iterator[Description]:
    """Describe a channel's results, flags and setpoints."""
    yield from _results(module, channel)
    yield from _flags(module, channel)
    yield from _setpoints(module, channel)


def _results(module: Mk22, channel: Channel) -> Iterator[Description]:
    result, polls = partial(module.readings.result, channel.number), polls_for(channel)
    name = named(channel, "value")
    if channel.name:
        placeholders = name["translation_placeholders"] | {"label": channel.name}
        name = {
            **name,
            "translation_key": "mk22_named_value",
            "translation_placeholders": placeholders,
        }
    yield SensorDescription(
        **name,
        **in_own_unit(channel),
        polls=polls,
        value_fn=partial(result, Result.VALUE),
    )
    for extreme in (Result.MINIMUM, Result.MAXIMUM):
        yield SensorDescription(
            **named(channel, extreme.name.lower()),
            **in_own_unit(channel),
            **DISABLED,
            polls=polls,
            value_fn=partial(result, extreme),
        )
    yield ButtonDescription(
        **named(channel, "reset_min_max"),
        **DISABLED,
        polls=polls,
        entity_category=EntityCategory.CONFIG,
        press_fn=partial(module.reset_extremes, channel.number),
    )
    yield SensorDescription(
        **named(channel, "sensor_current"),
        **DISABLED_DIAGNOSTIC,
        polls=polls,
        device_class=SensorDeviceClass.CURRENT,
        state_class=SensorStateClass.MEASUREMENT,
        native_unit_of_measurement=UnitOfElectricCurrent.MILLIAMPERE,
        suggested_display_precision=2,
        large_move=0.5,
        value_fn=partial(result, Result.CURRENT),
    )


def _flags(module: Mk22, channel: Channel) -> Iterator[Description]:
    readings, number = module.readings, channel.number
    yield BinarySensorDescription(
        **named(channel, "sensor_fault"),
        polls=polls_for(channel),
        device_class=BinarySensorDeviceClass.PROBLEM,
        entity_category=EntityCategory.DIAGNOSTIC,
        value_fn=partial(readings.channel_fault, number),
    )
    yield BinarySensorDescription(
        **named(channel, "stable"),
        **DISABLED_DIAGNOSTIC,
        polls=polls_for(channel),
        value_fn=partial(readings.channel_flag, number, ChannelStatus.STABLE),
    )


def _setpoints(module: Mk22, channel: Channel) -> Iterator[Description]:
    def setting(name: Mapping[str, Any], **options: Any) -> Iterator[Description]:
        if name["key"] in module.settings:
            yield describe_setting(module, **name, **options)

    def level(name: Mapping[str, Any], **options: Any) -> Iterator[Description]:
        for each in setting(name, native_unit_of_measurement=channel.unit, **options):
            yield _to_scale(channel, each)

    for setpoint in SETPOINTS:
        name = partial(named, channel, setpoint=setpoint)
        mode = name("setpoint_{}_mode")
        is_shown = setpoint == 1 or module.settings[mode["key"]].get() != "off"
        yield BinarySensorDescription(
            **name("setpoint_{}_alarm"),
            **DIAGNOSTIC,
            polls=polls_for(channel),
            device_class=BinarySensorDeviceClass.PROBLEM,
            entity_registry_enabled_default=is_shown,
            value_fn=partial(module.readings.setpoint_alarm, channel.number, setpoint),
        )
        yield from level(name("setpoint_{}"), entity_registry_enabled_default=is_shown)
        yield from setting(mode, **DISABLED)
        yield from level(name("setpoint_{}_hysteresis"), **DISABLED)
    yield from level(named(channel, "hysteresis"), **DISABLED)
    yield from setting(
        named(channel, "setpoint_delay"),
        **DISABLED,
        device_class=NumberDeviceClass.DURATION,
        native_unit_of_measurement=UnitOfTime.SECONDS,
    )
