"""A real Home Assistant core in the benchmark's own event loop, with no web server."""

from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
import logging
from tempfile import TemporaryDirectory
from types import MappingProxyType
from typing import Any

from homeassistant import auth, bootstrap, loader
from homeassistant.config_entries import (
    SOURCE_USER,
    ConfigEntries,
    ConfigEntry,
    ConfigSubentryDataWithId,
)
from homeassistant.core import (
    CoreState,
    Event,
    EventStateChangedData,
    HomeAssistant,
    callback,
)
from homeassistant.helpers import recorder
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.setup import async_setup_component

from custom_components.rs485_devices.const import DOMAIN
from simulator.demo.plant import Unit
from simulator.server import serve_tcp
from simulator.wire import Wire


@asynccontextmanager
async def run_core() -> AsyncIterator[HomeAssistant]:
    """Run Home Assistant with its recorder, in a temporary folder."""
    for chatty in ("homeassistant.loader", "aiohttp_fast_zlib"):
        logging.getLogger(chatty).setLevel(logging.ERROR)
    with TemporaryDirectory(prefix="rs485-benchmark-") as folder:
        hass = HomeAssistant(folder)
        hass.config.skip_pip = True
        loader.async_setup(hass)
        hass.config_entries = ConfigEntries(hass, {})
        await bootstrap.async_load_base_functionality(hass)
        hass.auth = await auth.auth_manager_from_config(hass, [], [])
        # It is the start event that opens the web server, so that is never fired.
        hass.set_state(CoreState.running)
        recorder.async_initialize_recorder(hass)
        try:
            await async_setup_component(hass, "recorder", {"recorder": {}})
            yield hass
        finally:
            await hass.async_stop()


async def add_loads(
    hass: HomeAssistant, names: Sequence[str], on_change: Callable[[], None]
) -> list[str]:
    """Create helpers that stand for loads, all on, and return their entity ids."""
    helpers = {name: {"initial": True} for name in names}
    await async_setup_component(hass, "input_boolean", {"input_boolean": helpers})
    entity_ids = [f"input_boolean.{name}" for name in names]

    @callback
    def changed(_event: Event[EventStateChangedData]) -> None:
        on_change()

    async_track_state_change_event(hass, entity_ids, changed)
    return entity_ids


@asynccontextmanager
async def run_bus(
    hass: HomeAssistant,
    units: Sequence[Unit],
    loads: Mapping[str, float],
    options: Mapping[str, float] | None = None,
    wire: Wire | None = None,
    source: Mapping[str, Any] | None = None,
) -> AsyncIterator[ConfigEntry]:
    """Put units on a 9600-baud wire; any loads are shed by `source`, or the first."""
    subentries = [_subentry(unit.name, "device", **unit.config) for unit in units]
    if loads:
        subentries.append(
            _subentry(
                "Shedding",
                "load_shedding",
                **(source or {"meter": units[0].name}),
                loads=[{"entity_id": k, "power": watts} for k, watts in loads.items()],
                margin=200,
                min_on_time=60,
                min_off_time=120,
            )
        )
    async with serve_tcp(wire or Wire(unit.device for unit in units)) as server:
        line = {"baudrate": 9600, "parity": "none", "stopbits": 2, "timeout": 0.5}
        link = {"type": "serial_server", "protocol": "rtu", "shared": False}
        entry: ConfigEntry = ConfigEntry(
            data={"host": server.host, "port": server.port, **line, **link},
            discovery_keys=MappingProxyType({}),
            domain=DOMAIN,
            minor_version=1,
            options=options,
            source=SOURCE_USER,
            subentries_data=subentries,
            title="Bus",
            unique_id=None,
            version=1,
        )
        await hass.config_entries.async_add(entry)
        try:
            yield entry
        finally:
            await hass.config_entries.async_unload(entry.entry_id)
            await hass.async_block_till_done()


def _subentry(name: str, kind: str, **data: Any) -> ConfigSubentryDataWithId:
    return ConfigSubentryDataWithId(
        data=data, subentry_id=name, subentry_type=kind, title=name, unique_id=None
    )
