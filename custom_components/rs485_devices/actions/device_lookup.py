"""Finds the device that an action, trigger or condition names."""

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import CONF_MODEL
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr

from ..const import DOMAIN, SUBENTRY_DEVICE
from ..coordinator import BusConfigEntry
from ..driver.base import Driver
from ..entities.shown_name import shown_title
from ..runtime.handover import async_running_bus
from ..runtime.profiles import async_get_model
from ..runtime.unit_device import UnitDevice
from ..runtime.wanted import async_is_disabled


def find_subentry(
    hass: HomeAssistant, device_id: str, driver: type[Driver] | None = None
) -> tuple[BusConfigEntry, ConfigSubentry]:
    """Return where the device with this registry id is set up, running or not."""
    registered = dr.async_get(hass).async_get(device_id)
    identifiers = registered.identifiers if registered else set()
    for entry in hass.config_entries.async_entries(DOMAIN):
        for subentry in entry.get_subentries_of_type(SUBENTRY_DEVICE):
            if (DOMAIN, subentry.subentry_id) not in identifiers:
                continue
            model = async_get_model(hass, subentry.data[CONF_MODEL])
            if driver and (model is None or model.driver is not driver):
                name = shown_title(hass, entry, subentry)
                raise _refusal("other_model", name=name, model=driver.model_name)
            return entry, subentry
    raise _refusal("unknown_device")


def find_device(
    hass: HomeAssistant, device_id: str, driver: type[Driver] | None = None
) -> UnitDevice:
    """Return the running device with this registry id, or say why there is none."""
    entry, subentry = find_subentry(hass, device_id, driver)
    name = shown_title(hass, entry, subentry)
    if not entry.disabled_by and async_is_disabled(hass, entry, subentry):
        raise _refusal("device_disabled", name=name)
    running = async_running_bus(hass, entry)
    if running and async_get_model(hass, subentry.data[CONF_MODEL]) is None:
        raise _refusal("profile_unusable", name=name)
    if running is None or subentry.subentry_id not in running.parts.devices:
        raise _refusal("bus_not_loaded", name=name)
    return running.parts.devices[subentry.subentry_id]


def _refusal(key: str, **details: str) -> ServiceValidationError:
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders=details
    )
