"""The action with which the owner takes over a load that is shed."""

from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.core import ServiceCall
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import config_validation as cv
import probatio as vol

from ..const import DOMAIN
from ..shedding.identity import name_of

LEAVE_OFF_SCHEMA = vol.Schema({vol.Required(ATTR_ENTITY_ID): cv.entity_ids})


async def async_leave_off(call: ServiceCall) -> None:
    """Keep shed loads from being restored. A listed load that is not shed is left."""
    hass, entity_ids = call.hass, call.data[ATTR_ENTITY_ID]
    if user_id := call.context.user_id:
        user = await hass.auth.async_get_user(user_id)
        for entity_id in entity_ids:
            if not (user and user.permissions.check_entity(entity_id, POLICY_CONTROL)):
                raise Unauthorized(call.context, entity_id=entity_id)
    shedders = [
        shedder
        for entry in hass.config_entries.async_loaded_entries(DOMAIN)
        for shedder in entry.runtime_data.shedders.values()
    ]
    unlisted = []
    for entity_id in entity_ids:
        if listing := [each for each in shedders if entity_id in each.records]:
            await listing[0].async_leave_off(entity_id)
        else:
            unlisted.append(name_of(hass, entity_id))
    if unlisted:
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key="not_a_listed_load",
            translation_placeholders={"loads": ", ".join(unlisted)},
        )
