"""The repair for blocked outputs stands until a read shows them released."""

from homeassistant.config_entries import ConfigEntryDisabler, ConfigSubentry
from homeassistant.helpers import issue_registry as ir
import pytest

from simulator.faults import Fault
from tests.rig import fails_with

from .common import fresh, repairs

BLOCKED = {"protection_blocked"}


def blocked(unit_id=4):
    module = fresh(unit_id)
    module.blocked = True
    return module


async def add_again(rig):
    data = {"model": "mk22", "unit_id": 4, "allow_control": False}
    subentry = ConfigSubentry(
        data=data, subentry_type="device", title="Again", unique_id="4"
    )
    rig.hass.config_entries.async_add_subentry(rig.entry, subentry)
    await rig.wait(6)


async def test_it_stands_while_the_module_is_silent(rig):
    module = blocked()
    await rig.start(module)
    rig.wire.cable_pulled = True
    entries, entry_id = rig.hass.config_entries, rig.entry.entry_id
    for step in (
        rig.reload,
        rig.restart,
        lambda: rig.disable(rig.device_id()),
        lambda: rig.enable(rig.device_id()),
        lambda: entries.async_set_disabled_by(entry_id, ConfigEntryDisabler.USER),
        lambda: entries.async_set_disabled_by(entry_id, None),
    ):
        await step()
        await rig.wait(1)
        assert repairs(rig) == BLOCKED
    module.blocked = rig.wire.cable_pulled = False
    await rig.wait(30)
    assert not repairs(rig)


async def test_it_passes_to_the_module_when_that_is_added_again(rig):
    module, neighbour = blocked(), fresh(5)
    await rig.start(module, neighbour)
    rig.hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_id(module))
    await rig.wait(3)
    await rig.restart()
    assert repairs(rig) == BLOCKED
    await add_again(rig)
    (issue,) = ir.async_get(rig.hass).issues.values()
    assert issue.translation_placeholders == {"name": "Again"}
    module.blocked = False
    await rig.wait(2)
    assert not repairs(rig)


@pytest.mark.parametrize(("serial_number", "left"), [(1207, set()), (99, BLOCKED)])
async def test_on_a_new_bus_only_the_same_module_ends_it(rig, serial_number, left):
    await rig.start(blocked())
    await rig.hass.config_entries.async_remove(rig.entry.entry_id)
    await rig.wait(3)
    assert repairs(rig) == BLOCKED
    module = fresh()
    module.ram.put_words(0x1200, serial_number)
    await rig.start(settle=0)
    rig.wire.devices.append(module)
    await add_again(rig)
    assert repairs(rig) == left


async def test_a_restarting_module_has_not_released_its_outputs_yet(rig):
    module = fresh()
    module.eeprom[0x0E00] = 99
    await rig.start(module)
    module.power_cycle()
    await rig.wait(3)
    assert (rig.state("outputs_blocked"), repairs(rig)) == ("on", set())
    module.blocked = True
    await rig.wait(2)
    module.power_cycle()
    await rig.wait(5)
    assert repairs(rig) == BLOCKED
    await rig.wait(7)
    assert not repairs(rig)


@pytest.mark.usefixtures("all_entities")
async def test_a_block_that_may_have_arrived_raises_it(rig):
    module = fresh()
    await rig.start(module)
    write = module.write_register

    def block_and_fall_silent(*command):
        write(*command)
        rig.wire.cable_pulled = True

    module.write_register = block_and_fall_silent
    with fails_with("outcome_unknown"):
        await rig.set("block_outputs", True)
    assert repairs(rig) == BLOCKED
    module.blocked = rig.wire.cable_pulled = False
    await rig.wait(30)
    assert not repairs(rig)


async def test_asking_for_a_block_warns_of_the_trip_relay(rig):
    await rig.start(fresh())
    with fails_with("needs_blocked_outputs") as caught:
        await rig.call("press", "save_settings")
    assert "normally energised" in str(caught.value)


async def test_a_state_of_zeros_is_not_believed(rig):
    await rig.start(blocked())
    rig.wire.faults.add(Fault.ZEROS)
    await rig.wait(3)
    assert repairs(rig) >= BLOCKED


async def test_it_follows_a_raw_write_at_once(rig):
    await rig.start(fresh())
    await rig.act("write_registers", address=0xFF02, values=[0x33])
    assert repairs(rig) == BLOCKED
