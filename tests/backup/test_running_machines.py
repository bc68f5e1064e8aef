"""A restore neither starts, cuts off nor unprotects what is running."""

import pytest

from simulator.uc3n import ON, Uc3n
from tests.devices.mk22.common import watching_speed
from tests.devices.om121.common import fresh
from tests.rig import fails_with

from .common import partial_backup, restore


@pytest.mark.parametrize(
    ("make", "model", "settings"),
    [
        (Uc3n, "uc3n", {"channel_1_pause_duration": 0}),
        (
            watching_speed,
            "mk22",
            {"channel_1_setpoint_1_mode": "off", "channel_1_setpoint_1": 0},
        ),
        (fresh, "om121", {"relay_mode": "alarm", "power_protection": "active"}),
    ],
)
async def test_it_is_skipped_with_a_note(rig, make, model, settings):
    await rig.start(make())
    for dry_run in (True, False):
        report = await restore(rig, partial_backup(model, **settings), dry_run=dry_run)
        assert {report["skipped"][key] for key in settings} == {"unsafe_now"}
        assert len(report["notes"]) == 1
    assert not rig.written()


async def test_a_lubricator_s_entities_refuse_the_same(all_entities, rig):
    station = Uc3n()
    station.system["external_control"] = ON
    station.interlock_open = True
    await rig.start(station)
    with fails_with("pause_starts_pump"):
        await rig.set("channel_1_pause_duration", 0)
    assert not rig.written()
