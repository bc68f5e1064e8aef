"""Records what a release stores. The suite does not collect this file.

Run `pytest tests/upgrade/record.py` in a checkout of the release, and keep the
folder that it leaves in formats/. It sets everything up as a user would.
"""

import gzip
import json
from pathlib import Path
import time

from homeassistant.helpers import device_registry as dr, entity_registry as er
import yaml

from custom_components.rs485_devices.const import DOMAIN
from tests.profiles.yaml_import.common import finish, paste
from tests.rig import model_of

from .installation import (
    HEATER,
    LIMIT,
    LIMIT_DURATION,
    LOADS,
    PASSWORD,
    PAUSE,
    PROFILE,
    RENAMED,
    SETPOINT,
    UPPER_VOLTAGE,
    YAML_HUB,
    Installation,
)

CORE_FILES = ("core.config_entries", "core.device_registry", "core.entity_registry")
LARGE = 50_000


async def finish_flow(flows, started, *steps):
    result = await started
    for step in steps:
        result = await flows.async_configure(result["flow_id"], step)
    assert result["type"] == "create_entry", result
    return result


async def set_up(site):
    rig, entries = site.rig, site.hass.config_entries
    user, data = {"source": "user"}, await rig.serve(*site.on_the_wire)
    bus = await finish_flow(
        entries.flow,
        entries.flow.async_init(DOMAIN, context=user),
        {"next_step_id": "serial_server"},
        {"host": data["host"], "port": data["port"]},
    )
    entry, flows = bus["result"], entries.subentries
    rig.write_profile(PROFILE, "unit5")
    for device in (*site.devices, site.burner):
        fields = {"model": model_of(device), "unit_id": device.unit_id}
        fields |= {"allow_control": device is not site.starter}
        if device is site.meter:
            fields |= {"password": PASSWORD, "name": "House"}
        if device is site.burner:
            fields |= {"silence": 20}
        started = flows.async_init((entry.entry_id, "device"), context=dict(user))
        await finish_flow(flows, started, {"next_step_id": "manual"}, fields)
        await rig.wait(15)
    rig.entry = entry
    await finish(rig, await paste(rig, YAML_HUB))
    loads = [{"entity_id": load, "power": watts} for load, watts in LOADS.items()]
    await finish_flow(
        flows,
        flows.async_init((entry.entry_id, "load_shedding"), context=dict(user)),
        {"loads": loads, "min_off_time": 30},
    )
    await finish_flow(
        entries.options,
        entries.options.async_init(entry.entry_id),
        {"power_interval": 1, "state_interval": 4, "reading_interval": 20},
    )
    site.name_devices(entry)
    await rig.wait(30)


def customise(site):
    rig, entities = site.rig, er.async_get(site.hass)
    entities.async_update_entity(
        rig.entity_id("voltage", site.meter), new_entity_id=RENAMED, name="Mains"
    )
    entities.async_update_entity(
        rig.entity_id("frequency", site.meter),
        disabled_by=er.RegistryEntryDisabler.USER,
    )
    entities.async_update_entity(
        rig.entity_id("reactive_energy", site.meter), disabled_by=None
    )
    dr.async_get(site.hass).async_update_device(
        rig.device_id(site.pumps), name_by_user="Well"
    )


async def use(site):
    rig = site.rig
    # A replaced meter, so that the total can only come from the store.
    site.meter.active_energy = 3000.0
    await rig.wait(300)
    await rig.set("channel_1_pause_duration", PAUSE, site.lubricator)
    await rig.set("channel_1_only_on_command", True, site.lubricator)
    await rig.set("channel_1_setpoint_1", SETPOINT, site.monitor)
    await rig.set("switch_fan", True, site.burner)
    await rig.act("stop", site.pumps)
    await rig.act(
        "set_power_limit", site.meter, limit=9000, duration=100, name="tariff"
    )
    await rig.act(
        "set_power_limit",
        site.meter,
        limit=LIMIT,
        trip_delay=20,
        duration=LIMIT_DURATION,
    )
    await rig.wait(20)
    assert site.hass.states.is_state(HEATER, "off")
    assert not site.meter.trips
    await rig.set("upper_voltage_threshold", UPPER_VOLTAGE, site.meter)


async def test_record(rig, hass):
    site = Installation(rig)
    site.meter.active_energy, site.meter.reactive_energy = 7012.3, 88.1
    for code in (4, 5):
        site.pumps.record(code)
    await site.boot(heater=True)
    await set_up(site)
    customise(site)
    await rig.wait(45)
    backups = {
        device.unit_id: await rig.act("export_settings", device)
        for device in (
            site.meter,
            site.pumps,
            site.monitor,
            site.lubricator,
            site.burner,
        )
    }
    await use(site)

    facts = {
        "backups": backups,
        "profiles": texts_in(Path(hass.config.path(DOMAIN, "profiles"))),
        "subentries": len(rig.entry.subentries),
        "stopped_at": time.time(),
        "limit_ends": rig.state("power_limit_ends", site.meter),
        "counters": [site.meter.active_energy, site.meter.reactive_energy],
        "totals": [
            rig.state(f"{k}_energy", site.meter) for k in ("active", "reactive")
        ],
        "fault_log": site.pumps.log,
        "available": sorted(
            s.entity_id for s in hass.states.async_all() if s.state != "unavailable"
        ),
    }
    # Out of reach, so that the last setting cannot be saved on the way out.
    rig.wire.devices.remove(site.meter)
    await hass.async_stop(force=True)
    facts["meter_ram"] = list(site.meter.ram.items())
    save(Path(hass.config.path(".storage")), rig.entry, facts)


def texts_in(folder):
    return {file.name: file.read_text("utf-8") for file in folder.iterdir()}


def save(storage, entry, facts):
    """Copy the files, without their indentation; compress a large one."""
    ours = f"{DOMAIN}.{entry.entry_id}"
    files = {
        name: json.loads((storage / name).read_text()) for name in (*CORE_FILES, ours)
    }
    name = (
        f"entry_{entry.version}.{entry.minor_version}_store_{files[ours]['version']}"
        f"_profile_{yaml.safe_load(PROFILE)['version']}"
    )
    folder = Path(__file__).parent / "formats" / name
    folder.mkdir(parents=True)
    for name, content in (files | {"facts.json": facts}).items():
        text = json.dumps(content, separators=(",", ":"), ensure_ascii=False)
        if len(text) > LARGE:
            (folder / f"{name}.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
        else:
            (folder / name).write_text(f"{text}\n")
