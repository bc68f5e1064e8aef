"""The sensor that shows a unit's address, and lets target pickers filter by model."""

from typing import cast

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.const import EntityCategory

from ..devices.mcd import Mcd
from ..devices.mcd.registers import Product
from ..driver.base import Driver
from ..profiles import ProfileDriver
from .descriptions import SensorDescription


def describe_unit_address(driver: Driver) -> SensorDescription:
    """Describe the unit address sensor, with a custom device class for each model.

    A target can be filtered only by the classes of a device's entities, and no standard
    class distinguishes an OM-121 from any other meter. The prefix replaces a filter by
    integration, with which the editor's rows count no entity at all.
    """
    return SensorDescription(
        key="unit_address",
        polls=(),
        # Not `always_available`: blueprints treat any sensor value as a sign of life.
        device_class=cast(SensorDeviceClass, f"rs485_{_model_of(driver)}"),
        entity_category=EntityCategory.DIAGNOSTIC,
        value_fn=lambda: driver.unit.unit_id,
    )


def _model_of(driver: Driver) -> str:
    if isinstance(driver, ProfileDriver):
        return "profile"
    if isinstance(driver, Mcd) and driver.product is Product.MCD_3000:
        return "mcd_3000"
    return type(driver).__name__.lower()
