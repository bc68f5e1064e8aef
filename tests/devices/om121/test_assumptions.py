"""Each assumption, both ways: the product works, or says what is wrong."""

from pathlib import Path
import re

import pytest

from custom_components.rs485_devices.devices.om121 import Om121
from tests.backup.common import partial_backup, restore

from .common import fresh, repairs, shown

pytestmark = pytest.mark.usefixtures("all_entities")
both_ways = pytest.mark.parametrize("holds", [True, False])
NO_REACTION = {"protection_did_not_react"}


def test_the_docs_list_them_all():
    page = (Path(__file__).parents[3] / "docs/devices/om121.md").read_text()
    listed = re.findall(r"^\| `(\w+)` \|.*\| (?:Works|Says so)", page, re.MULTILINE)
    assert listed == list(Om121.assumptions)


@both_ways
@pytest.mark.parametrize(("energy", "verdict"), [(12.35, False), (7012.35, True)])
async def test_the_word_order_from_the_counter(rig, holds, energy, verdict):
    meter = fresh(holds=holds, assumption="high_word_first")
    meter.active_energy = energy
    await rig.start(meter)
    assert float(rig.state("active_energy")) == pytest.approx(energy - 0.05)
    assert shown(rig, "high_word_first") is (holds if verdict else None)
    for _ in range(2):
        meter.active_energy += 0.1
        await rig.wait(1)
    assert shown(rig, "high_word_first") is holds


@both_ways
async def test_an_open_relay_shows_in_either_word_order(rig, holds):
    await rig.start(meter := fresh(0, holds=holds, assumption="high_word_first"))
    await rig.set("relay_mode", "alarm")
    await rig.wait(1)
    assert (meter.relay_closed, rig.state("relay")) == (False, "off")
    assert (rig.state("status"), rig.state("trip")) == ("normal", "unknown")
    assert shown(rig, "high_word_first") is holds


async def test_a_wrong_override_is_obeyed_and_reported(rig):
    meter = fresh()
    meter.active_energy = 7012.35
    await rig.start(meter, config={"low_word_first": True})
    await rig.reopen()
    assert rig.state("active_energy") != "7012.3"
    assert repairs(rig) == {"word_order_wrong"}


async def test_energy_in_another_unit(rig):
    meter = fresh(13000, holds=False, assumption="energy_in_tenths")
    await rig.start(meter, options={"state_interval": 10, "power_interval": 60})
    await rig.wait(125)
    assert repairs(rig) == {"energy_disagrees"}
    assert shown(rig, "energy_in_tenths") is False


@both_ways
async def test_the_unit_of_the_current_threshold(rig, holds):
    await rig.start(meter := fresh(holds=holds, assumption="current_in_tenths"))
    await rig.set("current_threshold", 16)
    await rig.set("current_protection", "on")
    await rig.wait(7)
    meter.load = 5000
    await rig.wait(8)
    meter.load = 100
    await rig.wait(2)
    assert repairs(rig) == (set() if holds else NO_REACTION)
    assert shown(rig, "current_in_tenths") is holds
    await rig.set("current_protection", "off")
    await rig.wait(1)
    assert not repairs(rig)


@both_ways
async def test_a_limit_that_needs_a_save(rig, holds):
    await rig.start(fresh(holds=holds, assumption="acts_at_once"))
    await rig.act("set_power_limit", limit=1000, trip_delay=6)
    await rig.wait(6)
    assert not repairs(rig)
    await rig.wait(7)
    assert repairs(rig) == (set() if holds else NO_REACTION)
    assert shown(rig, "acts_at_once") is holds


async def test_a_threshold_raised_behind_our_back_is_no_failure(rig):
    await rig.start(meter := fresh())
    await rig.set("power_protection", "active")
    await rig.wait(7)
    meter.ram[107], meter.load = 9000, 8000
    await rig.wait(8)
    assert not repairs(rig)


@both_ways
async def test_the_sign_of_export(rig, holds):
    await rig.start(fresh(-900, holds=holds, assumption="signed_powers"))
    assert rig.state("active_power") == ("-900" if holds else "900")
    assert shown(rig, "signed_powers") is (holds or None)


@both_ways
async def test_export_over_the_limit(rig, holds):
    await rig.start(fresh(-3000, holds=holds, assumption="export_never_trips"))
    await rig.act("set_power_limit", limit=1000, trip_delay=2)
    await rig.wait(4)
    assert rig.state("status") == ("normal" if holds else "tripped")
    assert shown(rig, "export_never_trips") is holds


async def test_a_limit_that_went_to_eeprom_is_taken_out_again(rig):
    await rig.start(meter := fresh(holds=False, assumption="writes_stay_in_ram"))
    factory = dict(meter.eeprom)
    await rig.act("set_power_limit", limit=3000, duration=3)
    meter.power_cycle()
    assert meter.ram[107] == 3000
    await rig.wait(5)
    assert meter.ram == meter.eeprom == factory


@both_ways
async def test_one_trip_is_one_event_whichever_way_the_timer_counts(rig, holds):
    await rig.start(meter := fresh(holds=holds, assumption="reset_timer_counts_down"))
    await rig.set("reclose_attempts", 3)
    await rig.set("power_protection", "active")
    trips, meter.load = rig.record("trip"), 9000
    await rig.wait(3)
    meter.load = 100
    await rig.wait(15)
    assert len(trips) == meter.trips == 1
    assert shown(rig, "reset_timer_counts_down") is holds


@both_ways
async def test_no_reclose_attempts(rig, holds):
    await rig.start(meter := fresh(holds=holds, assumption="low_attempts_unlimited"))
    await rig.set("reclose_attempts", 0)
    await rig.set("power_protection", "active")
    meter.load = 9000
    await rig.wait(3)
    meter.load = 100
    await rig.wait(7)
    assert rig.state("status") == ("normal" if holds else "locked_out")
    assert shown(rig, "low_attempts_unlimited") is holds


@both_ways
@pytest.mark.parametrize("by_hand", [True, False])
async def test_entering_manual_mode(rig, holds, by_hand):
    await rig.start(fresh(holds=holds, assumption="manual_keeps_relay"))
    if by_hand:
        await rig.set("relay_mode", "manual")
    else:
        await restore(rig, partial_backup("om121", relay_mode="manual"))
    await rig.wait(1)
    assert repairs(rig) == (set() if holds else {"relay_moved"})
    assert shown(rig, "manual_keeps_relay") is holds
