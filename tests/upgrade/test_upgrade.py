"""Today's code starts from the files that each earlier format left in .storage.

Each folder in formats/ was written by a release, through record.py. Never edit one.
"""

import asyncio
from datetime import datetime
import gzip
import json
from pathlib import Path
import time
from types import SimpleNamespace

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import (
    device_registry as dr,
    entity_registry as er,
    issue_registry as ir,
)
from homeassistant.setup import async_setup_component
import pytest

from custom_components.rs485_devices.const import DOMAIN
from simulator.om121_tables import POWER_LIMIT, VOLTAGE_HIGH
from simulator.uc3n_channel import ENDLESS
from tests.rig import complaints

from .installation import (
    HEATER,
    LIMIT,
    PAUSE,
    RENAMED,
    SETPOINT,
    STANDING_THRESHOLD,
    UPPER_VOLTAGE,
    Installation,
)

FORMATS = Path(__file__).parent / "formats"
DOWNTIME = 20
SETPOINT_ADDRESS = 0x0A28
NEW_FAULT = 22
ENTITY_FIELDS = (
    "id",
    "entity_id",
    "unique_id",
    "device_id",
    "config_entry_id",
    "config_subentry_id",
    "name",
    "disabled_by",
    "unit_of_measurement",
)


@pytest.fixture(params=sorted(folder.name for folder in FORMATS.iterdir()))
def stored(request):
    """Return the content of each file of one format, by name."""
    files = {}
    for file in (FORMATS / request.param).iterdir():
        data = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else None
        files[file.name.removesuffix(".gz")] = json.loads(data or file.read_text())
    return files


@pytest.fixture
def facts(stored):
    """Return what the devices held and the entities showed as the release stopped."""
    return stored["facts.json"]


@pytest.fixture
async def restart_time(clock, facts):
    """Set the date to just after the stop, since the store holds timestamps."""
    start = facts["stopped_at"] + DOWNTIME
    clock.set_wall_clock(start)
    await asyncio.sleep(1)
    assert time.time() == pytest.approx(start + 1, abs=0.1)


@pytest.fixture
async def site(rig, hass, stored, facts, restart_time):
    """Start Home Assistant on the files, with the devices as the release left them."""
    site = Installation(rig)
    site.meter.ram.update(facts["meter_ram"])
    site.meter.active_energy, site.meter.reactive_energy = facts["counters"]
    site.pumps.log = [tuple(record) for record in facts["fault_log"]]
    site.pumps.record(NEW_FAULT)
    site.monitor.ram.put_reals(SETPOINT_ADDRESS, SETPOINT)
    site.lubricator.channels[0].pause = ENDLESS

    # The one change to the files: the simulator is at another port on each run.
    (stored_entry,) = stored["core.config_entries"]["data"]["entries"]
    stored_entry["data"]["port"] = (await rig.serve(*site.on_the_wire))["port"]
    storage = Path(hass.config.path(".storage"))
    await hass.async_add_executor_job(write_files, storage, stored)
    for name, text in facts.get("profiles", {}).items():
        rig.write_profile(text, name.removesuffix(".yaml"))

    await site.boot(heater=False)
    assert await async_setup_component(hass, DOMAIN, {})
    (entry,) = hass.config_entries.async_entries(DOMAIN)
    assert entry.state is ConfigEntryState.LOADED
    site.name_devices(entry)
    await rig.wait(25)
    return site


def write_files(storage, stored):
    storage.mkdir(exist_ok=True)
    for name in stored.keys() - {"facts.json"}:
        (storage / name).write_text(json.dumps(stored[name]))


async def test_the_configuration_and_the_registries_carry_on(
    site, rig, hass, stored, facts, caplog
):
    (before,) = stored["core.config_entries"]["data"]["entries"]
    form = await hass.config_entries.options.async_init(rig.entry.entry_id)
    assert form["data_schema"]({}).items() >= before["options"].items()
    assert len(rig.entry.subentries) == len(before["subentries"])
    assert len(before["subentries"]) == facts.get("subentries", 6)
    for old in before["subentries"]:
        new = rig.entry.subentries[old["subentry_id"]]
        assert new.title == old["title"]
        assert new.data.items() >= old["data"].items()

    devices = stored["core.device_registry"]["data"]["devices"]
    now = dr.async_entries_for_config_entry(dr.async_get(hass), rig.entry.entry_id)
    assert {d.id: (d.identifiers, d.name_by_user, d.via_device_id) for d in now} == {
        d["id"]: (
            {*map(tuple, d["identifiers"])},
            d["name_by_user"],
            d["via_device_id"],
        )
        for d in devices
    }
    assert "Well" in {device.name_by_user for device in now}

    entities = stored["core.entity_registry"]["data"]["entities"]
    for old in entities:
        new = er.async_get(hass).async_get(old["entity_id"])
        assert {f: getattr(new, f) for f in ENTITY_FIELDS} == {
            f: old[f] for f in ENTITY_FIELDS
        }
    # An entity that came back under another unique id would leave its old one dead.
    available = {
        s.entity_id for s in hass.states.async_all() if s.state != "unavailable"
    }
    assert set(facts["available"]) - available == set()
    assert hass.states.get(RENAMED).state == "230.0"
    assert "Mains" in hass.states.get(RENAMED).name
    assert rig.get("frequency", site.meter) is None

    assert {write.unit_id for write in rig.wire.writes} <= {site.meter.unit_id}
    while_starting = SimpleNamespace(records=caplog.get_records("setup"))
    assert complaints(while_starting) == []


async def test_what_was_under_way_carries_on(site, rig, hass, facts):
    meter = site.meter
    totals = [rig.state(f"{kind}_energy", meter) for kind in ("active", "reactive")]
    assert totals == facts["totals"]
    assert float(totals[0]) > meter.active_energy + 4000

    fault = rig.get("fault_log", site.pumps)
    assert fault.attributes["code"] == NEW_FAULT
    assert rig.state("unsaved_settings", site.monitor) == "on"
    await rig.set("channel_1_only_on_command", False, site.lubricator)
    assert site.lubricator.channels[0].pause == PAUSE

    # Saving took the stored password, and left the temporary limit out.
    assert meter.eeprom[VOLTAGE_HIGH] == meter.ram[VOLTAGE_HIGH]
    assert float(rig.state("upper_voltage_threshold", meter)) == UPPER_VOLTAGE
    assert (meter.eeprom_saves, meter.eeprom[POWER_LIMIT]) == (1, STANDING_THRESHOLD)

    assert meter.ram[POWER_LIMIT] == LIMIT
    assert rig.state("power_limit_ends", meter) == facts["limit_ends"]
    assert hass.states.is_state(HEATER, "off")
    await rig.wait(
        datetime.fromisoformat(facts["limit_ends"]).timestamp() - time.time()
    )
    await rig.wait(30)
    assert meter.ram[POWER_LIMIT] == STANDING_THRESHOLD
    assert hass.states.is_state(HEATER, "on")
    assert meter.trips == 0


@pytest.mark.parametrize("stored", ["entry_1.1_store_1_profile_1"], indirect=True)
async def test_profiles_backups_and_a_shutdown_carry_on(site, rig, hass, facts):
    assert hass.states.get("sensor.pond").state == "42"
    assert (
        rig.state("sensor_gas", site.burner),
        rig.state("switch_fan", site.burner),
    ) == (
        "123.4",
        "on",
    )
    # These pumps never heard the stop, as after a power cut.
    lapsed = f"{rig.subentry_id(site.pumps)}_shutdown_lapsed"
    assert ir.async_get(hass).async_get_issue(DOMAIN, lapsed)

    by_unit = {str(device.unit_id): device for device in site.on_the_wire}
    changes = {}
    for unit, backup in facts["backups"].items():
        report = await rig.act(
            "import_settings", by_unit[unit], backup=backup, dry_run=True
        )
        changes |= report["changes"]
    assert changes.keys() == {
        "upper_voltage_threshold",
        "channel_1_setpoint_1",
        "channel_1_only_on_command",
        "channel_1_pause_duration",
    }
