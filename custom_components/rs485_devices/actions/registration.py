"""Registers the actions."""

import asyncio
from functools import partial

from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, callback
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.service import async_register_admin_service
from homeassistant.util.async_ import create_eager_task
import probatio as vol

from ..const import DOMAIN
from ..runtime.profiles import async_get_library
from . import ACTIONS
from .action import Action, async_check_permission
from .leave_off import LEAVE_OFF_SCHEMA, async_leave_off
from .targets import find_device, resolve_target


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register every action, whether or not a bus is loaded."""
    for action in ACTIONS:
        hass.services.async_register(
            DOMAIN,
            action.name,
            partial(_async_run, action),
            schema=vol.Schema({**cv.ENTITY_SERVICE_FIELDS, **action.fields}),
            supports_response=action.response,
        )
    hass.services.async_register(DOMAIN, "leave_off", async_leave_off, LEAVE_OFF_SCHEMA)
    async_register_admin_service(
        hass, DOMAIN, "reload_profiles", _async_reload_profiles
    )


async def _async_reload_profiles(call: ServiceCall) -> None:
    await async_get_library(call.hass).async_reload()


async def _async_run(action: Action, call: ServiceCall) -> ServiceResponse:
    drivers = action.suits or (action.driver,)
    targeted = resolve_target(call.hass, call.data, *drivers)
    for device_id in targeted.device_ids:
        await async_check_permission(action, call, device_id)
    if action.takes_several:
        disabled = targeted.disabled if action.fails_for_disabled else {}
        # Run before checking, so that one misspelt target does not keep the other
        # motors running.
        await _async_run_on_all(action, call, [*targeted.device_ids, *disabled])
        targeted.check()
        return None
    targeted.check()
    if len(targeted.device_ids) > 1:
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key="several_targets",
            translation_placeholders={"count": str(len(targeted.device_ids))},
        )
    return await _async_run_on(action, call, targeted.device_ids[0])


async def _async_run_on_all(
    action: Action, call: ServiceCall, device_ids: list[str]
) -> None:
    """Try every device at once, and then report each one that failed."""
    # Start eagerly, so that every task has begun before the caller can be cancelled.
    tasks = [create_eager_task(_async_run_on(action, call, id_)) for id_ in device_ids]
    results = await asyncio.gather(*tasks, return_exceptions=True)
    errors = [result for result in results if isinstance(result, BaseException)]
    for error in errors:
        if len(errors) == 1 or not isinstance(error, HomeAssistantError):
            raise error
    if errors:
        raise HomeAssistantError(
            translation_domain=DOMAIN,
            translation_key="several_failed",
            translation_placeholders={"causes": ". ".join(map(str, errors))},
        )


async def _async_run_on(
    action: Action, call: ServiceCall, device_id: str
) -> ServiceResponse:
    device = find_device(call.hass, device_id, action.driver)
    job = partial(
        action.run, device if action.takes_device else device.driver, call.data
    )
    if action.is_command:
        return await device.async_command(f"{DOMAIN}.{action.name}", job)
    with device.translating_errors():
        return await job()
