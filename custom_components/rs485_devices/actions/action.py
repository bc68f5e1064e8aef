"""The terms in which an action on one device is described."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant, ServiceResponse, SupportsResponse
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr

from ..const import DOMAIN
from ..coordinator import BusConfigEntry
from ..device import BusDevice
from ..devices.driver import Driver


@dataclass(frozen=True, kw_only=True)
class Action:
    """An action whose device_id names a device that has this kind of driver."""

    name: str
    driver: type[Driver] | None = None
    fields: Mapping[Any, Any] = field(default_factory=dict)
    """The schema of the fields besides device_id."""
    run: Callable[[Any, Mapping[str, Any]], Awaitable[ServiceResponse]]
    """Gets the driver and the fields. Bus and device errors are translated."""
    response: SupportsResponse = SupportsResponse.NONE
    admin_only: bool = False


def find_device(
    hass: HomeAssistant, device_id: str, driver: type[Driver] | None = None
) -> BusDevice:
    """Return the running device with this registry id, or say why there is none."""
    registered = dr.async_get(hass).async_get(device_id)
    identifiers = registered.identifiers if registered else set()
    entries: list[BusConfigEntry] = hass.config_entries.async_entries(DOMAIN)
    for entry in entries:
        for subentry_id, subentry in entry.subentries.items():
            if (DOMAIN, subentry_id) not in identifiers:
                continue
            is_loaded = entry.state is ConfigEntryState.LOADED
            if not is_loaded or subentry_id not in entry.runtime_data.devices:
                raise _refusal("bus_not_loaded", name=subentry.title)
            device = entry.runtime_data.devices[subentry_id]
            if driver is not None and not isinstance(device.driver, driver):
                raise _refusal("other_model", name=device.name, model=driver.model_name)
            return device
    raise _refusal("unknown_device")


def _refusal(key: str, **details: str) -> ServiceValidationError:
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders=details
    )
