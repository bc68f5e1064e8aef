"""Settings that change what the level means, and the timeout that ends a shutdown."""

import pytest

from tests.backup.common import partial_backup, restore
from tests.rig import fails_with

pytestmark = pytest.mark.usefixtures("all_entities")
BLINDS, STARTS = "sensitivity_blinds_electrode", "setting_starts_pump"


@pytest.mark.parametrize(
    ("level", "settings", "key", "value", "error"),
    [
        (85, {157: 0}, "electrode_sensitivity", 10, BLINDS),
        (85, {150: 1, 159: 10}, "electrode_sensitivity", 30, STARTS),
        (85, {}, "operation_mode", "drainage", STARTS),
        (10, {150: 1}, "operation_mode", "filling", STARTS),
        (50, {}, "level_sensor_type", "pressure_gauge", STARTS),
    ],
)
async def test_it_waits_for_a_shutdown(rig, device, level, settings, key, value, error):
    device.hold(level)
    device.settings |= settings
    device.power_up()
    await rig.start(device)
    with fails_with(error):
        await rig.set(key, value)
    report = await restore(rig, partial_backup("mck107", **{key: value}))
    assert report["skipped"][key] == "unsafe_now"
    assert not rig.written()
    await rig.act("stop")
    await rig.set(key, value)
    assert (len(rig.written()), any(device.pumps)) == (2, False)


@pytest.mark.parametrize("where", ["before", "entity", "panel"])
async def test_a_shutdown_outlasts_the_link_timeout_unpolled(rig, device, where):
    device.settings[166] = 5 if where == "before" else 0
    await rig.start(device)
    await rig.set_polling(False)
    if where == "panel":
        device.settings[166] = 5
    await rig.act("stop")
    if where == "entity":
        await rig.set("link_loss_timeout", 5)
    await rig.wait(20)
    assert device.shut_down

    await rig.set("link_loss_timeout", 0)
    await rig.wait(3)
    rig.wire.log.clear()
    await rig.wait(20)
    assert not rig.wire.log
