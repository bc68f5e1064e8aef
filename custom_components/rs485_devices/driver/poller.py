"""Keeps one device's values fresh, and knows whether it is there."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, field
import logging
import math

from modbus_connection import ModbusError

from ..bus import Priority, at_priority
from ..bus.health.limits import FAILURES_UNTIL_UNAVAILABLE, LONGEST_RETRY
from ..bus.outage import OutageLog
from ..bus.scheduler import Terms, current_terms
from ..bus.transport_errors import AmbiguousReplyError
from .base import LAYOUT, ONLINE, Driver, Poll
from .device_errors import DeviceError

_LOGGER = logging.getLogger(__name__)

DEFAULT_INTERVALS: Mapping[Priority, float] = {
    Priority.POWER: 0.15,
    # With a timeout and the longest reply on top, a state is under 1.5 s old.
    Priority.STATE: 0.8,
    Priority.READING: 5.0,
    Priority.SETTING: 60.0,
}
# About what a round of everybody's states takes, before a long wait can begin.
_ROUND_TIME = 0.3
# A state that took longer than this to read has queued behind others.
_PROMPT_READ = 0.08
# A device that has just come on line repeats its states so many times more slowly,
# until everything on the bus has its first value.
_FIRST_ROUND_STRETCH = 3
_LONGEST_STRETCH = 20.0


class _WentSilentError(Exception):
    """Ends the polling of a device that no longer answers."""


@dataclass(slots=True, eq=False)
class _Schedule:
    """When one poll is read next."""

    poll: Poll
    due: float = math.inf
    failures: int = 0
    woken: asyncio.Future[None] = field(default_factory=asyncio.Future)

    def wake(self) -> None:
        if not self.woken.done():
            self.woken.set_result(None)


class Poller:
    """Runs a driver's polls while its device answers, and looks for it meanwhile."""

    def __init__(
        self,
        driver: Driver,
        name: str,
        intervals: Mapping[Priority, float] = DEFAULT_INTERVALS,
    ) -> None:
        """Poll at the given seconds for each priority."""
        self._driver = driver
        self._name = name
        self._intervals = intervals
        self._health = driver.unit.bus.health
        self._loop = asyncio.get_running_loop()
        self._outage = OutageLog(_LOGGER, name)
        self._schedules: dict[str, _Schedule] = {}
        self._unread = driver.unit.bus.unread_polls
        self._is_starting = False
        self._failing: set[str] = set()
        self.last_error: Exception | None = None

    def rename(self, name: str) -> None:
        """Use another name for the device in the log."""
        self._name = self._outage.name = name

    def set_intervals(self, intervals: Mapping[Priority, float]) -> None:
        """Poll at other intervals; at infinity, a poll is read only when woken."""
        before, self._intervals = self._intervals, intervals
        for schedule in self._schedules.values():
            old, new = (each[schedule.poll.priority] for each in (before, intervals))
            is_affected = schedule.poll.interval is None or math.inf in (old, new)
            if old != new and is_affected:
                schedule.wake()

    async def run(self) -> None:
        """Poll until cancelled."""
        if self._driver.memory.data.get("answered"):
            self._health.expect(self._driver.unit.health)
        # Every poller that starts now says so, before any takes the wire.
        await asyncio.sleep(0)
        priority = Priority.STATE
        while True:
            await self._find_device(priority)
            # Once all is running, its many requests must not hold others' states up.
            priority = Priority.READING
            self._set_online(True)
            try:
                await self._poll_all()
            except* _WentSilentError:
                self._note_down()
            except* Exception:
                _LOGGER.exception("Unexpected error while polling %s", self._name)
                await asyncio.sleep(LONGEST_RETRY)
            self._set_online(False)

    async def _find_device(self, priority: Priority) -> None:
        unit, failures = self._driver.unit, 0
        while True:
            try:
                with (
                    at_priority(Priority.READING if failures else priority),
                    unit.spare_answers.collecting(),
                ):
                    await self._driver.recognise()
            except (ModbusError, DeviceError) as err:
                self.last_error = err
                failures += 1
                if failures > 1:
                    self._note_down()
                await asyncio.sleep(self._health.retry_delay(unit.health, failures))
            else:
                return

    def _note_down(self) -> None:
        # A dead link says nothing of the device, and the bus logs it once for all.
        if not self._driver.unit.bus.is_down:
            self._outage.down(self.last_error)
            if self._driver.unit.is_silent:
                self._remember_answered(False)

    def _remember_answered(self, answered: bool) -> None:
        memory = self._driver.memory
        if memory.data.get("answered", False) != answered:
            memory.data["answered"] = answered
            memory.save_soon()

    def _set_online(self, online: bool) -> None:
        driver = self._driver
        driver.online = online
        driver.read_at.clear()
        self._failing.clear()
        if online:
            self._outage.up()
            self._remember_answered(True)
            self.last_error = None
            driver.updates.notify(LAYOUT)
        driver.updates.notify(ONLINE)

    async def _poll_all(self) -> None:
        """Give each poll a task once it is needed; most of them never are."""
        driver, woken = self._driver, asyncio.Event()
        self._is_starting = True
        driver.updates.on_new_topic = woken.set
        driver.unit.bus.before_long_wait.append(self._read_states_early)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(driver.work())
                while True:
                    woken.clear()
                    for name, poll in driver.polls.items():
                        if name not in self._schedules and (
                            poll.always or name in driver.updates
                        ):
                            schedule = self._schedules[name] = _Schedule(poll)
                            self._unread.add(schedule)
                            tasks.create_task(self._repeat(name, schedule))
                    await woken.wait()
        finally:
            driver.updates.on_new_topic = None
            driver.unit.bus.before_long_wait.remove(self._read_states_early)
            self._unread.difference_update(self._schedules.values())
            self._schedules.clear()

    def _read_states_early(self, wait: float) -> None:
        """Wake the states that would fall due while the wire is held for so long."""
        if self._driver.unit.misses:
            return
        until = self._loop.time() + _ROUND_TIME + wait
        for schedule in self._schedules.values():
            is_state = schedule.poll.priority is Priority.STATE
            if is_state and schedule.due < until and not schedule.failures:
                schedule.wake()

    async def _repeat(self, name: str, schedule: _Schedule) -> None:
        driver, loop, poll = self._driver, self._loop, schedule.poll
        stop_waking = driver.wake_ups.add(name, schedule.wake)
        bus_timers = driver.unit.bus.scheduler.timers
        try:
            while True:
                schedule.woken, priority = loop.create_future(), poll.priority
                # Until its first reading an entity is unavailable, so that is urgent.
                if not schedule.failures and name not in driver.read_at:
                    priority = min(priority, Priority.READING)
                since = min(schedule.due, loop.time())
                schedule.due = since + self._interval(poll)
                current_terms.set(Terms(priority, since=since))
                self._reschedule(schedule, since, await self._try_poll(name, schedule))
                if schedule.due == math.inf:
                    await schedule.woken
                    continue
                # A keep-alive must be seen waiting even during an endless turn.
                timers = loop if self._keeps_alive(poll) else bus_timers
                timer = timers.call_at(schedule.due, schedule.wake)
                try:
                    await schedule.woken
                finally:
                    timer.cancel()
        finally:
            stop_waking()

    def _keeps_alive(self, poll: Poll) -> bool:
        is_status = poll.always and poll.priority is Priority.STATE
        return is_status and self._driver.longest_silence < math.inf

    def _interval(self, poll: Poll) -> float:
        interval = self._intervals[poll.priority]
        # With polling turned off, an interval of its own does not count either.
        if poll.interval is not None and interval < math.inf:
            return poll.interval
        if poll.priority is not Priority.STATE:
            return interval
        self._is_starting = self._is_starting and bool(self._unread)
        if self._is_starting:
            # An interval that is long already leaves the wire free enough.
            usual = min(interval, DEFAULT_INTERVALS[Priority.STATE])
            interval = max(interval, usual * _FIRST_ROUND_STRETCH)
        if self._keeps_alive(poll):
            return min(interval, self._driver.unit.health.longest_interval)
        return interval

    def _reschedule(self, schedule: _Schedule, since: float, is_well: bool) -> None:
        self._unread.discard(schedule)
        schedule.failures = 0 if is_well else schedule.failures + 1
        now, unit = self._loop.time(), self._driver.unit.health
        if schedule.failures:
            schedule.due = now + self._health.retry_delay(unit, schedule.failures)
        elif schedule.poll.priority is Priority.STATE:
            # States that queued together thus spread out, and stop queueing.
            spread = now + self._interval(schedule.poll) - _PROMPT_READ
            schedule.due = max(schedule.due, spread)
            if self._is_starting and not self._keeps_alive(schedule.poll):
                # On a crowded wire the interval no longer holds a state back.
                crowded = now + min(
                    _FIRST_ROUND_STRETCH * (now - since), _LONGEST_STRETCH
                )
                schedule.due = max(schedule.due, crowded)
        else:
            # A read that had to queue is not followed by another at once.
            schedule.due = max(schedule.due, now + self._interval(schedule.poll) / 3)

    async def _try_poll(self, name: str, schedule: _Schedule) -> bool:
        """Read a poll if it is needed, and return whether all is well with it."""
        driver, poll, failures = self._driver, schedule.poll, schedule.failures
        if not poll.always and name not in driver.updates:
            driver.read_at.pop(name, None)
            return True
        if poll.when is not None and not poll.when():
            driver.mark_read(name)
            return True
        try:
            await driver.refresh(name)
        except (ModbusError, DeviceError) as err:
            age = self._loop.time() - driver.read_at.get(name, -math.inf)
            # The device answers, and a doubt usually passes soon.
            is_recent = age < self._interval(poll) + LONGEST_RETRY
            if isinstance(err, AmbiguousReplyError) and is_recent:
                return True
            self.last_error = err
            if driver.unit.is_silent:
                raise _WentSilentError from err
            _LOGGER.debug("%s: reading %s failed: %s", self._name, name, err)
            if failures + 1 >= FAILURES_UNTIL_UNAVAILABLE and name in driver.read_at:
                del driver.read_at[name]
                driver.updates.notify(name)
                self._failing.add(name)
                self._note_down()
            return False
        self._failing.discard(name)
        if not self._failing:
            self._outage.up()
        return True
