"""Follows a save or a capture, whose progress an MK22 shows in its status flags."""

import asyncio
from typing import NamedTuple

from ...bus import Priority, at_priority
from ...bus.transport_errors import UNANSWERED
from ...driver.base import Driver
from .assumptions import Assumption
from .readings import STATE, Readings

# The module renews its flags ten times a second; sooner, they tell of the last job.
FLAG_DELAY = 0.3
# A quick job can leave the flags as the last one did, but so can slow flags.
UNCHANGED_FLAGS_DELAY = 1.5


class Job(NamedTuple):
    """A command, the flags for its two stages, and how long it may take."""

    command: tuple[int, int]
    busy: int
    ended: int
    seconds: float


async def run(job: Job, driver: Driver, readings: Readings) -> bool:
    """Send the command, and return whether the flags report its end in time.

    If the reply is lost or garbled, only flags that change show that it was heard.
    """
    before = readings.module_flags(job.busy | job.ended)
    unanswered = None
    try:
        await driver.unit.write_register(*job.command)
    except UNANSWERED as err:
        unanswered = err
    sent_at, looks, has_begun = driver.clock(), 0, False
    with at_priority(Priority.READING):
        while driver.clock() < sent_at + job.seconds:
            await asyncio.sleep(FLAG_DELAY)
            asked_at, looks = driver.clock(), looks + 1
            await driver.refresh(STATE)
            flags = readings.module_flags(job.busy | job.ended)
            if flags != before and not has_begun:
                has_begun = True
                # The wait for a reply that never came hides how prompt they were.
                if not unanswered:
                    driver.evidence.note(Assumption.PROMPT_FLAGS, looks == 1)
            is_current = has_begun or asked_at >= sent_at + UNCHANGED_FLAGS_DELAY
            if unanswered and is_current and not has_begun:
                raise unanswered
            if is_current and flags & job.ended and not flags & job.busy:
                return True
    return False
