"""Searching the bus."""

from itertools import pairwise

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntryState
from homeassistant.core import callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
import pytest

from simulator.demo.plant import build_plant
from simulator.device import LineSettings, SimulatedDevice
from simulator.faults import Fault
from simulator.mcd import Mcd
from simulator.mk22 import Mk22
from simulator.om121 import Om121
from simulator.uc3n import Uc3n
from tests.rig import complaints
from tests.strangers import Stranger

from .common import add, begin_scan, configured, offered, scan

FIVE = {1: "om121", 2: "mck107", 3: "mcd", 4: "mk22", 247: "uc3n"}


def plant():
    return [unit.device for unit in build_plant()]


@pytest.mark.parametrize("framing", ["rtu", "ascii", "modbus_tcp"])
async def test_finds_and_adds_all_five(rig, hass, clock, caplog, shared, framing):
    await rig.start(shared=shared, framing=framing, settle=0)
    rig.wire.devices += [*plant(), SimulatedDevice(9), Stranger(10, 0)]
    form = await scan(rig)
    assert list(dict.fromkeys(t.unit_id for t in rig.wire.log))[:3] == [1, 20, 247]
    assert offered(form)[0] == "1: Novatek-Electro OM-121"
    assert form["description_placeholders"]["unknown"] == "9, 10"

    states = []
    async_dispatcher_connect(
        hass, SIGNAL_CONFIG_ENTRY_CHANGED, callback(lambda _, e: states.append(e.state))
    )
    await add(rig, form)
    assert configured(rig) == FIVE
    assert set(states) == {ConfigEntryState.LOADED}
    assert all(d.driver.online for d in rig.entry.runtime_data.devices.values())
    assert not rig.wire.writes
    assert not complaints(caplog)


async def test_the_usual_addresses_take_under_fifteen_seconds_of_wire(rig, clock):
    await rig.start(settle=0)
    rig.wire.devices += plant()
    started = clock.elapsed
    assert len(offered(await scan(rig))) == 5
    assert clock.elapsed - started < 15


@pytest.mark.parametrize("word", [0, 1, 8, 19, 33, 0x50, 0x54, 0x312E, 0xFFFF])
async def test_a_stranger_passes_for_no_model(rig, word):
    await rig.start(settle=0)
    rig.wire.devices.append(Stranger(1, word))
    assert (await scan(rig))["errors"] == {"base": "only_unknown"}


async def test_polling_carries_on_and_only_the_chosen_are_added(rig):
    await rig.start(Om121(1))
    rig.wire.devices += [Om121(100), Om121(101), Mcd(40)]
    rig.wire.log.clear()
    form = await scan(rig, addresses="all")
    times = [t.time for t in rig.wire.log if (t.unit_id, t.address) == (1, 19)]
    assert max(later - earlier for earlier, later in pairwise(times)) < 0.5
    assert (await add(rig, form, devices=[]))["errors"] == {"devices": "none_chosen"}
    await add(rig, form, devices=["100", "40"])
    assert [s.title for s in rig.entry.subentries.values()][1:] == ["MCD", "OM-121 100"]


async def test_a_long_timeout_does_not_blind_the_meter(rig):
    await rig.start(Om121(1), timeout=10)
    rig.wire.devices.append(Mcd(20))
    rig.wire.log.clear()
    await add(rig, await scan(rig))
    times = [t.time for t in rig.wire.log if (t.unit_id, t.address) == (1, 19)]
    assert max(later - earlier for earlier, later in pairwise(times)) < 1
    assert len(rig.entry.subentries) == 2


async def test_closing_the_dialog_ends_the_search(rig, hass):
    await rig.start(settle=0)
    flow_id = await begin_scan(rig, addresses="all")
    await rig.wait(3)
    hass.config_entries.subentries.async_abort(flow_id)
    await rig.wait(1)
    rig.wire.log.clear()
    await rig.wait(10)
    assert not rig.wire.log


async def test_a_reload_in_the_middle_does_no_harm(rig, hass):
    await rig.start(Om121(1))
    rig.wire.faults.add(Fault.ONE_CLIENT)
    rig.wire.devices.append(Mcd(30))
    hass.loop.call_later(
        3, hass.config_entries.async_schedule_reload, rig.entry.entry_id
    )
    assert offered(await scan(rig)) == ["30: Danfoss MCD"]
    assert (rig.state("online"), len(rig.server.clients)) == ("on", 1)


async def test_an_empty_bus_and_a_dead_link_are_told_apart(rig):
    await rig.start(framing="modbus_tcp", settle=0)
    rig.wire.faults.add(Fault.GATEWAY_TARGET)
    assert (await scan(rig))["errors"] == {"base": "nothing_found"}
    await rig.hang_up()
    assert (await scan(rig))["errors"] == {"base": "connection_refused"}


@pytest.mark.parametrize("unit_id", [1, 7])
async def test_other_line_settings(rig, unit_id):
    await rig.start(pty=True, enforce_line=True, settle=0)
    meter = Om121(unit_id)
    meter.ram[124] = 5
    rig.wire.devices.append(meter)
    assert (await scan(rig))["errors"] == {"base": "nothing_found"}
    await add(rig, await scan(rig, other_lines=True))
    assert (rig.entry.data["baudrate"], configured(rig)) == (19200, {unit_id: "om121"})
    assert rig.state("online") == "on"


async def test_devices_with_other_settings_are_listed(rig):
    await rig.start(pty=True, enforce_line=True, settle=0)
    rig.wire.devices += [Om121(1), Mk22(4), Uc3n(247)]
    form = await scan(rig, other_lines=True)
    assert offered(form) == ["1: Novatek-Electro OM-121", "4: Vibrobit MK22"]
    elsewhere = form["description_placeholders"]["elsewhere"]
    assert elsewhere.startswith("247: Leetern UC-3N · 9600 8E1 RTU")


async def test_a_remote_operator_from_the_factory(rig):
    await rig.start(pty=True, framing="ap_ascii", enforce_line=True, settle=0)
    rig.hass.config_entries.async_update_entry(
        rig.entry, data=rig.entry.data | {"protocol": "rtu"}
    )
    await rig.wait(1)
    rig.wire.devices.append(starter := Mcd(20))
    starter.set_switches(20, LineSettings(stopbits=1, protocol="ap_ascii"))
    await add(rig, await scan(rig, other_lines=True))
    assert (rig.entry.data["protocol"], rig.state("motor")) == ("ap_ascii", "on")


@pytest.mark.parametrize("delay", [0.01, 0.05, 0.15, 0.3])
async def test_a_reload_while_a_unit_is_examined_loses_nothing(rig, hass, delay):
    await rig.start(settle=0)
    rig.wire.devices.append(Om121(1))
    reload = hass.config_entries.async_schedule_reload
    hass.loop.call_later(delay, reload, rig.entry.entry_id)
    assert offered(await scan(rig)) == ["1: Novatek-Electro OM-121"]
    assert len(rig.server.clients) == 1
