"""The entities of a device that a profile describes."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from homeassistant.components.number import NumberMode
from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import EntityCategory

from ..profiles import BAD_ADDRESSES, ProfileDriver
from ..profiles.codec import native_value
from ..profiles.model import (
    BinarySensor,
    Entity,
    Kind,
    Number,
    Select,
    Sensor,
    Toggle,
    Value,
)
from ..profiles.profile_errors import quote
from .descriptions import (
    BinarySensorDescription,
    ButtonDescription,
    Description,
    FanDescription,
    IssueDescription,
    LightDescription,
    NumberDescription,
    SelectDescription,
    SensorDescription,
    SwitchDescription,
    ToggleDescription,
)
from .markdown import Markdown
from .profile_checks import DEVICE_CLASSES

# If we chose to poll a measurement at least this often, changes under DRIFT are
# throttled. An interval in a user's profile shows every reading.
FAST_INTERVAL = 10
DRIFT = 0.01
MOST_NAMED = 20

_TOGGLES: dict[Kind, type[ToggleDescription]] = {
    Kind.SWITCH: SwitchDescription,
    Kind.LIGHT: LightDescription,
    Kind.FAN: FanDescription,
}


def describe(driver: ProfileDriver) -> Iterator[Description]:
    """Describe the profile's entities, and the repair issue for bad addresses."""
    for entity in driver.profile.entities:
        yield _describe_entity(driver, entity)
    yield IssueDescription(
        key="bad_addresses",
        polls=(BAD_ADDRESSES,),
        value_fn=lambda: bool(driver.bad_entities),
        placeholders_fn=lambda: {"entities": _listed(driver.bad_entities)},
    )


def _describe_entity(driver: ProfileDriver, entity: Entity) -> Description:
    key, classes = entity.key, DEVICE_CLASSES.get(entity.kind)
    common: dict[str, Any] = {
        "key": key,
        "name": entity.name,
        "polls": driver.polls_of(key),
        "value_fn": partial(driver.value, key),
        "device_class": classes
        and entity.device_class
        and classes(entity.device_class),
        "entity_category": entity.entity_category
        and EntityCategory(entity.entity_category),
        "entity_registry_enabled_default": entity.enabled,
        "icon": entity.icon,
        "is_assumed": bool(driver.polls_of(key)) and entity.read_span is None,
    }
    match entity:
        case Sensor():
            return SensorDescription(**common | _sensor_fields(driver, entity))
        case BinarySensor():
            return BinarySensorDescription(**common)
        case Toggle():
            return _TOGGLES[entity.kind](
                set_fn=partial(driver.turn, key),
                resume_on_fn=partial(driver.assume, key, on=True),
                **common,
            )
        case Number(shown_decimals=decimals):
            if decimals is not None:
                common["value_fn"] = lambda: _rounded(driver.value(key), decimals)
            return NumberDescription(
                set_fn=partial(driver.change, key),
                native_min_value=entity.min_value,
                native_max_value=entity.max_value,
                native_step=entity.step,
                native_unit_of_measurement=entity.unit_of_measurement or None,
                mode=NumberMode.BOX,
                **common,
            )
        case Select():
            return SelectDescription(
                set_fn=partial(driver.change, key), options=entity.options, **common
            )
    return ButtonDescription(press_fn=partial(driver.press, key), **common)


def _rounded(value: Value, decimals: int) -> Value:
    return round(value, decimals or None) if isinstance(value, float) else value


def _sensor_fields(driver: ProfileDriver, sensor: Sensor) -> dict[str, Any]:
    if sensor.value_map:
        names = dict.fromkeys(name for _, name in sensor.value_map)
        return {"device_class": SensorDeviceClass.ENUM, "options": list(names)}
    encoding = sensor.encoding
    has_decimals = encoding.precision and encoding.data_type not in ("string", "custom")
    # With no unit or state class, the value may be a code, so every change matters.
    is_measured = sensor.unit_of_measurement or sensor.state_class
    is_fast = driver.profile.is_bundled and 0 < sensor.scan_interval <= FAST_INTERVAL
    return {
        "value_fn": lambda: native_value(sensor, driver.value(sensor.key)),
        # An empty unit is not the same as none, to the statistics that core began.
        "native_unit_of_measurement": sensor.unit_of_measurement,
        "state_class": sensor.state_class and SensorStateClass(sensor.state_class),
        "suggested_display_precision": encoding.precision if has_decimals else None,
        "large_ratio": DRIFT if is_measured and is_fast else 0,
        "resume_fn": partial(driver.resume_total, sensor.key)
        if sensor.is_rising
        else None,
    }


def _listed(entities: list[Entity]) -> str:
    """Return a Markdown list of the entities, with each one's table and address."""
    lines = [
        f"- `{quote(entity.name)}`: {span.table} {span.address}"
        for entity in entities[:MOST_NAMED]
        if (span := entity.read_span)
    ]
    if len(entities) > MOST_NAMED:
        lines.append(f"- … (+{len(entities) - MOST_NAMED})")
    return Markdown("\n".join(lines))
