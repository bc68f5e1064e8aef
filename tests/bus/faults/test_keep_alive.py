"""A starter whose communications timeout is 10 s keeps its motor running."""

from itertools import pairwise

import pytest

from simulator.faults import Fault
from simulator.mcd import Mcd
from simulator.mck107 import Mck107
from simulator.om121 import Om121
from simulator.server import serve_tcp
from tests.rig import fails_with


def watchful_starter(unit_id=20):
    starter = Mcd(unit_id)
    starter.timeout = 10
    return starter


@pytest.fixture(params=["reload", "reopen"])
def reload(rig, request):
    """Reload with the connection kept, or opened anew as after a change to it."""
    return getattr(rig, request.param)


def switched_off(count):
    devices = [Mck107(unit_id) for unit_id in range(1, count + 1)]
    for device in devices:
        device.powered = False
    return devices


def longest_silence(rig, starter):
    heard = [each.time for each in rig.wire.log if each.unit_id == starter.unit_id]
    return max(b - a for a, b in pairwise([*heard, rig.hass.loop.time()]))


@pytest.mark.parametrize("died", ["long_ago", "just_now"])
@pytest.mark.parametrize(
    ("others", "options"),
    [(4, {"timeout": 1.5}), (10, {"framing": "modbus_tcp"}), (2, {"timeout": 10})],
)
async def test_a_reload_behind_dead_units(rig, shared, reload, others, options, died):
    dead, starter = switched_off(others), watchful_starter()
    for device in dead:
        device.powered = died == "just_now"
    await rig.start(*dead, starter, shared=shared, settle=45, **options)
    for device in dead:
        device.powered = False
    await reload(settle=40)
    assert longest_silence(rig, starter) < 10
    assert rig.state("motor", starter) == "on"


@pytest.mark.parametrize("down", [3, 5, 7])
@pytest.mark.parametrize(
    ("others", "line"), [(4, {"timeout": 1.5}), (10, {"framing": "modbus_tcp"})]
)
async def test_a_reload_behind_dead_starters(rig, shared, reload, others, line, down):
    dead, starter = [Mcd(n + 1) for n in range(others)], watchful_starter()
    options = {"state_interval": 10}
    await rig.start(*dead, starter, shared=shared, options=options, settle=10, **line)
    for device in dead:
        device.powered = False
    await rig.wait(down)
    await reload(settle=20)
    assert longest_silence(rig, starter) < 10
    assert rig.state("motor", starter) == "on"


@pytest.mark.parametrize("timeout", [1, 2])
async def test_a_lost_request_among_dead_starters(rig, timeout):
    dead, starter = [Mcd(n + 1) for n in range(7)], watchful_starter()
    await rig.start(*dead, starter, pty=True, timeout=timeout)
    for device in dead:
        device.powered = False
    rig.wire.faults.add(Fault.DEAD, times=1, unit_id=starter.unit_id)
    await rig.wait(25)
    assert rig.state("motor", starter) == "on"


async def test_the_units_that_answered_last_time_go_first(rig):
    dead, meter = switched_off(4), Om121(9)
    await rig.start(*dead, meter, timeout=1.5, settle=20)
    await rig.reopen(settle=2.5)
    assert rig.state("active_power", meter) != "unavailable"


@pytest.mark.parametrize("timeout", [0.5, 6])
async def test_a_hunt_for_a_device_that_is_off(rig, timeout):
    meter, starter = Om121(), watchful_starter()
    await rig.start(meter, starter, pty=True, enforce_line=True, timeout=timeout)
    meter.powered = False
    with fails_with("no_answer"):
        await rig.act("set_communication", meter, unit_id=9)
    await rig.wait(2)
    assert longest_silence(rig, starter) < 10
    assert rig.state("motor", starter) == "on"


async def test_the_longest_state_interval(rig):
    starter = watchful_starter()
    options = {"state_interval": 10, "reading_interval": 60}
    await rig.start(starter, options=options, settle=60)
    assert longest_silence(rig, starter) < 5
    assert rig.state("motor") == "on"


@pytest.mark.parametrize(("seconds", "others"), [(6, 6), (8, 0)])
async def test_a_cable_that_is_out_for_a_moment(rig, seconds, others):
    starter = watchful_starter()
    await rig.start(*switched_off(others), starter, settle=30)
    rig.wire.cable_pulled = True
    await rig.wait(seconds)
    rig.wire.cable_pulled = False
    await rig.wait(15)
    assert rig.state("motor", starter) == "on"


async def test_a_wire_that_cannot_keep_up(rig):
    starter, meters = watchful_starter(), [Om121(n) for n in range(1, 13)]
    await rig.start(*meters, starter, baudrate=1200, timeout=1, settle=90)
    assert longest_silence(rig, starter) < 10
    assert rig.state("motor", starter) == "on"


@pytest.mark.parametrize("down", [1, 5.5, 7])
async def test_a_reload_while_the_converter_restarts(rig, shared, down):
    await rig.start(Om121(), starter := watchful_starter(), shared=shared)
    await rig.hang_up()
    await rig.reload(settle=down)
    async with serve_tcp(rig.wire, "rtu", rig.server.port):
        await rig.wait(15)
        assert longest_silence(rig, starter) < 10
        assert rig.state("motor", starter) == "on"


async def test_keeping_starters_alive_on_a_slow_network_lets_commands_in(rig):
    pump, starters = Mck107(2), [watchful_starter(20 + n) for n in range(3)]
    await rig.start(Om121(), pump, *starters)
    rig.wire.faults.network_delay = 0.7
    rig.wire.faults.add(Fault.SLOW_NETWORK)
    await rig.wait(40)
    rig.wire.log.clear()
    await rig.act("set_communication", pump, unit_id=12)
    assert pump.unit_id == 12
    assert max(longest_silence(rig, starter) for starter in starters) < 10


@pytest.mark.parametrize(("count", "delay"), [(3, 0.7), (4, 0.9), (3, 1.2), (2, 1.5)])
async def test_a_network_that_turns_slow(rig, shared, count, delay):
    pump, starters = Mck107(2), [watchful_starter(20 + n) for n in range(count)]
    await rig.start(Om121(), pump, *starters, shared=shared)
    rig.wire.faults.network_delay = delay
    rig.wire.faults.add(Fault.SLOW_NETWORK)
    await rig.wait(150)
    await rig.reload(settle=30)
    assert max(longest_silence(rig, starter) for starter in starters) < 10


@pytest.mark.parametrize(("count", "delay"), [(4, 0.7), (2, 1.2)])
async def test_stops_and_starts_on_a_slow_network(rig, count, delay):
    pump, starters = Mck107(2), [watchful_starter(20 + n) for n in range(count)]
    await rig.start(Om121(), pump, *starters)
    rig.wire.faults.network_delay = delay
    rig.wire.faults.add(Fault.SLOW_NETWORK)
    await rig.wait(60)
    for is_on in (False, True, False, True):
        await rig.set("pumping", is_on, pump)
        await rig.wait(9.3)
    assert max(longest_silence(rig, starter) for starter in starters) < 10
