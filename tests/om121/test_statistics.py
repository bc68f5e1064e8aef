"""The energy that the recorder's long-term statistics end up with."""

from datetime import timedelta
from itertools import pairwise

from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from simulator.stuck_meter import ENERGY_REGISTERS, LIVE_REGISTERS, StuckMeter

SLOWLY = {"power_interval": 5, "state_interval": 10}
WATTS = 3600


@pytest.fixture
def enable_statistics():
    return True


@pytest.fixture
async def meter(recorder_mock, rig):
    meter = StuckMeter()
    meter.load, meter.active_energy = 0, 7012.05
    return meter


async def hourly_sums(rig, meter):
    meter.load = 0
    await rig.wait(3700)
    await async_wait_recording_done(rig.hass)
    entity_id = rig.entity_id("active_energy")
    rows = await get_instance(rig.hass).async_add_executor_job(
        statistics_during_period,
        *(rig.hass, dt_util.utcnow() - timedelta(days=3), None, {entity_id}),
        *("hour", None, {"sum"}),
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
        await rig.reload(300)
        meter.stuck = {}
    assert (await hourly_sums(rig, meter))[-1] == pytest.approx(1.6, abs=0.01)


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
    assert (await hourly_sums(rig, meter))[-1] == pytest.approx(87.9, abs=0.11)
