"""Entities and repair issues of the Novatek MCK-107."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.button import ButtonDeviceClass
from homeassistant.components.number import NumberDeviceClass
from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import (
    PERCENTAGE,
    EntityCategory,
    UnitOfElectricCurrent,
    UnitOfElectricPotential,
    UnitOfTime,
)

from ..devices.mck107 import Mck107
from ..devices.mck107.assumptions import Assumption
from ..devices.mck107.fault_log import UNKNOWN_FAULT
from ..devices.mck107.status import (
    ELECTRODES,
    FAULTS,
    FIRST_UBZ_FAULT,
    LEVELS,
    REMOTE_SHUTDOWN,
    UBZ_FLAGS,
    Condition,
    bit,
    tank_level,
)
from .descriptions import (
    BinarySensorDescription,
    ButtonDescription,
    Description,
    EventDescription,
    IssueDescription,
    SensorDescription,
    SwitchDescription,
    describe_setting,
)

__all__ = ["Mck107", "describe"]

STATE = ("state",)
SENSORS = ("sensors",)
KILOOHM = "kΩ"
RARE: dict[str, Any] = {
    "entity_category": EntityCategory.DIAGNOSTIC,
    "entity_registry_enabled_default": False,
}

AMPERES = (SensorDeviceClass.CURRENT, UnitOfElectricCurrent.AMPERE)
VOLTS = (SensorDeviceClass.VOLTAGE, UnitOfElectricPotential.VOLT)
SECONDS = (SensorDeviceClass.DURATION, UnitOfTime.SECONDS)
PERCENT = (None, PERCENTAGE)
# Poll, device class and unit, decimals, and the smallest change that is not drift.
MOTOR_READINGS = {
    "average_current": ("motor", AMPERES, 1, 0.5),
    "current_l1": ("motor", AMPERES, 1, 0.5),
    "current_l2": ("motor", AMPERES, 1, 0.5),
    "current_l3": ("motor", AMPERES, 1, 0.5),
    "voltage_l1": ("motor", VOLTS, 0, 5),
    "voltage_l2": ("motor", VOLTS, 0, 5),
    "voltage_l3": ("motor", VOLTS, 0, 5),
    "insulation_resistance": ("motor", (None, KILOOHM), 0, 25),
    "motor_heat": ("ubz", PERCENT, 0, 5),
}
UBZ_KNOBS = {
    "ubz_overload_time": SECONDS,
    "ubz_imbalance_limit": PERCENT,
    "ubz_voltage_tolerance": PERCENT,
    "ubz_minimum_current": PERCENT,
    "ubz_rated_current": AMPERES,
    "ubz_current_trim": PERCENT,
    "ubz_reclose_delay": SECONDS,
    "ubz_trip_delay": SECONDS,
}
NORMAL_UBZ_FLAGS = {"single_phase", "three_phase", "voltage_normal", "relay_closed"}
SETTING_UNITS = {
    "dry_run_delay": (NumberDeviceClass.DURATION, UnitOfTime.MINUTES),
    "second_pump_delay": (NumberDeviceClass.DURATION, UnitOfTime.MINUTES),
    "sensor_delay": (NumberDeviceClass.DURATION, UnitOfTime.SECONDS),
    "link_loss_timeout": (NumberDeviceClass.DURATION, UnitOfTime.SECONDS),
    "electrode_sensitivity": (None, KILOOHM),
}
EVERYDAY = {
    "dry_run",
    "emergency_level",
    "settings_damaged",
    "dry_run_delay",
    "electrode_sensitivity",
}


def describe(controller: Mck107) -> Iterator[Description]:
    """Describe an MCK-107's entities, with a second pump and UBZ-301 if configured."""
    yield from _controls(controller)
    yield from _relays(controller)
    yield from _levels(controller)
    yield from _details(controller)
    yield from _faults(controller)
    yield from _settings(controller)
    yield from describe_issues(controller)
    if controller.has_ubz():
        yield from _ubz_readings(controller)
        yield from _ubz_flags(controller)


def _controls(controller: Mck107) -> Iterator[Description]:
    yield SwitchDescription(
        key="pumping",
        polls=STATE,
        value_fn=lambda: controller.pumping.is_allowed,
        set_fn=controller.set_pumping,
    )
    yield ButtonDescription(
        key="restart",
        polls=STATE,
        device_class=ButtonDeviceClass.RESTART,
        entity_category=EntityCategory.CONFIG,
        entity_registry_enabled_default=False,
        press_fn=controller.restart,
    )


def _relays(controller: Mck107) -> Iterator[Description]:
    pumps = {1: Condition.LOAD_RELAY}
    if controller.has_second_pump:
        pumps[2] = Condition.FUNCTIONAL_RELAY
    elif controller.operation.functional_relay == "alarm":
        yield BinarySensorDescription(
            key="alarm_relay",
            polls=STATE,
            entity_category=EntityCategory.DIAGNOSTIC,
            value_fn=partial(controller.condition, Condition.FUNCTIONAL_RELAY),
        )
    for number, relay in pumps.items():
        yield BinarySensorDescription(
            key=f"pump_{number}_running",
            translation_key="pump_running",
            translation_placeholders={"number": str(number)},
            polls=STATE,
            device_class=BinarySensorDeviceClass.RUNNING,
            value_fn=partial(controller.condition, relay),
        )
        yield _days(
            controller,
            f"pump_{number}_run_time",
            translation_key="pump_run_time",
            translation_placeholders={"number": str(number)},
            entity_category=EntityCategory.DIAGNOSTIC,
        )


def _days(controller: Mck107, key: str, **options: Any) -> Description:
    return SensorDescription(
        key=key,
        polls=("general",),
        device_class=SensorDeviceClass.DURATION,
        state_class=SensorStateClass.TOTAL_INCREASING,
        native_unit_of_measurement=UnitOfTime.DAYS,
        suggested_display_precision=0,
        value_fn=partial(getattr, controller.general, key),
        **options,
    )


def _levels(controller: Mck107) -> Iterator[Description]:
    yield SensorDescription(
        key="tank_level",
        polls=STATE,
        device_class=SensorDeviceClass.ENUM,
        options=list(LEVELS),
        value_fn=lambda: tank_level(map(controller.is_wet, ELECTRODES[1:])),
    )
    for electrode in ELECTRODES:
        yield BinarySensorDescription(
            key=f"{electrode}_electrode",
            polls=(*STATE, "operation") if electrode == "emergency" else STATE,
            device_class=BinarySensorDeviceClass.MOISTURE,
            entity_category=EntityCategory.DIAGNOSTIC,
            value_fn=partial(controller.is_wet, electrode),
        )
        yield SensorDescription(
            key=f"{electrode}_resistance",
            polls=SENSORS,
            state_class=SensorStateClass.MEASUREMENT,
            native_unit_of_measurement=KILOOHM,
            large_move=5,
            large_ratio=0.1,
            value_fn=partial(controller.resistance, electrode),
            **RARE,
        )


def _details(controller: Mck107) -> Iterator[Description]:
    for number in (1, 2):
        yield BinarySensorDescription(
            key=f"input_{number}",
            translation_key="control_input",
            translation_placeholders={"number": str(number)},
            polls=SENSORS,
            value_fn=partial(controller.is_closed, number),
            **RARE,
        )
    for condition in (Condition.RESTART_PENDING, Condition.IN_HYSTERESIS):
        yield BinarySensorDescription(
            key=condition.name.lower(),
            polls=STATE,
            value_fn=partial(controller.condition, condition),
            **RARE,
        )
    yield SensorDescription(
        key="dry_run_countdown",
        polls=SENSORS,
        device_class=SensorDeviceClass.DURATION,
        native_unit_of_measurement=UnitOfTime.MINUTES,
        suggested_display_precision=0,
        large_move=5,
        value_fn=lambda: controller.dry_run_countdown,
        **RARE,
    )
    yield _days(controller, "operating_time", **RARE)


def _faults(controller: Mck107) -> Iterator[Description]:
    # The pumping switch shows the shutdown.
    faults = {code: key for code, key in FAULTS.items() if code != REMOTE_SHUTDOWN}
    yield BinarySensorDescription(
        key="fault",
        polls=STATE,
        device_class=BinarySensorDeviceClass.PROBLEM,
        value_fn=lambda: controller.is_faulty,
        attributes_fn=lambda: {
            "faults": [
                key for code, key in faults.items() if controller.has_fault(code)
            ]
        },
    )
    for code, key in faults.items():
        if code < FIRST_UBZ_FAULT or controller.has_ubz():
            yield BinarySensorDescription(
                key=key,
                polls=STATE,
                device_class=BinarySensorDeviceClass.PROBLEM,
                entity_category=EntityCategory.DIAGNOSTIC,
                entity_registry_enabled_default=key in EVERYDAY,
                value_fn=partial(controller.has_fault, code),
            )
    yield EventDescription(
        key="fault_log", polls=("log",), event_types=[*FAULTS.values(), UNKNOWN_FAULT]
    )


def _settings(controller: Mck107) -> Iterator[Description]:
    for key in controller.settings:
        options: dict[str, Any] = {"entity_registry_enabled_default": key in EVERYDAY}
        if key in SETTING_UNITS:
            options["device_class"], options["native_unit_of_measurement"] = (
                SETTING_UNITS[key]
            )
        yield describe_setting(controller, key, **options)


def _ubz_readings(controller: Mck107) -> Iterator[Description]:
    for key, (poll, (device_class, unit), decimals, move) in MOTOR_READINGS.items():
        yield SensorDescription(
            key=key,
            polls=(poll, *STATE),
            device_class=device_class,
            state_class=SensorStateClass.MEASUREMENT,
            native_unit_of_measurement=unit,
            suggested_display_precision=decimals,
            large_move=move,
            value_fn=partial(controller.ubz_reading, poll, key),
        )
    for key, (device_class, unit) in UBZ_KNOBS.items():
        yield SensorDescription(
            key=key,
            polls=("ubz", *STATE),
            device_class=device_class,
            native_unit_of_measurement=unit,
            value_fn=partial(controller.ubz_reading, "ubz", key),
            **RARE,
        )


def _ubz_flags(controller: Mck107) -> Iterator[Description]:
    def is_set(register: str, place: int) -> bool | None:
        word = controller.ubz_reading("ubz", register)
        return None if word is None else bit(int(word), place)

    for register, flags in UBZ_FLAGS.items():
        for place, name in enumerate(flags):
            yield BinarySensorDescription(
                key=f"ubz_{name}",
                polls=("ubz", *STATE),
                device_class=None
                if name in NORMAL_UBZ_FLAGS
                else BinarySensorDeviceClass.PROBLEM,
                value_fn=partial(is_set, register, place),
                **RARE,
            )


def describe_issues(controller: Mck107) -> Iterator[IssueDescription]:
    """Describe the MCK-107's repair issues, which are checked at each state poll."""
    yield IssueDescription(
        key="shutdown_lapsed",
        polls=("state",),
        value_fn=lambda: controller.pumping.has_lapsed,
    )
    yield IssueDescription(
        key="second_pump_early",
        polls=("state",),
        value_fn=lambda: (
            controller.evidence.holds(Assumption.DELAY_IN_MINUTES) is False
        ),
    )
