"""Entities of the Danfoss MCD soft starters."""

from collections.abc import Iterator
from functools import partial

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.number import NumberDeviceClass
from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import PERCENTAGE, EntityCategory, UnitOfElectricCurrent

from ..devices.mcd import Mcd
from ..devices.mcd.registers import (
    CURRENT,
    PROTOCOL_VERSION,
    THERMAL_LOAD,
    TRIPS,
    UNKNOWN_TRIP,
    Product,
    State,
)
from .descriptions import (
    BinarySensorDescription,
    ButtonDescription,
    Description,
    EventDescription,
    SensorDescription,
    SwitchDescription,
    describe_setting,
)

__all__ = ["Mcd", "describe"]

STATUS = ("status",)


def describe(starter: Mcd) -> Iterator[Description]:
    """Describe the entities that this starter has."""
    yield from _controls(starter)
    yield from _status(starter)
    if starter.readings.are_offered:
        yield from _readings(starter)
        yield from _flags(starter)
    if starter.product is Product.MCD_3000:
        yield from _mcd_3000(starter)


def _controls(starter: Mcd) -> Iterator[Description]:
    yield SwitchDescription(
        key="motor",
        polls=STATUS,
        value_fn=lambda: starter.is_on,
        set_fn=starter.set_motor,
    )
    yield ButtonDescription(key="reset_trip", polls=STATUS, press_fn=starter.reset)
    yield ButtonDescription(key="quick_stop", polls=STATUS, press_fn=starter.quick_stop)
    yield ButtonDescription(
        key="force_trip",
        polls=STATUS,
        entity_registry_enabled_default=False,
        press_fn=starter.force_trip,
    )


def _status(starter: Mcd) -> Iterator[Description]:
    yield SensorDescription(
        key="state",
        translation_key="starter_state",
        polls=STATUS,
        device_class=SensorDeviceClass.ENUM,
        options=[state.value for state in State],
        value_fn=lambda: starter.status.state and starter.status.state.value,
    )
    yield SensorDescription(
        key="trip_reason",
        translation_key="starter_trip_reason",
        polls=STATUS,
        device_class=SensorDeviceClass.ENUM,
        options=["none", *TRIPS.values()],
        value_fn=lambda: starter.trip_reason,
        attributes_fn=lambda: {"code": starter.trip_code},
    )
    yield EventDescription(
        key="trip",
        translation_key="starter_trip",
        # With no poll, the entity is available before the first read after an outage.
        polls=(),
        event_types=[*TRIPS.values(), UNKNOWN_TRIP],
    )
    yield BinarySensorDescription(
        key="fault",
        polls=STATUS,
        device_class=BinarySensorDeviceClass.PROBLEM,
        value_fn=lambda: starter.has_fault,
    )
    yield BinarySensorDescription(
        key="remote_operator_fault",
        polls=STATUS,
        device_class=BinarySensorDeviceClass.PROBLEM,
        entity_category=EntityCategory.DIAGNOSTIC,
        entity_registry_enabled_default=False,
        value_fn=lambda: starter.status.operator_fault,
    )


def _readings(starter: Mcd) -> Iterator[Description]:
    yield SensorDescription(
        key="motor_current",
        translation_key="starter_motor_current",
        polls=("current",),
        device_class=SensorDeviceClass.CURRENT,
        state_class=SensorStateClass.MEASUREMENT,
        native_unit_of_measurement=UnitOfElectricCurrent.AMPERE,
        suggested_display_precision=0,
        large_move=3,
        large_ratio=0.05,
        value_fn=partial(starter.readings.get, CURRENT),
    )
    yield SensorDescription(
        key="motor_thermal_load",
        translation_key="starter_thermal_load",
        polls=("thermal_load",),
        state_class=SensorStateClass.MEASUREMENT,
        native_unit_of_measurement=PERCENTAGE,
        suggested_display_precision=0,
        large_move=3,
        value_fn=partial(starter.readings.get, THERMAL_LOAD),
    )


def _flags(starter: Mcd) -> Iterator[Description]:
    if starter.product is not None:
        yield BinarySensorDescription(
            key="forward_phase_rotation",
            polls=STATUS,
            entity_category=EntityCategory.DIAGNOSTIC,
            value_fn=lambda: starter.status.forward_rotation,
        )
    if starter.product is Product.MCD_200:
        # Not a problem in itself: every start draws more than the full load current.
        yield BinarySensorDescription(
            key="current_above_full_load",
            polls=STATUS,
            entity_category=EntityCategory.DIAGNOSTIC,
            value_fn=lambda: starter.is_above_full_load,
        )


def _mcd_3000(starter: Mcd) -> Iterator[Description]:
    yield describe_setting(
        starter,
        "motor_full_load_current",
        device_class=NumberDeviceClass.CURRENT,
        native_unit_of_measurement=UnitOfElectricCurrent.AMPERE,
    )
    yield describe_setting(
        starter, "initial_current", native_unit_of_measurement=PERCENTAGE
    )
    yield SensorDescription(
        key="parameter_list_version",
        polls=(),
        entity_category=EntityCategory.DIAGNOSTIC,
        entity_registry_enabled_default=False,
        value_fn=lambda: starter.parameter_list_version,
    )
    yield SensorDescription(
        key="protocol_version",
        polls=("protocol_version",),
        entity_category=EntityCategory.DIAGNOSTIC,
        entity_registry_enabled_default=False,
        value_fn=partial(starter.readings.get, PROTOCOL_VERSION),
    )
