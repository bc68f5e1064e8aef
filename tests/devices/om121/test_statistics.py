"""The energy that the recorder's long-term statistics end up with."""

from datetime import timedelta
from itertools import pairwise

from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.rs485_devices.devices.om121 import energy_evidence
from simulator.stuck_meter import ENERGY_REGISTERS, LIVE_REGISTERS, StuckMeter

SLOWLY = {"power_interval": 5, "state_interval": 10}
WATTS = 3600


@pytest.fixture
def enable_statistics():
    return True


@pytest.fixture
def recorder_config():
    """Spare the recorder the states and statistics that no test looks at."""
    return {"include": {"entity_globs": ["sensor.*energy*"]}}


@pytest.fixture
async def meter(recorder_mock, rig):
    meter = StuckMeter()
    meter.load, meter.active_energy = 0, 7012.05
    return meter


async def recorded_sums(rig, meter, period="hour", wait=3700):
    meter.load = 0
    await rig.wait(wait)
    await async_wait_recording_done(rig.hass)
    entity_id = rig.entity_id("active_energy")
    rows = await get_instance(rig.hass).async_add_executor_job(
        statistics_during_period,
        *(rig.hass, dt_util.utcnow() - timedelta(days=3), None, {entity_id}),
        *(period, None, {"sum"}),
    )
    sums = [row["sum"] for row in rows[entity_id]]
    assert all(later >= earlier for earlier, later in pairwise(sums))
    return sums


@pytest.mark.parametrize("word", [0, 0xFFFF])
async def test_bad_reads_leave_no_trace(meter, rig, word):
    meter.stuck = dict.fromkeys(ENERGY_REGISTERS, word)
    await rig.start(meter, options=SLOWLY, settle=600)
    meter.stuck = {}
    await rig.wait(400)
    meter.load = WATTS
    for registers in (ENERGY_REGISTERS, LIVE_REGISTERS):
        await rig.wait(200)
        meter.stuck = dict.fromkeys(registers, word)
        await rig.wait(300)
        await rig.reopen(300)
        meter.stuck = {}
    assert (await recorded_sums(rig, meter))[-1] == pytest.approx(1.6, abs=0.01)


async def use_one_kwh(rig, meter):
    meter.load = WATTS
    await rig.wait(1000)
    meter.load = 0


async def gained(rig, meter):
    return (await recorded_sums(rig, meter, "5minute", wait=700))[-1]


@pytest.mark.parametrize(("before", "after"), [(80.05, 79.75), (80.05, 400.05)])
async def test_a_meter_that_returns_with_another_count(meter, rig, before, after):
    meter.active_energy = before
    await rig.start(meter, options=SLOWLY, settle=400)
    meter.powered = False
    if after < before:
        await rig.wait(4 * 3600)
    else:
        await rig.kill()
        await rig.wait(86400)
        await rig.boot()
    meter.active_energy, meter.powered = after, True
    await rig.wait(120)
    await use_one_kwh(rig, meter)
    assert await gained(rig, meter) == pytest.approx(1, abs=0.11)


async def test_a_clock_that_is_corrected_after_the_start(meter, rig, clock):
    await rig.start(meter, options=SLOWLY, settle=400)
    await rig.kill()
    meter.load = 2000
    meter.advance(8 * 3600)
    await rig.boot(settle=60)
    clock.step_wall_clock(8 * 3600)
    await rig.wait(120)
    assert await gained(rig, meter) == pytest.approx(16.1, abs=0.11)


async def test_export_is_no_consumption_and_no_fault(meter, rig):
    meter.export_counts = "still"
    await rig.start(meter, options=SLOWLY, settle=400)
    meter.load = -2500
    await rig.wait(3000)
    assert not ir.async_get(rig.hass).issues
    await use_one_kwh(rig, meter)
    assert await gained(rig, meter) == pytest.approx(1, abs=0.11)


async def test_no_kill_takes_the_total_back(meter, rig):
    meter.load, meter.energy_lost_in_cut = 12_000, 0.2
    await rig.start(meter, options=SLOWLY, settle=30)
    states = rig.record("active_energy")
    for seconds in (100, 115, 130, 145):
        await rig.wait(seconds)
        await rig.kill()
        meter.power_cycle()
        await rig.boot()
    totals = [float(state.state) for state in states if state.state[0].isdigit()]
    assert len(set(totals)) > 4
    assert totals == sorted(totals)


async def test_resets_and_a_day_off_are_counted(meter, rig, all_entities):
    await rig.start(meter, options=SLOWLY, settle=400)
    meter.load = WATTS
    await rig.wait(500)
    await rig.call("press", "reset_active_energy")
    await rig.wait(520)
    meter.active_energy = 0
    await rig.wait(520)
    await rig.unload()
    await rig.wait(86400)
    await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    assert (await recorded_sums(rig, meter))[-1] == pytest.approx(87.9, abs=0.11)


async def test_a_kill_just_after_the_clock_is_set_hides_no_time_off(meter, rig, clock):
    await rig.start(meter, options=SLOWLY, settle=40)
    totals = [rig.state("active_energy")]
    clock.step_wall_clock(-86400)
    await rig.wait(15)
    meter.load = WATTS
    await rig.restart(down=3600, settle=40)
    assert [*totals, rig.state("active_energy")] == ["7012.0", "7015.6"]


async def test_a_meter_wired_backwards_gets_a_repair(meter, rig, monkeypatch):
    monkeypatch.setattr(energy_evidence, "LONGEST_EXPORT", 400)
    issues = ir.async_get(rig.hass).issues
    meter.load = -WATTS
    await rig.start(meter, options=SLOWLY, settle=450)
    assert [each.translation_key for each in issues.values()] == ["energy_backwards"]
    meter.load = WATTS
    await rig.wait(15)
    assert not issues
