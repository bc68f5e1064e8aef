"""Keeps a bus running across a reload, and releases loads while it is not loaded.

A reload hands the running bus over to the next set-up, so that no starter's watchdog
trips and load shedding keeps getting readings. Home Assistant does not say whether an
unload is half of a reload, but it holds the entry's set-up lock across both halves.
"""

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from .running_bus import RunningBus

_HANDED_OVER = HassKey[dict[str, RunningBus]](f"{DOMAIN}_handed_over")
_STOPPED = (
    ConfigEntryState.NOT_LOADED,
    ConfigEntryState.SETUP_ERROR,
    ConfigEntryState.SETUP_RETRY,
)


async def async_hand_over(
    hass: HomeAssistant, entry: ConfigEntry, running: RunningBus
) -> None:
    """Keep a bus running for the next set-up, and close it if none follows at once."""
    await running.async_detach_entities()
    hass.data.setdefault(_HANDED_OVER, {})[entry.entry_id] = running

    async def close_unless_taken_over() -> None:
        async with entry.setup_lock:
            await async_close_handed_over(hass, entry)

    hass.async_create_task(close_unless_taken_over())


async def async_take_over(hass: HomeAssistant, entry: ConfigEntry) -> RunningBus | None:
    """Return the bus that was handed over, unless its connection has changed since."""
    running = hass.data.get(_HANDED_OVER, {}).pop(entry.entry_id, None)
    if running is None or running.is_current:
        return running
    await running.async_close()
    return None


async def async_close_handed_over(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Close the bus that was handed over, if no set-up has taken it."""
    if running := hass.data.get(_HANDED_OVER, {}).pop(entry.entry_id, None):
        await running.async_close()


@callback
def async_running_bus(hass: HomeAssistant, entry: ConfigEntry) -> RunningBus | None:
    """Return an entry's running bus, even during a reload, or None if it is closed."""
    running = hass.data.get(_HANDED_OVER, {}).get(entry.entry_id)
    if running is None and hasattr(entry, "runtime_data"):
        running = entry.runtime_data.running
    return None if running is None or running.bus.is_closed else running


@callback
def async_watch_stopped_buses(hass: HomeAssistant) -> None:
    """Restore shed loads when shedding is deleted or disabled on a stopped bus."""
    entries = hass.config_entries
    known = {
        each.entry_id: _enabled_ids(each) for each in entries.async_entries(DOMAIN)
    }

    async def release(entry: ConfigEntry) -> None:
        async with entry.setup_lock:
            exists = entries.async_get_entry(entry.entry_id) is not None
            if exists and entry.state in _STOPPED:
                await async_close_handed_over(hass, entry)
                await RunningBus(hass, entry).async_release_while_stopped()

    @callback
    def entry_changed(_change: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.domain != DOMAIN:
            return
        before = known.get(entry.entry_id, set())
        known[entry.entry_id] = _enabled_ids(entry)
        if (
            before - known[entry.entry_id]
            and entry.state is not ConfigEntryState.LOADED
        ):
            hass.async_create_task(release(entry), eager_start=False)

    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, entry_changed)


def _enabled_ids(entry: ConfigEntry) -> set[str]:
    return set() if entry.disabled_by else set(entry.subentries)
