"""Odd controllers, and those that do the other thing where the manual is silent."""

from homeassistant.helpers import issue_registry as ir
import pytest

from simulator.device import NoReply
from tests.backup.common import restore, version_1
from tests.backup.devices import factory_fresh
from tests.rig import complaints, fails_with


def fresh(settings, level=10, **variant):
    device = factory_fresh("mck107", 1, **variant)
    device.hold(level)
    device.settings |= settings
    return device


def holds(rig, assumption):
    driver = rig.entry.runtime_data.devices[rig.subentry_id()].driver
    return driver.evidence.holds(assumption)


async def test_a_controller_without_register_178(rig, caplog):
    await rig.start(fresh({150: 2}, has_register_178=False))
    assert (rig.state("pumping"), rig.state("fault")) == ("on", "off")
    assert not complaints(caplog)
    assert (await rig.act("export_settings"))["settings"]["display_shows"] == "mode"
    report = await restore(rig, version_1("mck107"))
    assert report["skipped"] == {"ubz_rated_voltage": "not_in_device"}


@pytest.mark.parametrize(
    ("words", "faults"),
    [({159: 0xFFFF}, ()), ({150: 7}, ()), ({176: 9}, ()), ({154: 999, 159: 0}, (8,))],
)
async def test_damaged_settings_are_shown(rig, words, faults):
    device = fresh({})
    device.overrides, device.forced_faults = words, frozenset(faults)
    await rig.start(device)
    assert rig.state("settings_damaged") == rig.state("fault") == "on"
    device.overrides, device.forced_faults = {}, frozenset()
    await rig.reopen()
    assert rig.state("settings_damaged") == "off"


@pytest.mark.parametrize("word", [0, 1])
async def test_a_stranger_does_not_pass_for_a_damaged_controller(rig, word):
    device = fresh({})
    device.overrides = dict.fromkeys(range(400), word) | {163: 1}
    await rig.start(device)
    assert rig.state("pumping") == "unavailable"


async def test_another_shutdown_code(rig):
    device = fresh({150: 2}, shutdown_code=3)
    await rig.start(device)
    with fails_with("refused_value"):
        await rig.set("pumping", False)
    assert holds(rig, "command_1_shuts_down") is False
    device.variant.shutdown_code = 1
    await rig.set("pumping", False)
    assert (
        holds(rig, "command_1_shuts_down") is holds(rig, "shutdown_stops_pumps") is True
    )


async def test_an_emergency_start_that_beats_the_shutdown(rig):
    await rig.start(fresh({150: 1, 162: 2}, start_beats_shutdown=True))
    with fails_with("pump_still_running"):
        await rig.set("pumping", False)
    assert holds(rig, "shutdown_stops_pumps") is False


@pytest.mark.parametrize("unit", [60, 1])
async def test_the_unit_of_the_second_pump_s_delay(rig, unit):
    device = fresh({150: 2, 153: 1, 155: 1}, level=85, boost_unit=unit)
    await rig.start(device)
    device.level = 10
    await rig.wait(35)
    assert holds(rig, "second_pump_delay_in_minutes") is (unit == 60)
    repairs = [each.translation_key for each in ir.async_get(rig.hass).issues.values()]
    assert ("second_pump_early" in repairs) is (unit == 1)


@pytest.mark.usefixtures("all_entities")
@pytest.mark.parametrize(("counts_down", "shown"), [(True, "1"), (False, "unknown")])
async def test_the_wait_after_a_dry_run(rig, counts_down, shown):
    device = fresh({150: 2}, counts_down=counts_down)
    await rig.start(device, settle=12)
    assert rig.state("dry_run_countdown") == "0"
    assert holds(rig, "dry_run_wait_counts_down") is counts_down
    device.well_dry = True
    await rig.wait(40)
    assert rig.state("dry_run_countdown") == shown


@pytest.mark.parametrize("contacts", [False, True])
async def test_the_lamps_with_a_pressure_gauge(rig, contacts):
    device = fresh({150: 2, 158: 1}, level=85, lamps_show_contacts=contacts)
    await rig.start(device)
    assert holds(rig, "gauge_lamps_show_level") is not contacts
    for height, level in ((85, "high"), (50, "medium"), (10, "low")):
        device.level = height
        await rig.wait(3)
        assert rig.state("tank_level") == level


async def test_even_parity(rig):
    await rig.start(fresh({}), pty=True, enforce_line=True)
    await rig.act("set_communication", parity="even")
    await rig.wait(10)
    assert holds(rig, "parity_1_is_even")


async def test_another_parity_is_reported(rig):
    device = fresh({}, parities="NO")
    read = device.read_holding_registers

    def deaf_if_odd(address, count):
        # A pty does not carry parity, so the wire cannot tell.
        if device.line.parity == "O":
            raise NoReply
        return read(address, count)

    device.read_holding_registers = deaf_if_odd
    await rig.start(device, pty=True, enforce_line=True)
    with fails_with("move_lost"):
        await rig.act("set_communication", parity="even", baudrate=19200)
