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
from .pace import DEFAULT_INTERVALS, Pace

_LOGGER = logging.getLogger(__name__)

# About what a round of everybody's states takes, before a long wait can begin.
_ROUND_TIME = 0.3
# Entities hear of an unchanged device this often, since time alone moves some values.
_LONGEST_WITHOUT_NEWS = 5.0


class _WentSilentError(Exception):
    """Ends the polling of a device that no longer answers."""


@dataclass(slots=True, eq=False)
class _Schedule:
    """When one poll is read next."""

    poll: Poll
    due: float = math.inf
    failures: int = 0
    shown: tuple[int, float] | None = None
    """The unit's revision and the period in which its entities last heard of it."""
    woken: asyncio.Future[None] = field(default_factory=asyncio.Future)

    def demand(self) -> None:
        """Read it now for somebody who asked, and tell the entities in any case."""
        self.shown = None
        self.wake()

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
        self._pace = Pace(driver.unit.health, intervals)
        self._health = driver.unit.bus.health
        self._loop = asyncio.get_running_loop()
        self._outage = OutageLog(_LOGGER, name)
        self._schedules: dict[str, _Schedule] = {}
        self._unread = driver.unit.bus.unread_polls
        self._reread_from = -math.inf
        self._comebacks_seen = 0
        self._failing: set[str] = set()
        self.last_error: Exception | None = None

    def rename(self, name: str) -> None:
        """Use another name for the device in the log."""
        self._name = self._outage.name = name

    def set_intervals(self, intervals: Mapping[Priority, float]) -> None:
        """Poll at other intervals; at infinity, a poll is read only when woken."""
        before, self._pace.intervals = self._pace.intervals, intervals
        self._reread_from = -math.inf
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
            try:
                await self._find_device(priority)
                # Once all is running, its many requests must not delay others' states.
                priority = Priority.READING
                self._set_online(True)
                await self._poll_all()
            except* _WentSilentError:
                self._note_down()
                self._set_online(False)
            except* Exception:
                _LOGGER.exception("Unexpected error while polling %s", self._name)
                self._set_online(False)
                await asyncio.sleep(LONGEST_RETRY)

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
        self._pace.is_first_round = True
        self._comebacks_seen = driver.unit.health.comebacks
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

    def _read_settings_again(self) -> None:
        """Look for what a power cut has undone that was too short to show."""
        # It may be a lost frame, and a noisy wire must not fill with such reads.
        if (now := self._loop.time()) < self._reread_from:
            return
        self._reread_from = now + self._pace.intervals[Priority.SETTING] / 2
        self._comebacks_seen = self._driver.unit.health.comebacks
        for schedule in self._schedules.values():
            if schedule.poll.priority is Priority.SETTING and schedule.due < math.inf:
                schedule.wake()

    async def _repeat(self, name: str, schedule: _Schedule) -> None:
        driver, loop, poll = self._driver, self._loop, schedule.poll
        stop_waking = driver.wake_ups.add(name, schedule.demand)
        timers = driver.unit.bus.scheduler.timers
        try:
            while True:
                schedule.woken, priority = loop.create_future(), poll.priority
                # Until its first reading an entity is unavailable, so that is urgent.
                if not schedule.failures and name not in driver.read_at:
                    priority = min(priority, Priority.READING)
                since = min(schedule.due, loop.time())
                # Already, so that a long wait that follows this very read wakes it too.
                schedule.due = since + self._pace.interval(poll)
                current_terms.set(Terms(priority, since=since))
                self._reschedule(schedule, since, await self._try_poll(name, schedule))
                if schedule.due == math.inf:
                    await schedule.woken
                    continue
                timer = timers.call_at(schedule.due, schedule.wake)
                try:
                    await schedule.woken
                finally:
                    timer.cancel()
        finally:
            stop_waking()

    def _reschedule(self, schedule: _Schedule, since: float, is_well: bool) -> None:
        self._unread.discard(schedule)
        if not self._unread:
            self._pace.is_first_round = False
        schedule.failures = 0 if is_well else schedule.failures + 1
        now, unit = self._loop.time(), self._driver.unit.health
        if is_well:
            schedule.due = self._pace.next_due(schedule.poll, since, now)
        else:
            schedule.due = now + self._health.retry_delay(unit, schedule.failures)

    async def _try_poll(self, name: str, schedule: _Schedule) -> bool:
        """Read a poll if it is needed, and return whether all is well with it."""
        driver, poll, failures = self._driver, schedule.poll, schedule.failures
        if not poll.always and name not in driver.updates:
            driver.read_at.pop(name, None)
            return True
        if poll.when is not None and not poll.when():
            self._mark_read(name, schedule)
            return True
        try:
            await driver.polls[name].run()
        except (ModbusError, DeviceError) as err:
            age = self._loop.time() - driver.read_at.get(name, -math.inf)
            # The device answers, and a doubt usually passes soon.
            is_recent = age < self._pace.interval(poll) + LONGEST_RETRY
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
        self._mark_read(name, schedule)
        if driver.unit.health.comebacks != self._comebacks_seen:
            self._read_settings_again()
        self._failing.discard(name)
        if not self._failing:
            self._outage.up()
        return True

    def _mark_read(self, name: str, schedule: _Schedule) -> None:
        """Wake a poll's entities, unless nothing on the device has changed since."""
        driver = self._driver
        now = driver.unit.revision, self._loop.time() // _LONGEST_WITHOUT_NEWS
        is_news = now != schedule.shown or name not in driver.read_at
        schedule.shown = now
        driver.mark_read(name, is_news=is_news)
