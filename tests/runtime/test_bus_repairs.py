"""The repairs that concern a whole bus, and what diagnostics say of its link."""

from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.helpers import issue_registry as ir
import pytest

from custom_components.rs485_devices.const import DOMAIN
from custom_components.rs485_devices.diagnostics import (
    async_get_config_entry_diagnostics,
)
from simulator.faults import Fault
from simulator.mcd import Mcd
from simulator.om121 import Om121
from simulator.register_device import RegisterDevice


@pytest.fixture
def raised(hass):
    """Gather every repair of a bus that is raised, however briefly."""
    keys = []
    hass.bus.async_listen(
        ir.EVENT_REPAIRS_ISSUE_REGISTRY_UPDATED, lambda _: keys.extend(shown(hass))
    )
    return keys


def shown(hass):
    return [
        issue.translation_key
        for (domain, issue_id), issue in list(ir.async_get(hass).issues.items())
        if domain == DOMAIN and issue_id.startswith("bus_")
    ]


async def link_of(rig):
    report = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
    return report["bus"]["link"]


async def test_a_pulled_cable_gets_one_repair_after_a_minute(rig, hass, shared):
    await rig.start(Mcd(1), Mcd(2), shared=shared)
    rig.wire.cable_pulled = True
    await rig.wait(55)
    assert shown(hass) == []
    await rig.wait(30)
    assert shown(hass) == ["bus_silent"]
    rig.wire.cable_pulled = False
    await rig.wait(25)
    assert shown(hass) == []


@pytest.mark.parametrize(
    ("fault", "on_shared", "key"),
    [(Fault.BAD_CHECKSUM, False, "bus_unreadable"), (Fault.ECHO, True, "bus_echo")],
)
async def test_the_repair_names_the_cause(rig, hass, fault, on_shared, key):
    await rig.start(Mcd(1), shared=on_shared)
    rig.wire.faults.add(fault)
    await rig.wait(90)
    assert shown(hass) == [key]
    await hass.config_entries.async_remove(rig.entry.entry_id)
    assert shown(hass) == []


async def test_a_dead_gateway_is_named_through_retries_of_set_up(rig, hass):
    await rig.start(Mcd(1))
    await rig.hang_up()
    await rig.wait(85)
    assert shown(hass) == ["bus_no_link"]
    entries, entry_id = hass.config_entries, rig.entry.entry_id
    await entries.async_set_disabled_by(entry_id, ConfigEntryDisabler.USER)
    assert shown(hass) == []
    await entries.async_set_disabled_by(entry_id, None)
    await rig.wait(85)
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY
    assert shown(hass) == ["bus_no_link"]
    await rig.unload()
    await rig.wait(11)
    assert shown(hass) == []


async def test_one_dead_unit_is_no_trouble_of_the_bus(rig, raised):
    await rig.start(Mcd(1), Mcd(2))
    rig.wire.faults.add(Fault.DEAD, unit_id=2)
    await rig.wait(100)
    assert raised == []
    link = await link_of(rig)
    assert [unit["state"] for unit in link["units"]] == ["answering", "silent"]


async def test_a_slow_network_is_no_trouble(rig, raised):
    await rig.start(Om121(), settle=0)
    rig.wire.faults.add(Fault.SLOW_NETWORK)
    await rig.wait(200)
    assert raised == []
    link = await link_of(rig)
    assert link["timeout_ms"] > link["usual_delay_ms"] > 650


@pytest.mark.parametrize("is_disabled", [True, False])
async def test_a_bus_that_is_asked_nothing_has_no_trouble(rig, raised, is_disabled):
    await rig.start(Om121())
    await (rig.disable(rig.device_id()) if is_disabled else rig.set_polling(False))
    rig.wire.cable_pulled = True
    await rig.wait(150)
    assert raised == []


async def test_a_second_master_is_named(rig, hass):
    await rig.start(Mcd(1))
    rig.wire.faults.add(Fault.SECOND_MASTER)
    await rig.wait(90)
    assert shown(hass) == ["bus_second_master"]
    assert (await link_of(rig))["second_master"]
    rig.wire.faults.clear()
    await rig.wait(135)
    assert shown(hass) == []


async def test_repeated_replies_are_no_second_master(rig, raised):
    await rig.start(Mcd(1))
    rig.wire.faults.add(Fault.DUPLICATE, 0.05)
    await rig.wait(100)
    assert raised == []
    assert (await link_of(rig))["repeats_replies"]


async def test_an_overloaded_wire_is_named_until_it_catches_up(plant, rig, hass):
    await rig.start(*plant.devices, shared=True, baudrate=1200, settle=90)
    assert shown(hass) == ["bus_overloaded"]
    for device in plant.devices[1:]:
        await rig.disable(rig.device_id(device))
    await rig.wait(90)
    assert shown(hass) == []


@pytest.mark.parametrize(("count", "delay", "named"), [(2, 1, False), (4, 1.5, True)])
async def test_a_network_too_slow_for_its_starters(rig, hass, count, delay, named):
    await rig.start(*(Mcd(n + 1) for n in range(count)))
    rig.wire.faults.network_delay = delay
    rig.wire.faults.add(Fault.SLOW_NETWORK)
    await rig.wait(120)
    assert ("bus_too_slow" in shown(hass)) is named
    rig.wire.faults.clear()
    await rig.wait(100)
    assert shown(hass) == []


@pytest.mark.parametrize("by", ["profile", "option", None])
async def test_a_device_that_sleeps_raises_no_repair(rig, hass, own_config_dir, by):
    sensor = "sensors: [{name: P, address: 0}]"
    sleeps = "true" if by == "profile" else "false"
    rig.write_profile(f"version: 1\nmodel: Inverter\nsleeps: {sleeps}\n{sensor}")
    await rig.start(inverter := RegisterDevice())
    if by == "option":
        form = await rig.entry.start_subentry_reconfigure_flow(hass, "unit1")
        flows = hass.config_entries.subentries
        await flows.async_configure(form["flow_id"], {"sleeps": True})
    inverter.powered = False
    await rig.wait(120)
    assert shown(hass) == ([] if by else ["bus_silent"])
    await rig.hang_up()
    await rig.wait(120)
    assert shown(hass) == ([] if by else ["bus_no_link"])


async def test_an_ignored_silence_stays_ignored(rig, hass):
    await rig.start(Mcd(1))
    issues, issue_id = ir.async_get(hass), f"bus_no_answer_{rig.entry.entry_id}"
    rig.wire.cable_pulled = True
    await rig.wait(90)
    issues.async_ignore("rs485_devices", issue_id, True)
    for is_pulled in (False, True):
        rig.wire.cable_pulled = is_pulled
        await rig.wait(90)
    assert issues.async_get_issue("rs485_devices", issue_id).dismissed_version
