"""Refuses a profile's entities that Home Assistant could not show."""

from collections.abc import Iterable, Mapping
from enum import StrEnum

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.button import ButtonDeviceClass
from homeassistant.components.number import NumberDeviceClass
from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.components.sensor.const import (
    NON_NUMERIC_DEVICE_CLASSES,
    STATE_CLASS_UNITS,
)
from homeassistant.components.switch import SwitchDeviceClass

from ..profiles.codec import decode
from ..profiles.model import Entity, Kind, Sensor
from ..profiles.profile_errors import Place, ProfileError, quote

DEVICE_CLASSES: Mapping[Kind, type[StrEnum]] = {
    Kind.SENSOR: SensorDeviceClass,
    Kind.BINARY_SENSOR: BinarySensorDeviceClass,
    Kind.SWITCH: SwitchDeviceClass,
    Kind.NUMBER: NumberDeviceClass,
    Kind.BUTTON: ButtonDeviceClass,
}
# No register decodes to a date or a time.
_TIMES = NON_NUMERIC_DEVICE_CLASSES - {SensorDeviceClass.ENUM}


def check_entity(entity: Entity) -> None:
    """Raise a ProfileError for an entity whose every state write would fail.

    A unit that merely does not suit its device class is accepted, as in YAML Modbus:
    Home Assistant shows the value, and names the entity in its log.
    """
    if entity.device_class and entity.kind in DEVICE_CLASSES:
        known = set(DEVICE_CLASSES[entity.kind]) - _TIMES
        _require_choice(entity, "device_class", known)
    if isinstance(entity, Sensor):
        _check_sensor(entity)


def _check_sensor(sensor: Sensor) -> None:
    is_enum = sensor.device_class == SensorDeviceClass.ENUM
    encoding = sensor.encoding
    is_text = isinstance(decode(encoding, [0] * encoding.count), str)
    if is_text and not is_enum:
        of_numbers = ("device_class", "unit_of_measurement", "state_class")
        _forbid(sensor, of_numbers, beside=f"data_type: {encoding.data_type}")
    if is_enum or sensor.value_map:
        beside = "map" if sensor.value_map else "device_class: enum"
        _forbid(sensor, ("unit_of_measurement",), beside=beside)
    if sensor.state_class and (
        units := STATE_CLASS_UNITS.get(SensorStateClass(sensor.state_class))
    ):
        _require_choice(sensor, "unit_of_measurement", units)


def _require_choice(entity: Entity, key: str, choices: Iterable[object]) -> None:
    if getattr(entity, key) not in (names := sorted(map(str, choices))):
        raise _error("profile_not_a_choice", entity, key, ", ".join(names))


def _forbid(entity: Entity, keys: Iterable[str], beside: str) -> None:
    for key in keys:
        if getattr(entity, key):
            raise _error("profile_conflict", entity, key, beside)


def _error(message: str, entity: Entity, key: str, allowed: str) -> ProfileError:
    place = Place(entity.line, entity=entity.name)
    return ProfileError(
        message, place, f"{key}: {quote(getattr(entity, key))}", allowed
    )
