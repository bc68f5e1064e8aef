"""The websocket command decorator and file naming shared by the device tools."""

from collections.abc import Awaitable, Callable, Mapping
from datetime import datetime
from typing import Any

from homeassistant.components import websocket_api
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr
from homeassistant.util import dt as dt_util, slugify
import probatio as vol

from ...actions.targets import find_device
from ...const import DOMAIN
from ...driver.base import Driver
from ...runtime.unit_device import UnitDevice

type Fields = Mapping[str, Any]
type Job = Callable[[UnitDevice, Fields], Awaitable[object]]

# The schema field for commands that return translated text
LANGUAGE: Mapping[Any, Any] = {
    vol.Optional("language", default="en"): vol.Match(r"[a-z]{2,3}(-\w{2,4})?\Z")
}


def device_command(
    name: str,
    fields: Mapping[Any, Any] | None = None,
    driver: type[Driver] | None = None,
) -> Callable[[Job], websocket_api.WebSocketCommandHandler]:
    """Return a decorator that makes a job an admin websocket command for one device.

    The reply is the job's result, or its translated error.
    """
    schema: dict[Any, Any] = {
        "type": f"{DOMAIN}/device/{name}",
        vol.Required("device_id"): str,
    }

    def decorate(job: Job) -> websocket_api.WebSocketCommandHandler:
        @websocket_api.require_admin
        @websocket_api.websocket_command({**schema, **(fields or {})})
        @websocket_api.async_response
        async def handle(
            hass: HomeAssistant,
            connection: websocket_api.ActiveConnection,
            msg: dict[str, Any],
        ) -> None:
            try:
                device = find_device(hass, msg["device_id"], driver)
                with device.translating_errors():
                    connection.send_result(msg["id"], await job(device, msg))
            except HomeAssistantError as err:
                # Send the error here; if it were raised, it would also be logged.
                connection.send_error(
                    msg["id"],
                    websocket_api.ERR_HOME_ASSISTANT_ERROR,
                    str(err),
                    translation_domain=err.translation_domain,
                    translation_key=err.translation_key,
                    translation_placeholders=err.translation_placeholders,
                )

        return handle

    return decorate


def file_name(device: UnitDevice, extension: str, time: datetime | None = None) -> str:
    """Return a portable file name, made of the device's name and the local time."""
    registered = dr.async_get(device.hass).async_get(device.device_id)
    name = slugify((registered and registered.name_by_user) or device.name)
    return f"{name}_{dt_util.as_local(time or dt_util.now()):%Y-%m-%d_%H%M}.{extension}"
