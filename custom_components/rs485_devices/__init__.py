"""The RS-485 Devices integration."""

from homeassistant.const import CONF_DEVICE, EVENT_HOMEASSISTANT_STOP, Platform
from homeassistant.core import Event, HassJob, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType
from homeassistant.loader import async_get_loaded_integration
from homeassistant.setup import async_setup_component
from homeassistant.util.hass_dict import HassKey

from .actions.registration import async_setup_services
from .const import DOMAIN
from .coordinator import BusConfigEntry, BusCoordinator
from .limiter.left_off import async_watch_loads_left_off
from .limiter.renames import async_watch_renamed_loads
from .panel.registration import async_setup_panel
from .runtime.bus_repairs import async_watch_bus
from .runtime.profiles import async_get_library
from .runtime.reloads import AutomaticReloads
from .runtime.running_bus import RunningBus
from .runtime.stopped_buses import async_watch_stopped_buses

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
_RELOADS = HassKey[AutomaticReloads](f"{DOMAIN}_reloads")
# Buses that run on between the two halves of an automatic reload, by entry id.
_KEPT = HassKey[dict[str, RunningBus]](f"{DOMAIN}_kept")


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Set up the actions, the panel, and what all buses share."""
    hass.data[_RELOADS] = AutomaticReloads(hass)
    hass.data[_KEPT] = {}
    hass.data[_CONFIG] = config
    async_setup_services(hass)
    async_setup_panel(hass)
    async_watch_loads_left_off(hass)
    async_watch_renamed_loads(hass)
    async_watch_stopped_buses(hass, is_kept=hass.data[_KEPT].__contains__)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: BusConfigEntry) -> bool:
    """Set up a bus, without waiting for any device on it."""
    _async_drop_password_from_title(hass, entry)
    kept = hass.data[_KEPT].pop(entry.entry_id, None)
    running = kept or RunningBus(hass, entry)
    if not kept:
        if running.bus.line.shared:
            # For the Modbus page to list the bus, which works even if this fails.
            await async_setup_component(hass, "modbus", hass.data[_CONFIG])
        await async_get_library(hass).async_find_new()
        async_watch_bus(hass, entry, running.bus, running.parts)
        await running.async_open()
    entry.runtime_data = BusCoordinator(hass, entry, running)

    async def close(_: Event) -> None:
        await running.async_close()

    # Shutdown automations are shutdown jobs too, and need the bus until they end. But
    # the process may be killed before that, so the saving does not wait for them.
    entry.async_on_unload(hass.async_add_shutdown_job(HassJob(running.async_save)))
    entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, close))
    if kept:
        running.async_schedule_reconcile()
    else:
        try:
            await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
            await running.async_start()
        except BaseException:
            await running.async_close()
            raise
    entry.async_on_unload(entry.add_update_listener(_async_entry_updated))
    return True


async def async_unload_entry(hass: HomeAssistant, entry: BusConfigEntry) -> bool:
    """Unload a bus, or keep it and its entities through an automatic reload."""
    running = entry.runtime_data.running
    is_automatic = hass.data[_RELOADS].async_claim(entry)
    if is_automatic and running.is_current and not entry.disabled_by:
        hass.data[_KEPT][entry.entry_id] = running
        hass.async_create_task(_async_close_unless_set_up(hass, entry))
        return True
    await running.async_close()
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: BusConfigEntry) -> None:
    """Leave no temporary limit or shed load behind, and forget what was stored."""
    await _async_close_kept(hass, entry)
    await RunningBus(hass, entry).async_remove()


async def _async_entry_updated(hass: HomeAssistant, entry: BusConfigEntry) -> None:
    coordinator = entry.runtime_data
    if coordinator.is_polling_disabled != entry.pref_disable_polling:
        coordinator.is_polling_disabled = entry.pref_disable_polling
        hass.data[_RELOADS].async_polling_changed(entry)
    coordinator.running.async_schedule_reconcile()


async def _async_close_unless_set_up(
    hass: HomeAssistant, entry: BusConfigEntry
) -> None:
    # A reload holds the lock until its set-up has taken the bus back.
    async with entry.setup_lock:
        await _async_close_kept(hass, entry)


async def _async_close_kept(hass: HomeAssistant, entry: BusConfigEntry) -> None:
    """Complete an unload that was taken for the first half of a reload."""
    if kept := hass.data.get(_KEPT, {}).pop(entry.entry_id, None):
        await kept.async_close()
        # async_unload_platforms passes over an entry that is no longer loaded.
        for platform in PLATFORMS:
            integration = async_get_loaded_integration(hass, platform)
            component = await integration.async_get_component()
            await component.async_unload_entry(hass, entry)


@callback
def _async_drop_password_from_title(hass: HomeAssistant, entry: BusConfigEntry) -> None:
    """Mend a stored title that was made from a port's whole URL."""
    url = entry.data.get(CONF_DEVICE, "").partition("://")[2]
    if credentials := url.rpartition("@")[0]:
        title = entry.title.replace(f"{credentials}@", "")
        hass.config_entries.async_update_entry(entry, title=title)
