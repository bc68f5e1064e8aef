"""Entities and repair issues of the Leetern UC-3N."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.button import ButtonDeviceClass
from homeassistant.components.number import NumberDeviceClass
from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import (
    EntityCategory,
    UnitOfElectricCurrent,
    UnitOfElectricPotential,
    UnitOfTemperature,
    UnitOfTime,
)

from ..devices.uc3n import Uc3n
from ..devices.uc3n.channel import Channel
from ..devices.uc3n.hazards import is_unwatched
from ..devices.uc3n.registers import CHANNELS, STATE, Status
from .descriptions import (
    BinarySensorDescription,
    ButtonDescription,
    Description,
    IssueDescription,
    SensorDescription,
    SwitchDescription,
    describe_setting,
)

__all__ = ["Uc3n", "describe"]

type Options = dict[str, Any]

DISABLED: Options = {"entity_registry_enabled_default": False}
RARE: Options = DISABLED | {"entity_category": EntityCategory.DIAGNOSTIC}
COUNTDOWN: Options = {"large_move": 30, "suggested_display_precision": 0}
SECONDS: Options = {"native_unit_of_measurement": UnitOfTime.SECONDS}
TIME_SETTING: Options = SECONDS | {"device_class": NumberDeviceClass.DURATION}
TIME_READING: Options = SECONDS | {"device_class": SensorDeviceClass.DURATION}
SIGNAL_POLLS = ("state", "signal_monitoring", "signal_fault")


def describe(station: Uc3n) -> Iterator[Description]:
    """Describe the UC-3N's entities."""
    yield from _status(station)
    yield from _measurements(station)
    yield from _system(station)
    yield _unwatched_counts(station)
    for channel in station.channels:
        yield from _cycle(station, channel)
        yield from _phase(station, channel, "lube")
        yield from _phase(station, channel, "pause")
        yield from _signal(station, channel)


def _of(channel: Channel, name: str, *polls: str) -> Options:
    """Return a channel entity's keys and polls; `polls` defaults to its own name."""
    return {
        "key": channel.key(name),
        "translation_key": f"uc3n_{name}",
        "translation_placeholders": {"channel": str(channel.number)},
        "polls": tuple(map(channel.key, polls or (name,))),
    }


def _status(station: Uc3n) -> Iterator[Description]:
    channels = station.channels
    yield BinarySensorDescription(
        key="fault",
        polls=("status", *(c.key(poll) for c in channels for poll in SIGNAL_POLLS)),
        device_class=BinarySensorDeviceClass.PROBLEM,
        value_fn=lambda: station.has_fault,
    )
    yield BinarySensorDescription(
        key="oil_level",
        polls=("status",),
        device_class=BinarySensorDeviceClass.PROBLEM,
        value_fn=lambda: station.is_oil_low,
    )
    yield BinarySensorDescription(
        key="interlock",
        polls=tuple(channel.key("state") for channel in channels),
        value_fn=lambda: station.is_halted,
    )
    yield BinarySensorDescription(
        key="power_loss",
        polls=("status",),
        device_class=BinarySensorDeviceClass.PROBLEM,
        value_fn=partial(station.shows, Status.POWER_LOSS),
        **RARE,
    )
    yield BinarySensorDescription(
        key="external_control_active",
        polls=("status",),
        value_fn=partial(station.shows, Status.EXTERNAL_CONTROL),
        **RARE,
    )
    for name in ("interlock", "oil_level"):
        yield BinarySensorDescription(
            key=f"{name}_input",
            polls=("inputs",),
            value_fn=partial(station.inputs.get, name),
            **RARE,
        )


def _measurements(station: Uc3n) -> Iterator[Description]:
    def measured(key: str) -> Options:
        return {
            "key": key,
            "polls": (key,),
            "state_class": SensorStateClass.MEASUREMENT,
            "suggested_display_precision": 1,
            "value_fn": partial(station.values.get, key),
        }

    yield SensorDescription(
        device_class=SensorDeviceClass.VOLTAGE,
        native_unit_of_measurement=UnitOfElectricPotential.VOLT,
        entity_category=EntityCategory.DIAGNOSTIC,
        large_move=0.5,
        **measured("supply_voltage"),
    )
    if station.has_temperature:
        yield SensorDescription(
            translation_key="controller_temperature",
            device_class=SensorDeviceClass.TEMPERATURE,
            native_unit_of_measurement=UnitOfTemperature.CELSIUS,
            entity_category=EntityCategory.DIAGNOSTIC,
            large_move=1,
            **measured("temperature"),
        )
    for number in CHANNELS:
        yield SensorDescription(
            translation_key="uc3n_analog_input",
            translation_placeholders={"number": str(number)},
            device_class=SensorDeviceClass.CURRENT,
            native_unit_of_measurement=UnitOfElectricCurrent.MILLIAMPERE,
            large_move=0.2,
            **measured(f"analog_input_{number}"),
            **DISABLED,
        )


def _system(station: Uc3n) -> Iterator[Description]:
    for key in ("oil_level_monitoring", "external_control", "power_loss_protection"):
        yield describe_setting(station, key, **DISABLED)
    yield describe_setting(
        station,
        "power_loss_voltage",
        device_class=NumberDeviceClass.VOLTAGE,
        native_unit_of_measurement=UnitOfElectricPotential.VOLT,
        **DISABLED,
    )
    yield ButtonDescription(
        key="restart",
        polls=(),
        device_class=ButtonDeviceClass.RESTART,
        entity_category=EntityCategory.CONFIG,
        press_fn=station.restart,
        **DISABLED,
    )


def _unwatched_counts(station: Uc3n) -> Description:
    """Describe the repair issue for counter-mode channels with no signal monitoring.

    The driver refuses to write such settings, but the device's panel allows them.
    """
    channels = station.channels

    def numbers() -> list[str]:
        return [str(each.number) for each in channels if is_unwatched(each.values)]

    return IssueDescription(
        key="channels_unwatched",
        polls=tuple(
            each.key(name)
            for each in channels
            for name in ("lube_mode", "signal_monitoring")
        ),
        value_fn=lambda: bool(numbers()),
        placeholders_fn=lambda: {"channels": ", ".join(numbers())},
    )


def _cycle(station: Uc3n, channel: Channel) -> Iterator[Description]:
    yield SwitchDescription(
        value_fn=lambda: channel.is_lubricating,
        set_fn=channel.lubricate,
        **_of(channel, "lubricate", "state"),
    )
    yield SensorDescription(
        device_class=SensorDeviceClass.ENUM,
        options=[str(state) for state in STATE.meanings.values()],
        value_fn=lambda: channel.state,
        **_of(channel, "state"),
    )
    yield describe_setting(station, **_of(channel, "only_on_command", "pause_duration"))
    for name in ("pulse_time", "pulse_interval"):
        yield describe_setting(
            station, **_of(channel, name), **TIME_SETTING, **DISABLED
        )
    yield ButtonDescription(
        entity_category=EntityCategory.CONFIG,
        press_fn=channel.clear_fault,
        **_of(channel, "clear_fault", "state"),
        **DISABLED,
    )


def _phase(station: Uc3n, channel: Channel, phase: str) -> Iterator[Description]:
    """Describe the lube or pause phase, in the unit that its mode gives it."""
    mode = f"{phase}_mode"

    def amount(name: str, in_seconds: Options) -> Options:
        # The unit of a count is a word, so it comes with the translation.
        in_pulses = {"translation_key": f"uc3n_{name}_pulses"}
        return (
            _of(channel, name, mode, name)
            | {"value_fn": lambda: channel.values.get(mode) and channel.amount(name)}
            | (in_pulses if channel.counts_pulses(phase) else in_seconds)
        )

    yield describe_setting(station, **_of(channel, mode), **DISABLED)
    yield describe_setting(station, **amount(f"{phase}_duration", TIME_SETTING))
    yield SensorDescription(
        **amount(f"{phase}_remaining", TIME_READING), **COUNTDOWN, **DISABLED
    )


def _signal(station: Uc3n, channel: Channel) -> Iterator[Description]:
    yield describe_setting(station, **_of(channel, "signal_monitoring"), **DISABLED)
    yield describe_setting(
        station, **_of(channel, "signal_timeout"), **TIME_SETTING, **DISABLED
    )
    yield BinarySensorDescription(
        device_class=BinarySensorDeviceClass.PROBLEM,
        entity_category=EntityCategory.DIAGNOSTIC,
        value_fn=partial(channel.values.get, "signal_fault"),
        **_of(channel, "signal_fault", *SIGNAL_POLLS),
    )
    yield BinarySensorDescription(
        value_fn=partial(station.inputs.get, channel.key("signal")),
        **_of(channel, "signal_input") | {"polls": ("inputs",)},
        **RARE,
    )
    yield SensorDescription(
        value_fn=partial(channel.amount, "signal_remaining"),
        **_of(channel, "signal_remaining"),
        **TIME_READING,
        **COUNTDOWN,
        **RARE,
    )
    yield SensorDescription(
        state_class=SensorStateClass.TOTAL_INCREASING,
        large_move=100,
        value_fn=partial(channel.amount, "signal_count"),
        **_of(channel, "signal_count"),
        **RARE,
    )
