"""On virtual time, a test puts the same requests on the wire at the same times."""

import asyncio
from contextlib import AsyncExitStack
from itertools import count
import threading
import time

import pytest

from simulator.clock import fast_clock
from tests.bus.faults.test_soak import soak
from tests.rig import Rig


async def wire_log(hass, shared, **serve):
    with fast_clock():
        async with AsyncExitStack() as servers:
            rig = Rig(hass, servers)
            await soak(rig, 400, shared, **serve)
            assert rig.wire.faults.struck.total() > 10
            return list(rig.wire.log)


@pytest.mark.usefixtures("socket_enabled")
@pytest.mark.parametrize("framing", ["rtu", "modbus_tcp"])
async def test_a_faulty_bus_gives_the_same_wire_log_again(hass, shared, framing):
    first = await wire_log(hass, shared, framing=framing)
    assert await wire_log(hass, shared, framing=framing) == first


async def test_every_clock_starts_alike_and_keeps_step():
    readings = []
    for _ in range(2):
        with fast_clock():
            await asyncio.sleep(0.1)
            assert time.monotonic() == asyncio.get_running_loop().time()
            readings.append((time.monotonic(), time.time()))
    assert readings[0] == readings[1]


async def test_jobs_report_in_the_order_that_they_were_started():
    loop, reported, second_has_run = asyncio.get_running_loop(), [], threading.Event()

    def first():
        second_has_run.wait()
        threading.Event().wait(0.02)

    with fast_clock():
        jobs = [loop.run_in_executor(None, job) for job in (first, second_has_run.set)]
        for job in jobs:
            job.add_done_callback(reported.append)
        await asyncio.wait(jobs)
    assert reported == jobs


async def test_a_task_that_never_rests_still_hears_of_its_job():
    with fast_clock():
        job = asyncio.get_running_loop().run_in_executor(None, next, count(7))
        while not job.done():  # noqa: ASYNC110
            await asyncio.sleep(0)
    assert job.result() == 7
