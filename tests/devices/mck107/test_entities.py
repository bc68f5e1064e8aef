"""What Home Assistant shows of an MCK-107."""

import pytest

from simulator.models import MODELS
from tests.rig import complaints


@pytest.mark.usefixtures("all_entities")
async def test_all_entities(rig, device, snapshot, caplog):
    await rig.start(device)
    assert rig.summary() == snapshot
    assert not rig.wire.refusals
    assert not rig.wire.writes
    assert not complaints(caplog)
    assert all(each.answered for each in rig.wire.log)
    assert not any(
        each.address <= 175 < each.address + each.count for each in rig.wire.log
    )


async def test_a_plain_controller_has_a_short_page(rig, device, snapshot):
    device.settings |= {152: 0, 153: 0}
    await rig.start(device)
    assert sorted(k for k, e in rig.entities().items() if not e.disabled) == snapshot
    rig.wire.log.clear()
    await rig.wait(65)
    assert {each.address for each in rig.wire.log} == {150, 162, 240}


@pytest.mark.usefixtures("all_entities")
async def test_entities_follow_the_settings(rig, device):
    device.settings |= {152: 0, 153: 0}
    device.well_dry = True
    await rig.start(device)
    assert (rig.state("alarm_relay"), rig.state("dry_run")) == ("on", "on")
    assert rig.get("fault").attributes["faults"] == ["dry_run"]
    device.settings[152] = 1
    await rig.set("functional_relay", "second_pump")
    await rig.wait(2)
    assert rig.state("alarm_relay") == "unavailable"
    assert rig.state("pump_2_running") == "off"
    assert rig.state("voltage_l2") == "401"


async def test_tank_levels(rig, device, shared):
    await rig.start(device, shared=shared)
    for height, level in ((50, "medium"), (85, "high"), (99, "emergency"), (5, "low")):
        device.level = height
        await rig.wait(3)
        assert rig.state("tank_level") == level
    device.level, device.broken_electrodes = 85, frozenset({0})
    await rig.wait(3)
    assert rig.state("tank_level") == rig.state("lower_electrode") == "unknown"
    assert rig.state("upper_electrode") == rig.state("fault") == "on"


@pytest.mark.usefixtures("all_entities")
async def test_what_is_no_reading_is_unknown(rig, device, caplog):
    device.settings[156] = 0
    device.overrides = {100: 501, 104: 0xFFFF, 106: 0xFFFF, 158: 9}
    await rig.start(device)
    keys = ("dry_run_resistance", "input_1", "current_l1", "level_sensor_type")
    assert {rig.state(key) for key in (*keys, "emergency_electrode")} == {"unknown"}
    assert rig.state("current_l2") == "8.6"
    device.forced_faults = frozenset({27})
    await rig.wait(2)
    assert rig.state("ubz_link_lost") == "on"
    assert rig.state("current_l2") == rig.state("ubz_three_phase") == "unknown"
    device.overrides = dict.fromkeys((240, 241, 242), 0xFFFF)
    await rig.wait(2)
    keys = ("pumping", "fault", "pump_1_running", "tank_level")
    assert {rig.state(key) for key in keys} == {"unknown"}
    assert not complaints(caplog)


@pytest.mark.parametrize(
    "registers",
    [*(dict.fromkeys(range(150, 179), word) for word in (0, 2, 0xFFFF)), {163: 9}],
)
async def test_a_lookalike_is_not_accepted(rig, device, registers):
    device.overrides = registers
    await rig.start(device)
    assert rig.state("pumping") == "unavailable"


@pytest.mark.parametrize("model", sorted(MODELS.keys() - {"mck107"}))
async def test_another_model_is_not_accepted(rig, model):
    await rig.start(MODELS[model](unit_id=2), config={"model": "mck107"})
    assert rig.state("pumping") == "unavailable"
