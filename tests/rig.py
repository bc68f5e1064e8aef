"""A simulated bus behind a real socket or pty, set up in Home Assistant."""

import asyncio
from contextlib import contextmanager
import logging
from pathlib import Path
import re
from unittest.mock import AsyncMock, patch

from homeassistant.config_entries import ConfigSubentryData
from homeassistant.core import ServiceRegistry, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import (
    device_registry as dr,
    entity_registry as er,
    issue_registry as ir,
)
from homeassistant.helpers.storage import Store
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.rs485_devices.const import DOMAIN
from simulator.models import MODELS
from simulator.relay_board import RelayBoard
from simulator.sdm630 import Sdm630
from simulator.server import serve_pty, serve_tcp
from simulator.wire import Wire

LINE = {"baudrate": 9600, "parity": "none", "stopbits": 2, "timeout": 0.5}
SETTLE = 6
NUMBER = re.compile(r"-?[\d.]+")
UNRELATED_LOGGERS = ("homeassistant.loader", "aiohttp_fast_zlib")
KNOWN_MODELS = MODELS | {
    "profile:eastron_sdm630": Sdm630,
    "profile:waveshare_relay": RelayBoard,
}


def model_of(device):
    """Return a device's model; any other is described by `Rig.write_profile`."""
    names = (name for name, kind in KNOWN_MODELS.items() if isinstance(device, kind))
    return next(names, f"custom:unit{device.unit_id}")


class Rig:
    """Entities are named by key, and by device where the bus has several."""

    def __init__(self, hass, servers):
        self.hass = hass
        self._servers = servers
        self.ids = {}
        self.framing = "rtu"
        self.wire = self.server = self.entry = None

    async def serve(self, *devices, framing=None, pty=False, **wire_options):
        """Start the simulator, and return the entry data that reaches it."""
        framing = framing or self.framing
        self.wire = Wire(devices, **wire_options)
        serve = serve_pty if pty else serve_tcp
        self.server = await self._servers.enter_async_context(serve(self.wire, framing))
        if pty:
            where = {"type": "serial", "device": self.server.path, "protocol": framing}
        else:
            where = {"host": "127.0.0.1", "port": self.server.port} | (
                {"type": framing}
                if framing == "modbus_tcp"
                else {"type": "serial_server", "protocol": framing}
            )
        return where | LINE | {"baudrate": self.wire.baudrate, "shared": False}

    async def start(
        self,
        *devices,
        shared=False,
        config=None,
        options=None,
        settle=SETTLE,
        timeout=LINE["timeout"],
        **serve,
    ):
        """Set up a bus with these devices; config goes into each one's subentry."""
        data = await self.serve(*devices, **serve)
        self.ids = {device: f"unit{device.unit_id}" for device in devices}
        self.entry = MockConfigEntry(
            domain=DOMAIN,
            title="Bus",
            data=data | {"shared": shared, "timeout": timeout},
            options=options or {},
            subentries_data=[self._subentry(device, config) for device in devices],
        )
        self.entry.add_to_hass(self.hass)
        assert await self.hass.config_entries.async_setup(self.entry.entry_id)
        await self.wait(settle)

    def write_profile(self, text, name="unit1"):
        """Save a user's profile; the test needs the fixture `own_config_dir`."""
        path = Path(self.hass.config.path(DOMAIN, "profiles", f"{name}.yaml"))
        assert "testing_config" not in path.parts
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def _subentry(self, device, config):
        model = model_of(device)
        data = {"model": model, "unit_id": device.unit_id, "allow_control": True}
        return ConfigSubentryData(
            subentry_type="device",
            title=f"{model.rpartition(':')[2]} {device.unit_id}",
            unique_id=str(device.unit_id),
            data=data | (config or {}),
        ) | {"subentry_id": self.ids[device]}

    async def wait(self, seconds):
        await asyncio.sleep(seconds)
        await self.hass.async_block_till_done()

    async def unload(self):
        assert await self.hass.config_entries.async_unload(self.entry.entry_id)
        await self._closed(self.entry)

    async def _closed(self, entry):
        """Wait for the bus, which closes once no set-up has followed the unload."""
        async with entry.setup_lock:
            pass

    async def hang_up(self):
        """Stop the simulator."""
        await self._servers.aclose()

    async def reload(self, settle=SETTLE):
        assert await self.hass.config_entries.async_reload(self.entry.entry_id)
        await self.wait(settle)

    async def reopen(self, settle=SETTLE):
        """Close the bus and open it again, as an orderly restart does."""
        await self.unload()
        await self.boot(settle)

    async def kill(self):
        """Let Home Assistant die now: only what it has written to storage survives.

        The entry is unloaded to end its tasks, but cut off from the storage, the
        devices and all actions, so nothing that it does on the way has any effect.
        """
        logged = len(self.wire.log)
        registry = ir.async_get(self.hass)
        issues = {k: v for k, v in registry.issues.items() if k[0] == DOMAIN}
        with (
            patch.object(Store, "_async_write_data", AsyncMock()),
            patch.object(Store, "async_delay_save"),
            patch.object(ServiceRegistry, "async_call", AsyncMock()),
            patch.object(self.wire, "cable_pulled", True),
        ):
            await self.unload()
            await self.wait(0.1)  # For a request that was on its way
        while len(self.wire.log) > logged:
            self.wire.log.pop()
        for key in [key for key in registry.issues if key[0] == DOMAIN]:
            registry.async_delete(*key)
        registry.issues.update({k: v for k, v in issues.items() if v.is_persistent})

    async def boot(self, settle=SETTLE):
        """Come up again after `kill` or `unload`."""
        assert await self.hass.config_entries.async_setup(self.entry.entry_id)
        await self.wait(settle)

    async def restart(self, down=0, settle=SETTLE):
        """Kill Home Assistant, and bring it up after so many seconds."""
        await self.kill()
        await self.wait(down)
        await self.boot(settle)

    async def disable(self, device_id, by=dr.DeviceEntryDisabler.USER):
        dr.async_get(self.hass).async_update_device(device_id, disabled_by=by)
        await self.wait(3)

    async def enable(self, device_id):
        await self.disable(device_id, by=None)

    async def set_polling(self, enabled):
        """Change "Enable polling" as the frontend does, which ends in a reload."""
        entries = self.hass.config_entries
        entries.async_update_entry(self.entry, pref_disable_polling=not enabled)
        await self.reload(settle=3)

    async def unload_all(self):
        await self.hass.async_block_till_done()
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            await self.hass.config_entries.async_unload(entry.entry_id)
            await self._closed(entry)

    def subentry_id(self, device=None):
        return self.ids[device] if device else next(iter(self.entry.subentries))

    def device_id(self, device=None):
        identifier = (DOMAIN, self.subentry_id(device))
        registry = dr.async_get(self.hass)
        return registry.async_get_device_by_identifier(
            identifier, self.entry.entry_id
        ).id

    def entities(self, device=None):
        """Return a device's registry entries by key."""
        prefix = f"{self.subentry_id(device)}_"
        return {
            entity.unique_id.removeprefix(prefix): entity
            for entity in er.async_get(self.hass).entities.values()
            if entity.unique_id.startswith(prefix)
        }

    def entity_id(self, key, device=None):
        return self.entities(device)[key].entity_id

    def get(self, key, device=None):
        return self.hass.states.get(self.entity_id(key, device))

    def state(self, key, device=None):
        return self.get(key, device).state

    async def call(self, action, key, device=None, **data):
        """Call an action of the entity's own domain, such as turn_on or press."""
        entity_id = self.entity_id(key, device)
        await self.hass.services.async_call(
            entity_id.partition(".")[0],
            action,
            {"entity_id": entity_id, **data},
            blocking=True,
        )

    async def set(self, key, value, device=None):
        """Set a number, select or switch."""
        if isinstance(value, bool):
            await self.call("turn_on" if value else "turn_off", key, device)
        elif isinstance(value, str):
            await self.call("select_option", key, device, option=value)
        else:
            await self.call("set_value", key, device, value=value)

    async def act(self, action, device=None, **data):
        """Call one of the integration's actions, and return its response if any."""
        services = self.hass.services
        return await services.async_call(
            DOMAIN,
            action,
            {"device_id": self.device_id(device), **data},
            blocking=True,
            return_response=services.supports_response(DOMAIN, action) != "none",
        )

    def record(self, key, device=None):
        """Return a list that gathers each state that the entity is given."""
        entity_id, states = self.entity_id(key, device), []

        @callback
        def note(event):
            if event.data["entity_id"] == entity_id and event.data["new_state"]:
                states.append(event.data["new_state"])

        self.hass.bus.async_listen("state_changed", note)
        return states

    def record_changes(self, device=None):
        """Return a list that gathers each change at a device, but a number's drift."""
        watched, changes = {e.entity_id for e in self.entities(device).values()}, []

        @callback
        def note(event):
            old, new = (
                getattr(event.data[key], "state", None)
                for key in ("old_state", "new_state")
            )
            is_drift = all(NUMBER.fullmatch(str(state)) for state in (old, new))
            if event.data["entity_id"] in watched and old != new and not is_drift:
                changes.append((event.data["entity_id"], old, new))

        self.hass.bus.async_listen("state_changed", note)
        return changes

    def repairs(self):
        """Return the integration's open repairs, by the key of their text."""
        issues = ir.async_get(self.hass).issues.values()
        return {each.translation_key: each for each in issues if each.domain == DOMAIN}

    def dismiss(self, repair):
        ir.async_delete_issue(self.hass, DOMAIN, repair.issue_id)

    def written(self):
        """Return (address, first value) of each write that reached the wire."""
        return [(write.address, write.values[0]) for write in self.wire.writes]

    def summary(self, device=None):
        """Return one line for each entity, for a snapshot."""
        lines = {}
        for key, entity in sorted(self.entities(device).items()):
            state = self.hass.states.get(entity.entity_id)
            facts = (
                entity.entity_id,
                state.state if state else "disabled",
                entity.unit_of_measurement,
                entity.original_device_class,
                entity.entity_category,
                *(f"{k}={v}" for k, v in (entity.capabilities or {}).items()),
            )
            lines[key] = " | ".join(str(fact) for fact in facts if fact is not None)
        return lines


@contextmanager
def fails_with(key):
    """Expect the translated error with this key, with all its placeholders filled."""
    with pytest.raises(HomeAssistantError) as caught:
        yield caught
    assert caught.value.translation_key == key
    assert str(caught.value) != key
    assert "{" not in str(caught.value)


def complaints(caplog):
    """Return what we or the libraries logged as a warning or worse."""
    return [
        record.getMessage()
        for record in caplog.records
        if record.levelno >= logging.WARNING and record.name not in UNRELATED_LOGGERS
    ]
