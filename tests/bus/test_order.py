"""The rule of Order: whose request goes on the wire next."""

import asyncio
from collections import Counter

import pytest

from custom_components.rs485_devices.bus import Priority
from custom_components.rs485_devices.bus.health.unit_health import UnitHealth
from custom_components.rs485_devices.bus.scheduler import Scheduler

from .conftest import PORT, Trace

POLLS = list(Priority)[2:]


def flood(trace, priorities, seconds):
    """Queue each request again as soon as it has gone, and return the turns."""
    unit, turns = trace.answering(), []
    for priority in priorities:
        trace.queue(priority, unit)
    while trace.now < seconds:
        turns.append(trace.turn().priority)
        trace.queue(turns[-1], unit)
    return turns


def test_stops_then_commands_then_polls(port):
    unit = port.answering()
    for priority in reversed(Priority):
        port.queue(priority, unit)
    assert [port.turn().priority for _ in Priority] == list(Priority)


def test_the_earliest_deadline_goes_first(port):
    unit = port.answering()
    reading = port.queue(Priority.READING, unit)
    port.now += 3
    state = port.queue(Priority.STATE, unit)
    assert [port.turn(), port.turn()] == [reading, state]


def test_an_overload_stretches_every_poll_by_its_slack(port):
    turns = Counter(flood(port, POLLS * 8, 3000))
    assert [priority for priority, _ in turns.most_common()] == POLLS
    assert turns[Priority.STATE] / turns[Priority.READING] == pytest.approx(8, rel=0.1)


def test_a_long_job_lets_polls_between(port):
    turns = flood(port, [Priority.COMMAND, Priority.POWER], 3)
    runs = "".join(turn.name[0] for turn in turns).split("P")
    assert {len(run) for run in runs[:-1]} == {9}


def test_stops_to_a_dead_unit_let_polls_between(port):
    dead, meter = port.answering(1), port.answering(2)
    port.miss(dead)
    port.miss(dead)
    first, second = (port.queue(Priority.STOP, dead) for _ in range(2))
    power = port.queue(Priority.POWER, meter)
    assert [port.turn(0.5) for _ in range(3)] == [first, power, second]


def test_a_keep_alive_passes_a_backlog(port):
    starter, other = port.answering(1, watchdog=10), port.answering(2)
    for _ in range(1000):
        port.queue(Priority.STATE, other)
    keep_alive = port.queue(Priority.STATE, starter)
    while port.turn() is not keep_alive:
        pass
    assert port.now == pytest.approx(4.1, abs=0.1)


def test_half_of_a_shared_wire_stays_free():
    turns = flood(Trace(PORT, share=0.5), [Priority.STATE] * 3, 60)
    assert len(turns) * 0.03 == pytest.approx(30, abs=0.1)


@pytest.mark.usefixtures("clock")
async def test_a_caller_that_gave_up_gets_no_turn(port):
    scheduler, unit = Scheduler(PORT, port.health), UnitHealth(1, has_answered=True)
    await scheduler.acquire(Priority.STATE, unit)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(scheduler.acquire(Priority.COMMAND, unit), 1)
    scheduler.release()
    await asyncio.wait_for(scheduler.acquire(Priority.SETTING, unit), 1)
    scheduler.release()
