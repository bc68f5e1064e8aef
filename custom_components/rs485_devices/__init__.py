"""The RS-485 Devices integration."""

from homeassistant.const import CONF_DEVICE, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType
from homeassistant.setup import async_setup_component
from homeassistant.util.hass_dict import HassKey

from .actions.registration import async_setup_services
from .const import DOMAIN
from .coordinator import BusConfigEntry, BusCoordinator
from .panel.registration import async_setup_panel
from .runtime.bus_repairs import async_watch_bus
from .runtime.handover import (
    async_close_handed_over,
    async_hand_over,
    async_take_over,
    async_watch_stopped_buses,
)
from .runtime.profiles import async_get_library
from .runtime.running_bus import RunningBus
from .shedding.left_off import async_watch_loads_left_off
from .shedding.renames import async_watch_renamed_loads

PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.EVENT,
    Platform.FAN,
    Platform.IMAGE,
    Platform.LIGHT,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
]

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)

_CONFIG = HassKey[ConfigType](f"{DOMAIN}_config")


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Set up the actions, the panel and the listeners that all buses share."""
    hass.data[_CONFIG] = config
    async_setup_services(hass)
    async_setup_panel(hass)
    async_watch_loads_left_off(hass)
    async_watch_renamed_loads(hass)
    async_watch_stopped_buses(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: BusConfigEntry) -> bool:
    """Set up a bus's config entry, without waiting for any device to answer."""
    _async_drop_password_from_title(hass, entry)
    await async_get_library(hass).async_find_new()
    if (running := await async_take_over(hass, entry)) is None:
        running = RunningBus(hass, entry)
        if running.bus.line.shared:
            # For the Modbus page to list the bus, which works even if this fails.
            await async_setup_component(hass, "modbus", hass.data[_CONFIG])
        async_watch_bus(hass, entry, running.bus, running.subentries)
        await running.async_open()
    entry.runtime_data = BusCoordinator(hass, entry, running)
    try:
        await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
        await running.async_start()
    except BaseException:
        await running.async_close()
        raise
    entry.async_on_unload(entry.add_update_listener(_async_entry_updated))
    return True


async def async_unload_entry(hass: HomeAssistant, entry: BusConfigEntry) -> bool:
    """Unload the entities, and close the bus unless a reload can take it over."""
    running = entry.runtime_data.running
    if running.is_current and not entry.disabled_by:
        await async_hand_over(hass, entry, running)
    else:
        await running.async_close()
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: BusConfigEntry) -> None:
    """End temporary limits, restore shed loads, and delete the entry's store."""
    await async_close_handed_over(hass, entry)
    await RunningBus(hass, entry).async_remove()


async def _async_entry_updated(hass: HomeAssistant, entry: BusConfigEntry) -> None:
    entry.runtime_data.running.async_schedule_reconcile()


@callback
def _async_drop_password_from_title(hass: HomeAssistant, entry: BusConfigEntry) -> None:
    """Remove the credentials from a stored title that was made from a port's URL."""
    url = entry.data.get(CONF_DEVICE, "").partition("://")[2]
    if credentials := url.rpartition("@")[0]:
        title = entry.title.replace(f"{credentials}@", "")
        hass.config_entries.async_update_entry(entry, title=title)
