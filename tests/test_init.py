"""Set-up, availability, unloading and diagnostics."""

import asyncio
import json
import os

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import device_registry as dr
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.rs485_devices.const import DOMAIN
from custom_components.rs485_devices.diagnostics import (
    async_get_config_entry_diagnostics,
    async_get_device_diagnostics,
)
from simulator.om121 import Om121

from .rig import LINE, complaints


async def test_a_device_that_is_off_holds_nobody_up(rig, clock, shared, caplog):
    off, on = Om121(1), Om121(2)
    off.powered = False
    await rig.start(off, on, shared=shared, settle=0)
    assert clock.elapsed < 0.1
    await rig.wait(100)
    assert rig.state("status", off) == "unavailable"
    assert rig.state("status", on) == "normal"
    off.powered = True
    await rig.wait(15)
    assert rig.state("status", off) == "normal"
    assert complaints(caplog) == ["om121 1 is unavailable: no answer"]
    assert caplog.text.count("om121 1 is available again") == 1


async def test_availability_is_per_device(rig, shared):
    first, second = Om121(1), Om121(2)
    await rig.start(first, second, shared=shared)
    others = rig.record("status", second)
    first.powered = False
    await rig.wait(6)
    assert rig.state("power_threshold", first) == "unavailable"
    first.powered = True
    await rig.wait(15)
    assert rig.state("power_threshold", first) == "5700"
    assert not others


async def test_another_model_at_the_address_is_never_shown(rig, caplog):
    class Stranger(Om121):
        def read_holding_registers(self, address, count):
            return [7] * count

    await rig.start(Stranger())
    assert rig.state("voltage") == "unavailable"
    assert complaints(caplog) == ["om121 1 is unavailable: wrong model"]


async def test_a_missing_port_is_tried_again(rig, hass, tmp_path):
    data = await rig.serve(Om121(), pty=True)
    port = tmp_path / "ttyUSB0"
    entry = MockConfigEntry(domain=DOMAIN, data=data | LINE | {"device": str(port)})
    entry.add_to_hass(hass)
    await hass.config_entries.async_setup(entry.entry_id)
    assert entry.state is ConfigEntryState.SETUP_RETRY
    assert entry.error_reason_translation_key == "no_such_port"
    port.symlink_to(data["device"])
    await rig.wait(10)
    assert entry.state is ConfigEntryState.LOADED


@pytest.mark.parametrize("pty", [False, True], ids=["tcp", "pty"])
async def test_unloading_leaves_nothing_open(rig, shared, pty):
    await rig.start(Om121(), shared=shared, pty=pty)
    await rig.unload()
    await rig.wait(1)
    before = len(os.listdir("/proc/self/fd")), asyncio.all_tasks()  # noqa: PTH208
    await rig.reload(settle=1.01)
    assert rig.state("status") == "normal"
    await rig.unload()
    await rig.wait(1)
    rig.wire.log.clear()
    await rig.wait(100)
    assert (len(os.listdir("/proc/self/fd")), asyncio.all_tasks()) == before  # noqa: PTH208
    assert not rig.wire.log
    assert pty or not rig.server.clients


async def test_stopping_home_assistant_saves_settings(rig, hass, shared):
    meter = Om121()
    await rig.start(meter, shared=shared)
    await rig.set("power_threshold", 4000)
    await hass.async_stop(force=True)
    assert meter.eeprom[107] == 4000


async def test_only_what_an_entity_needs_is_polled(rig, entity_registry):
    await rig.start(Om121())
    assert 19 in {request.address for request in rig.wire.log}
    for key in ("active_power", "power_headroom"):
        entity_registry.async_remove(rig.entity_id(key))
    await rig.wait(1)
    rig.wire.log.clear()
    await rig.wait(5)
    assert {request.address for request in rig.wire.log} == {5}


async def test_devices_hang_on_their_bus_and_can_be_removed(rig, hass, device_registry):
    first, second = Om121(1), Om121(2)
    await rig.start(first, second)
    device = device_registry.async_get(rig.device_id(first))
    assert (device.model, device.sw_version) == ("OM-121", "1.4")
    assert device_registry.async_get(device.via_device_id).name == "Bus"
    hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_id(first))
    await rig.wait(1)
    rig.wire.log.clear()
    await rig.wait(3)
    assert {request.unit_id for request in rig.wire.log} == {2}
    assert (
        len(dr.async_entries_for_config_entry(device_registry, rig.entry.entry_id)) == 2
    )
    await hass.config_entries.async_remove(rig.entry.entry_id)
    assert not rig.entities(second)


async def test_diagnostics_show_registers_and_no_secret(rig, hass, device_registry):
    first, second = Om121(1), Om121(2)
    first.set_password("Secret12")
    await rig.start(first, second, config={"password": "Secret12"})
    await rig.set("power_threshold", 4000, first)
    report = await async_get_config_entry_diagnostics(hass, rig.entry)
    assert report["devices"][0]["registers"]["READ_HOLDING(100, 22)"][7] == 4000
    assert report["devices"][1]["registers"]["READ_HOLDING(0, 2)"] == [19, 0x0104]
    for secret in ("Secret12", "127.0.0.1", "83, 101, 99"):
        assert secret not in json.dumps(report)
    device = device_registry.async_get(rig.device_id(second))
    report = await async_get_device_diagnostics(hass, rig.entry, device)
    assert [each["config"]["unit_id"] for each in report["devices"]] == [2]
