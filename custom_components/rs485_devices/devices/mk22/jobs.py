"""Runs an MK22 save or capture command, and polls its status flags until it ends."""

import asyncio
from typing import NamedTuple

from ...bus import Priority, at_priority
from ...bus.transport_errors import UNANSWERED
from ...driver.base import Driver
from .assumptions import Assumption
from .readings import STATE, Readings

# The module updates its flags ten times a second; an earlier read shows the last job.
FLAG_DELAY = 0.3
# Unchanged flags can mean a quick job or slow flags, so trust them only after this.
UNCHANGED_FLAGS_DELAY = 1.5


class Job(NamedTuple):
    """A slow command, its busy and ended status flags, and its timeout in seconds."""

    command: tuple[int, int]
    busy: int
    ended: int
    seconds: float


async def run(job: Job, driver: Driver, readings: Readings) -> bool:
    """Send the command, and return whether the flags report its end in time.

    If the reply is lost or garbled, only a change of the flags shows that the command
    arrived.
    """
    before = readings.module_flags(job.busy | job.ended)
    unanswered = None
    try:
        await driver.unit.write_register(*job.command)
    except UNANSWERED as err:
        unanswered = err
    sent_at, reads, has_begun = driver.clock(), 0, False
    with at_priority(Priority.READING):
        while driver.clock() < sent_at + job.seconds:
            await asyncio.sleep(FLAG_DELAY)
            asked_at, reads = driver.clock(), reads + 1
            await driver.refresh(STATE)
            flags = readings.module_flags(job.busy | job.ended)
            if flags != before and not has_begun:
                has_begun = True
                # After a reply timeout, it is unknown how soon the flags changed.
                if not unanswered:
                    driver.evidence.note(Assumption.PROMPT_FLAGS, reads == 1)
            is_current = has_begun or asked_at >= sent_at + UNCHANGED_FLAGS_DELAY
            if unanswered and is_current and not has_begun:
                raise unanswered
            if is_current and flags & job.ended and not flags & job.busy:
                return True
    return False
