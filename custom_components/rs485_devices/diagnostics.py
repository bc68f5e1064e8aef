"""Diagnostics: a bus's health, its last exchanges, and the registers last read."""

from dataclasses import asdict
from typing import Any

from homeassistant.components.diagnostics import REDACTED, async_redact_data
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PASSWORD
from homeassistant.core import HomeAssistant
from homeassistant.helpers.device_registry import DeviceEntry

from .bus.traffic import without_secret_words
from .coordinator import BusConfigEntry
from .driver.base import Driver
from .runtime.bus_device import describe_link
from .runtime.unit_device import UnitDevice

# A port's path can hold an adapter's serial number, or a proxy's key.
TO_REDACT = {CONF_DEVICE, CONF_HOST, CONF_PASSWORD, "serial_number"}


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: BusConfigEntry
) -> dict[str, Any]:
    """Return diagnostics for a bus and all its devices."""
    return _report(entry, list(entry.runtime_data.devices.values()))


async def async_get_device_diagnostics(
    hass: HomeAssistant, entry: BusConfigEntry, device: DeviceEntry
) -> dict[str, Any]:
    """Return diagnostics for one device, or for all if it is the bus itself."""
    devices = list(entry.runtime_data.devices.values())
    return _report(entry, [d for d in devices if d.device_id == device.id] or devices)


def _report(entry: BusConfigEntry, devices: list[UnitDevice]) -> dict[str, Any]:
    bus = entry.runtime_data.bus
    report = {
        "bus": {
            "config": dict(entry.data),
            "options": dict(entry.options),
            "link_error": bus.link_error and bus.link_error.cause,
            "counters": asdict(bus.counters),
            "link": describe_link(bus, (device.driver.unit for device in devices)),
        },
        "devices": [
            {
                "config": dict(device.config),
                "online": device.driver.online,
                "last_error": device.poller.last_error
                and repr(device.poller.last_error),
                "identity": asdict(device.driver.identity),
                "assumptions": device.driver.evidence.verdicts,
                "memory": device.driver.memory.data,
                "registers": _registers(device.driver),
            }
            for device in devices
        ],
        "exchanges": _exchanges(entry),
        "load_shedding": [
            {
                "enabled": shedder.circuit.enabled,
                "status": shedder.status,
                "loads": shedder.records,
                "holds": {k: hold._asdict() for k, hold in shedder.holds.items()},
            }
            for shedder in entry.runtime_data.shedders.values()
        ],
    }
    return async_redact_data(report, TO_REDACT)


def _registers(driver: Driver) -> dict[str, list[int | str]]:
    """Return the words of each request, without the secret ones."""
    return {
        repr(request): [
            REDACTED if word is None else word
            for word in without_secret_words(request, words, driver.secret_registers)
        ]
        for request, words in sorted(driver.unit.health.last_read.items())
    }


def _exchanges(entry: BusConfigEntry) -> list[dict[str, Any]]:
    """Return all units' exchanges, since one unit may cause another's errors."""
    coordinator, now = entry.runtime_data, entry.runtime_data.hass.loop.time()
    # Scans and flows also read other units, whose secret registers are unknown.
    secrets = {
        device.driver.unit.health: device.driver.secret_registers
        for device in coordinator.devices.values()
    }
    return [
        {"seconds_ago": round(now - each.ended_at, 3)}
        | each.describe(secrets.get(each.unit))
        for each in coordinator.bus.traffic
    ]
