"""Tells the user and automations what load shedding does."""

from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, ATTR_NAME
from homeassistant.core import Context, callback

from ..const import EVENT_LOAD_SHEDDING
from ..entities.owner import EntityOwner
from .identity import name_of
from .load import ManagedLoad
from .record import Step


@callback
def async_announce(
    source: EntityOwner, step: Step, load: ManagedLoad, power: float | None
) -> Context:
    """Write to the logbook, and return the context that ties a command to it."""
    context = Context()
    details = {
        ATTR_DEVICE_ID: source.device_id,
        ATTR_ENTITY_ID: load.entity_id,
        ATTR_NAME: name_of(source.hass, load.entity_id),
        "source": source.name,
        "step": step.value,
        "power": power,
    }
    if load.is_number and step in (Step.TURN_OFF, Step.TURN_ON):
        details["value"] = load.record.asked
    source.hass.bus.async_fire(EVENT_LOAD_SHEDDING, details, context=context)
    return context
