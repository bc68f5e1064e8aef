"""The order in which requests get the wire."""

import asyncio
from collections import Counter

import pytest

from custom_components.rs485_devices.bus.scheduler import Scheduler, at_priority
from custom_components.rs485_devices.bus.turn_order import Priority

pytestmark = pytest.mark.usefixtures("clock")


async def use(scheduler, priority, turns, times=1):
    for _ in range(times):
        await scheduler.acquire(priority)
        turns.append(priority)
        try:
            await asyncio.sleep(0.03)
        finally:
            scheduler.release()


async def flood(scheduler, priorities, seconds):
    turns = []
    tasks = [asyncio.create_task(use(scheduler, p, turns, 10**6)) for p in priorities]
    await asyncio.sleep(seconds)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    return Counter(turns)


async def test_the_most_urgent_goes_first():
    scheduler, turns = Scheduler(0.004), []
    await scheduler.acquire(Priority.SETTING)
    waiting = asyncio.gather(*(use(scheduler, p, turns) for p in reversed(Priority)))
    await asyncio.sleep(0.01)
    scheduler.release()
    await waiting
    assert turns == list(Priority)


async def test_nothing_starves_and_settings_give_way_first():
    turns = await flood(Scheduler(0.004), list(Priority)[1:], 300)
    assert [priority for priority, _ in turns.most_common()] == list(Priority)[1:]


@pytest.mark.parametrize(("jobs", "requests"), [(1, 3), (3, 1)])
async def test_readings_that_have_waited_let_states_pass(jobs, requests):
    scheduler, turns = Scheduler(0.004), []

    async def read(since):
        await asyncio.sleep(since)
        with at_priority(Priority.READING):
            await asyncio.sleep(60 - since)
            await use(scheduler, Priority.READING, turns, times=requests)

    backlog = asyncio.gather(*map(read, range(jobs)))
    await asyncio.sleep(60.01)
    await asyncio.gather(
        backlog, *(use(scheduler, Priority.STATE, turns) for _ in range(40))
    )
    between = "".join(turn.name[0] for turn in turns).split("R")
    assert list(map(len, between)) == [0, 17, 17, 6]


async def test_half_of_a_shared_wire_stays_free():
    turns = await flood(Scheduler(0.004, share=0.5), [Priority.STATE] * 3, 60)
    assert turns.total() * 0.03 == pytest.approx(30, abs=0.1)


async def test_a_caller_that_gave_up_gets_no_turn():
    scheduler, turns = Scheduler(0.004), []
    await scheduler.acquire(Priority.STATE)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(use(scheduler, Priority.COMMAND, turns), 1)
    scheduler.release()
    await use(scheduler, Priority.SETTING, turns)
    assert turns == [Priority.SETTING]


async def test_overdue_units_go_by_their_rank_and_then_by_priority():
    scheduler, turns = Scheduler(0.004), []

    async def ask(priority, rank):
        await scheduler.acquire(priority, lambda: rank)
        turns.append((priority, rank))
        scheduler.release()

    expected = [
        (Priority.STATE, 0),
        (Priority.READING, 0),
        (Priority.STATE, 1),
        (Priority.COMMAND, None),
    ]
    await scheduler.acquire(Priority.SETTING)
    waiting = asyncio.gather(*(ask(*each) for each in reversed(expected)))
    await asyncio.sleep(0.01)
    scheduler.release()
    await waiting
    assert turns == expected
