"""Commands and settings of an MCK-107, and the safety rules."""

import asyncio

import pytest

from simulator.device import NoReply
from tests.rig import fails_with

SHUT_DOWN, RELEASE, RESTART = (237, 1), (237, 2), (237, 88)


def lose_writes(device, count):
    write, losses = device.write_register, iter(range(count))

    def lossy(address, value):
        if next(losses, None) is not None:
            raise NoReply
        write(address, value)

    device.write_register = lossy


async def test_shut_down_and_release(rig, device, shared):
    await rig.start(device, shared=shared)
    await rig.set("pumping", False)
    assert {rig.state(key) for key in ("pumping", "pump_1_running", "fault")} == {"off"}
    await rig.set("pumping", True)
    assert rig.state("pumping") == rig.state("pump_1_running") == "on"
    await rig.reopen()
    assert rig.written() == [SHUT_DOWN, RELEASE]


async def test_a_stop_is_repeated_and_a_start_is_not(rig, device):
    await rig.start(device)
    lose_writes(device, 1)
    await rig.set("pumping", False)
    lose_writes(device, 1)
    with fails_with("reply_lost"):
        await rig.set("pumping", True)
    await rig.wait(10)
    assert rig.written() == [SHUT_DOWN, SHUT_DOWN, RELEASE]
    assert rig.state("pumping") == "off"


async def test_manual_mode_is_named_as_the_cause(rig, device):
    await rig.start(device)
    device.settings[150] = 0
    for allowed in (False, False, True):
        with fails_with("pump_in_manual_mode"):
            await rig.set("pumping", allowed)
    assert rig.written() == [SHUT_DOWN, SHUT_DOWN]
    device.settings[150] = 2
    await rig.set("pumping", False)
    assert device.shut_down


async def test_an_ignored_shutdown_is_an_error(rig, device):
    device.overrides = {241: 0}
    await rig.start(device)
    with fails_with("not_carried_out"):
        await rig.set("pumping", False)


@pytest.mark.parametrize("loss", ["power", "link"])
async def test_a_dropped_shutdown_is_shown_and_not_sent_again(rig, device, loss):
    device.settings[166] = 5
    await rig.start(device)
    await rig.set("pumping", False)
    await rig.wait(10)
    assert rig.state("pumping") == "off"
    if loss == "power":
        device.power_cycle()
    else:
        rig.wire.devices.clear()
        await rig.wait(10)
        assert rig.state("pumping") == "unavailable"
        rig.wire.devices.append(device)
    await rig.wait(15)
    assert rig.state("pumping") == rig.state("pump_1_running") == "on"
    assert rig.written() == [SHUT_DOWN]


@pytest.mark.usefixtures("all_entities")
async def test_restart_beside_an_alarm(rig, device, shared):
    device.settings[153], device.well_dry = 0, True
    await rig.start(device, shared=shared)
    await rig.call("press", "restart")
    await rig.wait(10)
    assert (rig.written(), device.restarts) == ([RESTART], 1)
    assert rig.state("pumping") == "on"


@pytest.mark.usefixtures("all_entities")
@pytest.mark.parametrize("inputs", [(True, False), (False, True)])
async def test_no_restart_once_either_pump_has_started(rig, device, inputs):
    device.settings |= {150: 0, 153: 0, 161: 1, 162: 1}
    await rig.start(device)
    device.settings[153], device.inputs_closed = 1, inputs
    with fails_with("pump_is_running"):
        await rig.call("press", "restart")
    assert not rig.written()


@pytest.mark.usefixtures("all_entities")
async def test_a_restart_does_not_undo_a_later_stop(rig, device):
    device.level = 85
    await rig.start(device)
    restart = asyncio.create_task(rig.call("press", "restart"))
    await asyncio.sleep(0.01)
    await rig.set("pumping", False)
    with fails_with("restart_withdrawn"):
        await restart
    assert rig.written() == [SHUT_DOWN]


@pytest.mark.usefixtures("all_entities")
async def test_settings_are_written_once_and_read_back(rig, device, shared):
    await rig.start(device, shared=shared)
    for _ in range(2):
        await rig.set("operation_mode", "drainage")
        await rig.set("use_dry_run_electrode", False)
        await rig.set("link_loss_timeout", 120)
        await rig.set("ubz_rated_voltage", "415")
    assert rig.written() == [(150, 1), (157, 0), (166, 120), (178, 2)]
    device.overrides = {154: 1}
    with fails_with("not_stored"):
        await rig.set("dry_run_delay", 9)


@pytest.mark.usefixtures("all_entities")
@pytest.mark.parametrize(("at_panel", "wanted"), [(2, "manual"), (0, "drainage")])
async def test_the_mode_stays_manual_or_automatic(rig, device, at_panel, wanted):
    await rig.start(device)
    device.settings[150] = at_panel
    with fails_with("mode_needs_panel"):
        await rig.set("operation_mode", wanted)
    assert not rig.written()


@pytest.mark.usefixtures("all_entities")
async def test_nothing_is_written_without_control(rig, device):
    device.level = 85
    await rig.start(device, config={"allow_control": False})
    for key, value in (("pumping", False), ("pumping", True), ("dry_run_delay", 9)):
        with fails_with("control_disabled"):
            await rig.set(key, value)
    with fails_with("control_disabled"):
        await rig.call("press", "restart")
    assert not rig.written()
