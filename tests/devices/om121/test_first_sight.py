"""What a newcomer reads on the meter's page and in its errors."""

from homeassistant.helpers import entity_registry as er
import pytest

from simulator.om121 import Om121
from tests.rig import fails_with

ON_NEED = {"power_limit", "power_headroom", "power_limit_ends", "time_to_trip", "trip"}


def shown(rig):
    return {key for key in ON_NEED if rig.get(key)}


async def test_rows_appear_when_they_have_something_to_show(rig, hass):
    await rig.start(Om121())
    states = {key: rig.get(key) for key in rig.entities()}
    unknown = {key for key, it in states.items() if it and it.state == "unknown"}
    assert unknown == {"clear_limits"}  # A button's row shows no state.
    er.async_get(hass).async_update_entity(
        rig.entity_id("power_headroom"), disabled_by=er.RegistryEntryDisabler.USER
    )
    await rig.act("set_power_limit", limit=4000)
    await rig.wait(3)
    assert shown(rig) == {"power_limit", "trip"}
    await rig.act("set_power_limit", limit=3000, duration=600)
    before = rig.entry.runtime_data
    await rig.wait(40)
    assert shown(rig) == {"power_limit", "trip", "power_limit_ends"}
    assert rig.state("power_limit") == "3000"
    assert rig.entry.runtime_data is before  # No reload


async def test_time_to_trip_has_a_value_only_during_each_trip_delay(rig):
    meter = Om121()
    meter.load = 1000
    await rig.start(meter, settle=3)
    await rig.act("set_power_limit", limit=2000, trip_delay=20)
    for _ in range(2):
        meter.load = 3000
        await rig.wait(5)
        assert 15 <= int(rig.state("time_to_trip")) <= 17
        meter.load = 1000
        await rig.wait(3)
        assert rig.state("time_to_trip") == "unknown"


@pytest.mark.parametrize(
    ("language", "name"), [("en", "Power limit"), ("uk", "Ліміт потужності")]
)
async def test_errors_name_a_setting_as_its_page_does(rig, hass, language, name):
    hass.config.language = language
    await rig.start(Om121())
    with fails_with("invalid_value") as caught:
        await rig.act("set_power_limit", limit=99_000)
    assert f"for {name} of" in str(caught.value)
    backup = await rig.act("export_settings")
    backup["settings"]["power_threshold"] = 99_000
    with fails_with("backup_invalid_value") as caught:
        await rig.act("import_settings", backup=backup)
    assert f"for {name} (power_threshold) of" in str(caught.value)
