"""Entities and repair issues of the Novatek OM-121."""

from collections.abc import Iterator
from functools import partial

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.button import ButtonDeviceClass
from homeassistant.components.number import NumberDeviceClass
from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import (
    EntityCategory,
    UnitOfApparentPower,
    UnitOfElectricCurrent,
    UnitOfElectricPotential,
    UnitOfEnergy,
    UnitOfFrequency,
    UnitOfPower,
    UnitOfReactiveEnergy,
    UnitOfReactivePower,
    UnitOfTime,
)

from ..devices.om121 import Om121
from ..devices.om121.registers import PROTECTIONS, Status
from ..devices.om121.trips import CAUSES, Phase
from .descriptions import (
    BinarySensorDescription,
    ButtonDescription,
    Description,
    EventDescription,
    IssueDescription,
    OfferDescription,
    SensorDescription,
    SwitchDescription,
    describe_setting,
    disabled_until,
)
from .om121_limits import describe_limits

__all__ = ["Om121", "describe"]

LIVE, SETTINGS = ("live",), ("settings",)

# Unit, decimals, and the smallest change that is more than drift.
MEASUREMENTS = {
    SensorDeviceClass.VOLTAGE: (UnitOfElectricPotential.VOLT, 1, 2.0),
    SensorDeviceClass.CURRENT: (UnitOfElectricCurrent.AMPERE, 1, 0.5),
    SensorDeviceClass.FREQUENCY: (UnitOfFrequency.HERTZ, 2, 0.1),
    SensorDeviceClass.POWER_FACTOR: (None, 2, 0.05),
}
POWERS = {
    "active": (SensorDeviceClass.POWER, UnitOfPower.WATT),
    "apparent": (SensorDeviceClass.APPARENT_POWER, UnitOfApparentPower.VOLT_AMPERE),
    "reactive": (
        SensorDeviceClass.REACTIVE_POWER,
        UnitOfReactivePower.VOLT_AMPERE_REACTIVE,
    ),
}
# The device class and unit of a setting, by a word in its key; the first that fits.
SETTING_UNITS = {
    "delay": (NumberDeviceClass.DURATION, UnitOfTime.SECONDS),
    "time": (NumberDeviceClass.DURATION, UnitOfTime.SECONDS),
    "voltage": (NumberDeviceClass.VOLTAGE, UnitOfElectricPotential.VOLT),
    "current": (NumberDeviceClass.CURRENT, UnitOfElectricCurrent.AMPERE),
    "power": (NumberDeviceClass.POWER, UnitOfPower.WATT),
    "frequency": (NumberDeviceClass.FREQUENCY, UnitOfFrequency.HERTZ),
}
EVERYDAY = {
    "active_power",
    "voltage",
    "current",
    "frequency",
    "power_protection",
    "power_threshold",
    "power_trip_delay",
    "power_reclose_delay",
    "voltage_protection",
    "upper_voltage_threshold",
    "lower_voltage_threshold",
}


def describe(meter: Om121) -> Iterator[Description]:
    """Describe the OM-121's entities."""
    yield from _measurements(meter)
    yield from _energy(meter)
    yield from describe_limits(meter)
    yield from _protection(meter)
    yield from _status_bits(meter)
    yield from _settings(meter)
    yield from _controls(meter)
    yield from describe_repairs(meter)


def _measurements(meter: Om121) -> Iterator[Description]:
    for quantity, (unit, decimals, large_move) in MEASUREMENTS.items():
        yield SensorDescription(
            key=quantity.value,
            polls=LIVE,
            device_class=quantity,
            state_class=SensorStateClass.MEASUREMENT,
            native_unit_of_measurement=unit,
            suggested_display_precision=decimals,
            large_move=large_move,
            entity_registry_enabled_default=quantity in EVERYDAY,
            value_fn=partial(meter.reading, quantity.value),
        )
    for kind, (device_class, power_unit) in POWERS.items():
        yield SensorDescription(
            key=f"{kind}_power",
            polls=("power",),
            device_class=device_class,
            state_class=SensorStateClass.MEASUREMENT,
            native_unit_of_measurement=power_unit,
            suggested_display_precision=0,
            large_move=25,
            large_ratio=0.03,
            entity_registry_enabled_default=f"{kind}_power" in EVERYDAY,
            value_fn=partial(getattr, meter.power, kind),
        )


def _energy(meter: Om121) -> Iterator[Description]:
    yield SensorDescription(
        key="active_energy",
        polls=LIVE,
        device_class=SensorDeviceClass.ENERGY,
        state_class=SensorStateClass.TOTAL_INCREASING,
        native_unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
        suggested_display_precision=1,
        value_fn=lambda: meter.energy["active_energy"].total,
    )
    yield SensorDescription(
        key="reactive_energy",
        polls=LIVE,
        device_class=SensorDeviceClass.REACTIVE_ENERGY,
        state_class=SensorStateClass.TOTAL_INCREASING,
        native_unit_of_measurement=UnitOfReactiveEnergy.KILO_VOLT_AMPERE_REACTIVE_HOUR,
        suggested_display_precision=1,
        entity_registry_enabled_default=False,
        value_fn=lambda: meter.energy["reactive_energy"].total,
    )
    yield IssueDescription(
        key="energy_disagrees",
        polls=LIVE,
        value_fn=lambda: meter.energy["active_energy"].disagrees,
    )
    yield IssueDescription(
        key="energy_backwards",
        polls=LIVE,
        value_fn=lambda: meter.energy["active_energy"].is_backwards,
    )


def _protection(meter: Om121) -> Iterator[Description]:
    yield SensorDescription(
        key="time_to_trip",
        **disabled_until("live", lambda: meter.time_to_trip is not None),
        polls=LIVE,
        device_class=SensorDeviceClass.DURATION,
        native_unit_of_measurement=UnitOfTime.SECONDS,
        suggested_display_precision=0,
        value_fn=lambda: meter.time_to_trip,
    )
    yield SensorDescription(
        key="status",
        polls=LIVE,
        device_class=SensorDeviceClass.ENUM,
        options=[phase.value for phase in Phase],
        value_fn=lambda: meter.phase and meter.phase.value,
        attributes_fn=lambda: {"cause": meter.trips.cause},
    )
    until_it_may_trip = disabled_until(
        "live",
        lambda: (
            meter.phase not in (None, Phase.NORMAL) or meter.limit_in_force is not None
        ),
    )
    yield EventDescription(
        key="trip", polls=LIVE, event_types=list(CAUSES), **until_it_may_trip
    )
    yield SensorDescription(
        key="reclose_count",
        polls=LIVE,
        entity_category=EntityCategory.DIAGNOSTIC,
        entity_registry_enabled_default=False,
        value_fn=partial(meter.reading, "reclose_count"),
    )
    timers = [f"{name}_{step}" for name in PROTECTIONS for step in ("trip", "reclose")]
    for timer in (*timers, "reclose_count_reset"):
        yield SensorDescription(
            key=f"{timer}_countdown",
            polls=LIVE,
            device_class=SensorDeviceClass.DURATION,
            native_unit_of_measurement=UnitOfTime.SECONDS,
            suggested_display_precision=0,
            entity_category=EntityCategory.DIAGNOSTIC,
            entity_registry_enabled_default=False,
            value_fn=partial(meter.reading, f"{timer}_countdown"),
        )


def _status_bits(meter: Om121) -> Iterator[Description]:
    def is_set(bit: Status) -> bool | None:
        return None if (status := meter.status) is None else bit in status

    for name, bit in Status.__members__.items():
        if bit is not Status.RELAY_OPEN:
            yield BinarySensorDescription(
                key=name.lower(),
                polls=LIVE,
                device_class=BinarySensorDeviceClass.RUNNING
                if name.endswith("_PENDING")
                else BinarySensorDeviceClass.PROBLEM,
                entity_category=EntityCategory.DIAGNOSTIC,
                entity_registry_enabled_default=bit is Status.SETTINGS_DAMAGED,
                value_fn=partial(is_set, bit),
            )


def _settings(meter: Om121) -> Iterator[Description]:
    for key in meter.settings:
        options: dict[str, object] = {
            "entity_registry_enabled_default": key in EVERYDAY
        }
        word = next((word for word in SETTING_UNITS if word in key), None)
        if word is not None and not key.endswith("_protection"):
            options["device_class"], options["native_unit_of_measurement"] = (
                SETTING_UNITS[word]
            )
        yield describe_setting(meter, key, **options)


def _controls(meter: Om121) -> Iterator[Description]:
    async def restart() -> None:
        meter.relay.check_restart()
        await meter.restart()

    yield SwitchDescription(
        key="relay",
        polls=LIVE,
        value_fn=lambda: meter.relay_closed,
        set_fn=meter.relay.switch,
    )
    yield ButtonDescription(
        key="restart",
        polls=LIVE,
        device_class=ButtonDeviceClass.RESTART,
        entity_category=EntityCategory.CONFIG,
        entity_registry_enabled_default=False,
        press_fn=restart,
    )
    for counter in ("active_energy", "reactive_energy"):
        yield ButtonDescription(
            key=f"reset_{counter}",
            polls=LIVE,
            entity_category=EntityCategory.CONFIG,
            entity_registry_enabled_default=False,
            press_fn=partial(meter.reset_counter, counter),
        )


def describe_repairs(meter: Om121) -> Iterator[Description]:
    """Describe the repair issues on protections, the relay, word order and saving."""
    changes = meter.standing.changes

    def is_protection_idle() -> bool:
        # With a temporary limit set, the `limit_cannot_act` issue says the same.
        if meter.protection.relay_mode != "manual" or meter.limits.active.by_name:
            return False
        standing = meter.limits.standing
        return any(standing[f"{name}_protection"] != "off" for name in PROTECTIONS)

    yield IssueDescription(
        key="protection_cannot_act", polls=SETTINGS, value_fn=is_protection_idle
    )
    yield IssueDescription(
        key="protection_did_not_react",
        polls=LIVE,
        value_fn=lambda: bool(meter.reactions.ignored),
        placeholders_fn=lambda: {
            "settings": ", ".join(f"{n}_protection" for n in meter.reactions.ignored)
        },
    )
    yield IssueDescription(
        key="relay_moved", polls=LIVE, value_fn=lambda: meter.relay.has_moved
    )
    yield IssueDescription(
        key="word_order_wrong",
        polls=SETTINGS,
        value_fn=lambda: meter.word_order.is_forced_wrongly,
    )
    yield OfferDescription(
        key="settings_undone",
        polls=SETTINGS,
        value_fn=lambda: bool(changes.undone),
        placeholders_fn=lambda: {
            "settings": ", ".join(f"{k}: {v}" for k, v in changes.undone.items())
        },
        restore_fn=meter.standing.restore_undone,
        keep_fn=changes.forget_undone,
    )
    yield OfferDescription(
        key="save_unconfirmed",
        polls=SETTINGS,
        value_fn=lambda: meter.saver.has_given_up,
        restore_fn=meter.standing.save_now,
        keep_fn=meter.saver.dismiss,
    )
