"""Starting, stopping and resetting."""

import pytest

from simulator.device import NoReply, Refusal
from simulator.mcd import State
from tests.rig import fails_with

from .starters import FORCE_TRIP, QUICK_STOP, RESET, START, STOP, Flaky


@pytest.mark.usefixtures("all_entities")
async def test_every_command(rig, shared):
    await rig.start(Flaky(running=False), shared=shared)
    states = rig.record("state")
    for on in (True, True, False):
        await rig.set("motor", on)
        assert rig.state("motor") == ("on" if on else "off")
        await rig.wait(5)
    await rig.set("motor", True)
    for button in ("quick_stop", "force_trip", "reset_trip"):
        await rig.call("press", button)
    await rig.reopen()
    assert rig.written() == [START, STOP, START, QUICK_STOP, FORCE_TRIP, RESET]
    assert [state.state for state in states[:8]] == [
        *("starting", "running", "stopping", "ready"),
        *("starting", "ready", "tripped", "ready"),
    ]
    assert not rig.wire.refusals


@pytest.mark.parametrize(
    ("status", "key"),
    [
        (6, "mcd_tripped"),
        (5, "mcd_restart_delay"),
        (7, "mcd_programming"),
        (9, "mcd_state_unknown"),
        (Refusal(10), "mcd_starter_unreachable"),
        (NoReply(), "no_answer"),
    ],
)
async def test_no_start_is_sent_unless_a_fresh_status_allows(rig, status, key, shared):
    starter = Flaky(model=3000, running=False)
    await rig.start(starter, shared=shared)
    starter.answers[2] = status
    with fails_with(key):
        await rig.set("motor", True)
    assert not rig.written()


@pytest.mark.parametrize(
    # With no reply to any stop, nothing shows that one has arrived.
    ("fate", "error"),
    [(None, "mcd_restart_delay"), ("drop", "mcd_start_not_withdrawn")],
)
async def test_a_start_that_the_starter_keeps_for_later_is_withdrawn(rig, fate, error):
    starter = Flaky(model=3000)
    starter.stop_time, starter.restart_delay = 0.3, 20
    await rig.start(starter)
    await rig.set("motor", False)
    starter.fate = fate
    with fails_with(error):
        await rig.set("motor", True)
    await rig.wait(60)
    assert (starter.starts, rig.state("state")) == (0, "ready")
    assert rig.written()[:3] == [STOP, START, STOP]


async def test_a_start_that_cannot_be_withdrawn_says_so(rig):
    starter = Flaky()
    await rig.start(starter)
    await rig.set("motor", False)
    starter.after_write = lambda: setattr(starter, "starter_connected", False)
    with fails_with("mcd_start_not_withdrawn"):
        await rig.set("motor", True)


async def test_a_start_that_trips_at_once(rig):
    starter = Flaky(running=False)
    await rig.start(starter)
    starter.after_write = lambda: starter.trip(6, lasting=True)
    with fails_with("mcd_tripped"):
        await rig.set("motor", True)
    assert rig.state("trip_reason") == "phase_rotation"
    with fails_with("not_carried_out"):
        await rig.call("press", "reset_trip")


@pytest.mark.parametrize(
    ("running", "key"), [(False, "mcd_start_ignored"), (True, "not_carried_out")]
)
async def test_network_control_is_disabled_at_the_starter(rig, running, key):
    starter = Flaky(running=running)
    starter.network_control = False
    await rig.start(starter)
    with fails_with(key):
        await rig.set("motor", not running)
    assert rig.state("motor") == ("on" if running else "off")


async def test_a_start_is_sent_once_and_a_stop_again(rig, shared):
    starter = Flaky(running=False)
    await rig.start(starter, shared=shared)
    starter.fate = "deaf"
    with fails_with("reply_lost"):
        await rig.set("motor", True)
    starter.fate = "drop"
    await rig.set("motor", True)
    assert rig.state("motor") == "on"
    await rig.set("motor", False)
    await rig.wait(30)
    assert rig.written() == [START] * 2 + [STOP] * 3


async def test_a_stop_withdraws_a_start_that_still_waits(rig, hass):
    await rig.start(Flaky(running=False))
    start = hass.async_create_task(rig.set("motor", True))
    await rig.set("motor", False)
    with fails_with("overtaken_by_stop"):
        await start
    assert rig.written() == [STOP]


async def test_refusals_have_the_module_s_meanings(rig):
    starter = Flaky(running=False)
    await rig.start(starter)
    for starter.fate, key in {
        3: "mcd_not_readable",
        4: "mcd_not_writable",
        5: "mcd_data_boundary",
        6: "mcd_invalid_command",
        9: "mcd_unsupported_command",
        16: "mcd_starter_unreachable",
    }.items():
        with fails_with(key):
            await rig.set("motor", True)
    assert (rig.written(), starter.state) == ([START] * 6, State.READY)


@pytest.mark.usefixtures("all_entities")
async def test_nothing_is_written_without_allow_control(rig):
    await rig.start(Flaky(model=3000, running=False), config={"allow_control": False})
    for attempt in (
        rig.set("motor", True),
        rig.set("motor", False),
        rig.set("initial_current", 300),
        rig.act("write_parameter", parameter=17, value=3),
        *(rig.call("press", key) for key in ("reset_trip", "quick_stop", "force_trip")),
    ):
        with fails_with("control_disabled"):
            await attempt
    assert not rig.written()


async def test_a_start_that_took_too_long_to_prepare_is_not_sent(rig):
    starter = Flaky(running=False)
    await rig.start(starter, timeout=3)
    rig.wire.faults.slow_delay = 1.6
    rig.wire.faults.add("slow_reply", times=1)
    with fails_with("bus_busy"):
        await rig.set("motor", True)
    await rig.wait(10)
    assert (starter.starts, rig.written()) == (0, [])
