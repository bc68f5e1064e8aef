"""Entities that an MK22's channel has because of what it measures."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import DEGREE, REVOLUTIONS_PER_MINUTE, EntityCategory

from ...devices.mk22 import Mk22
from ...devices.mk22.readings import ANGLE, HARMONICS
from ...devices.mk22.registers import (
    Channel,
    ChannelStatus,
    Comparator,
    ComparatorState,
    Function,
    Result,
)
from ..descriptions import BinarySensorDescription, Description, SensorDescription
from .channel import (
    DIAGNOSTIC,
    DISABLED,
    DISABLED_DIAGNOSTIC,
    in_own_unit,
    named,
    polls_for,
)

MICROMETRES = "\N{GREEK SMALL LETTER MU}m"
SPEED: dict[str, Any] = {
    "native_unit_of_measurement": REVOLUTIONS_PER_MINUTE,
    "state_class": SensorStateClass.MEASUREMENT,
    "suggested_display_precision": 0,
    "large_move": 1,
    "large_ratio": 0.01,
}
DEGREES: dict[str, Any] = {
    "native_unit_of_measurement": DEGREE,
    "state_class": SensorStateClass.MEASUREMENT_ANGLE,
    "suggested_display_precision": 0,
    "large_move": 10,
}
# The offset of each result in table 47, and the flag that makes it valid.
COMPARATOR_RESULTS = {
    "gap": (0x04, Comparator.ACTIVE),
    "running_gap": (0x08, Comparator.RUNNING_GAP_KNOWN),
    "comparator_level": (0x10, Comparator.ACTIVE),
    "comparator_low": (0x14, Comparator.ACTIVE),
    "comparator_high": (0x18, Comparator.ACTIVE),
}


def describe_function(module: Mk22, channel: Channel) -> Iterator[Description]:
    """Describe the results that the channel's function adds."""
    match channel.function:
        case Function.SPEED:
            yield from _speed(module, channel)
            yield from _comparator(module, channel)
        case Function.PIN:
            yield _extra(module, channel, "zero_position", Result.EXTRA_1)
        case Function.BOW:
            yield _extra(module, channel, "gap", Result.EXTRA_1)
            yield _extra(module, channel, "speed", Result.EXTRA_2, SPEED)
            yield from _harmonics(module, channel)
        case Function.ANGLE:
            yield from _angle(module, channel)


def _extra(
    module: Mk22,
    channel: Channel,
    key: str,
    result: Result,
    shown: dict[str, Any] | None = None,
) -> Description:
    return SensorDescription(
        **named(channel, key),
        **(shown or in_own_unit(channel)),
        **DIAGNOSTIC,
        polls=polls_for(channel),
        value_fn=partial(module.readings.result, channel.number, result),
    )


def _speed(module: Mk22, channel: Channel) -> Iterator[Description]:
    for flag in (ChannelStatus.ROTOR_STOPPED, ChannelStatus.NO_PULSES):
        yield BinarySensorDescription(
            **named(channel, str(flag.name).lower()),
            **DISABLED_DIAGNOSTIC,
            polls=polls_for(channel),
            value_fn=partial(module.readings.channel_flag, channel.number, flag),
        )


def _comparator(module: Mk22, channel: Channel) -> Iterator[Description]:
    readings, number = module.readings, channel.number
    poll = f"comparator_{number}"
    if poll in module.lacking or not readings.has_comparator(number):
        return
    yield SensorDescription(
        **named(channel, "comparator"),
        polls=polls_for(channel, poll),
        device_class=SensorDeviceClass.ENUM,
        options=["off", *(state.value for state in ComparatorState)],
        entity_category=EntityCategory.DIAGNOSTIC,
        value_fn=partial(readings.comparator_state, number),
    )
    for key, (offset, needs) in COMPARATOR_RESULTS.items():
        yield SensorDescription(
            **named(channel, key),
            **(DIAGNOSTIC if key == "gap" else DISABLED_DIAGNOSTIC),
            polls=polls_for(channel, poll),
            native_unit_of_measurement=MICROMETRES,
            state_class=SensorStateClass.MEASUREMENT,
            suggested_display_precision=0,
            large_move=20,
            value_fn=partial(readings.comparator_result, number, offset, needs),
        )


def _harmonics(module: Mk22, channel: Channel) -> Iterator[Description]:
    if HARMONICS in module.lacking:
        return
    readings = module.readings
    for halves in range(1, 11):
        for key, shown, value_fn in (
            ("harmonic_{}", in_own_unit(channel), readings.harmonic),
            ("harmonic_{}_phase", DEGREES, readings.harmonic_phase),
        ):
            yield SensorDescription(
                **named(channel, key, order=f"{halves / 2:g}"),
                **shown,
                **DISABLED,
                polls=polls_for(channel, HARMONICS),
                value_fn=partial(value_fn, halves),
            )


def _angle(module: Mk22, channel: Channel) -> Iterator[Description]:
    if ANGLE in module.lacking:
        return
    for key, shown, offset in (("angle", DEGREES, 0x04), ("speed", SPEED, 0x08)):
        yield SensorDescription(
            **named(channel, key),
            **shown,
            polls=polls_for(channel, ANGLE),
            value_fn=partial(module.readings.angle_result, offset),
        )
