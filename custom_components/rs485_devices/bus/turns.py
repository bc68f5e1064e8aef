"""Gets one unit its turns on the wire, on the terms that the bus's health sets."""

import asyncio
from functools import partial
import math

from .bus import Bus
from .health import Attempt, UnitHealth, UnitState
from .request import Request
from .scheduler import at_priority, current_terms
from .transport_errors import BusBusyError
from .turn_order import OverdueRank, Priority


class Turns:
    """Takes the wire at the current task's priority. The caller must release it."""

    def __init__(self, bus: Bus, unit: UnitHealth) -> None:
        """Serve one unit."""
        self._bus = bus
        self._unit = unit
        self._clock = asyncio.get_running_loop().time
        self._rank = partial(bus.health.keep_alive.overdue_rank, unit)
        self.release = bus.scheduler.release

    @property
    def _overdue_rank(self) -> OverdueRank | None:
        return self._rank if self._unit.longest_silence < math.inf else None

    async def take_to_read(self, request: Request) -> Attempt:
        """Take the wire; units that may well be absent are polled one by one."""
        priority, health = current_terms.get().priority, self._bus.health
        if priority <= Priority.COMMAND:
            await self.take()
            return health.plan_request(self._unit, request)
        if self._unit.state is UnitState.ANSWERING:
            # It seldom has to stay off the wire, so its poll is planned only once.
            await self._bus.scheduler.acquire(priority, self._overdue_rank)
            plan = health.plan_poll(self._unit)
            if not (plan.delay or plan.states_first):
                return plan
            self.release()
        if (queue := health.probe_queue(self._unit)) is None:
            return await self._take_to_poll(priority)
        asked_at = self._clock()
        async with self._bus.probe_queues[queue]:
            return await self._take_to_poll(priority, self._clock() - asked_at)

    async def take(self) -> None:
        """Take the wire. A command that cannot get it in time is refused."""
        priority, bus = current_terms.get().priority, self._bus
        if priority > Priority.COMMAND:
            await self._take_to_poll(priority)
            return
        wait = None if priority is Priority.STOP else bus.health.command_wait
        if self._unit.state is UnitState.SILENT:
            priority = Priority.COMMAND
        try:
            async with asyncio.timeout(wait):
                await bus.scheduler.acquire(priority, self._overdue_rank)
        except TimeoutError:
            raise BusBusyError("the bus is busy") from None

    async def _take_to_poll(self, priority: Priority, queued: float = 0.0) -> Attempt:
        bus, unit = self._bus, self._unit
        plan = bus.health.plan_poll(unit, queued)
        while True:
            if plan.delay:
                await asyncio.sleep(plan.delay + 0.001)
            if plan.states_first:
                await bus.let_states_go_first(plan.timeout)
                with at_priority(Priority.STATE):
                    await bus.scheduler.acquire(Priority.STATE, self._overdue_rank)
            else:
                await bus.scheduler.acquire(priority, self._overdue_rank)
            # The requests that went meanwhile may have changed the picture.
            before, plan = plan, bus.health.plan_poll(unit, queued)
            if not plan.delay and plan.states_first <= before.states_first:
                return plan
            bus.scheduler.release()
