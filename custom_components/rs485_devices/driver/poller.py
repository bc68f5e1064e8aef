"""Runs one device's polls while it answers, and looks for it while it does not."""

import asyncio
from collections.abc import Collection, Mapping
from contextlib import ExitStack, suppress
import logging
import math

from modbus_connection import ModbusError

from ..bus import Priority, at_priority
from ..bus.logs import OutageLog
from ..bus.scheduler import Terms, current_terms
from ..bus.transport_errors import AmbiguousReplyError
from .base import LAYOUT, ONLINE, Driver
from .device_errors import DeviceError
from .schedule import (
    DEFAULT_INTERVALS,
    FAILURES_UNTIL_UNAVAILABLE,
    LONGEST_RETRY,
    Schedule,
    retry_delay,
)

_LOGGER = logging.getLogger(__name__)

# Entities update this often even with no change, since some values depend on time.
_LONGEST_WITHOUT_NEWS = 5.0
# How long `read_now` waits; the read itself goes on after that.
_LONGEST_READ_NOW = 5.0


class _WentSilentError(Exception):
    """Ends the polling of a device that no longer answers."""


class _RunningPoll(Schedule):
    """A poll's schedule, with the means to wake its task."""

    woken: asyncio.Future[None] | None = None
    shown: tuple[int, float] | None = None
    """The unit's revision and the time slot at the entities' last update."""

    def wake(self) -> None:
        """Have the poll read now."""
        if self.woken is not None and not self.woken.done():
            self.woken.set_result(None)

    def demand(self) -> None:
        """Have it read now, and its entities told even if nothing has changed."""
        self.shown = None
        self.wake()


class Poller:
    """Keeps a driver's values fresh, with one task for each poll that is needed."""

    def __init__(
        self,
        driver: Driver,
        name: str,
        intervals: Mapping[Priority, float] = DEFAULT_INTERVALS,
    ) -> None:
        """Poll at the given seconds for each priority."""
        self._driver = driver
        self._bus, self._unit = driver.unit.bus, driver.unit.health
        self._intervals = intervals
        self._loop = asyncio.get_running_loop()
        self._log = OutageLog(_LOGGER, name)
        self._polls: dict[str, _RunningPoll] = {}
        self._failing: set[str] = set()
        # A device that joins a running bus must not hold up the others' states.
        is_start = self._bus.health.is_silent
        self._first_reads = Priority.STATE if is_start else Priority.READING
        self._comebacks_seen = 0
        self._reread_from = -math.inf
        self.last_error: Exception | None = None

    @property
    def has_unread_polls(self) -> bool:
        """Whether any poll still waits for its first turn."""
        return not all(poll.has_run for poll in self._polls.values())

    def rename(self, name: str) -> None:
        """Use another name for the device in the log."""
        self._log.name = name

    def set_intervals(self, intervals: Mapping[Priority, float]) -> None:
        """Poll at other intervals; at infinity, a poll is read only when woken."""
        self._intervals, self._reread_from = intervals, -math.inf
        for poll in self._polls.values():
            before, poll.intervals = poll.interval, intervals
            if poll.interval != before:
                poll.wake()

    async def read_now(self, names: Collection[str]) -> None:
        """Wake these polls, or else the states, and wait until they are read."""
        driver = self._driver
        states = [n for n, p in driver.polls.items() if p.priority is Priority.STATE]
        with ExitStack() as listening, suppress(TimeoutError):
            reads = []
            for name in names or states or driver.polls:
                # Do not wait for a poll that is failing or has never been read.
                if name in driver.read_at:
                    reads.append(read := asyncio.Event())
                    listening.callback(driver.updates.add(name, read.set))
                driver.wake(name)
            async with asyncio.timeout(_LONGEST_READ_NOW):
                for read in reads:
                    await read.wait()

    async def run(self) -> None:
        """Poll until cancelled."""
        if self._driver.memory.data.get("answered"):
            self._bus.health.expect(self._unit)
        else:
            await asyncio.sleep(0)  # The units that answered last time go first.
        await asyncio.sleep(0)  # No request goes before all watchdogs are known.
        while True:
            try:
                await self._find_device()
                self._set_online(True)
                await self._poll_all()
            except* _WentSilentError:
                self._first_reads = Priority.READING
                self._note_down(is_silent=True)
                self._set_online(False)
            except* Exception:
                _LOGGER.exception("Unexpected error while polling %s", self._log.name)
                self._set_online(False)
                await asyncio.sleep(LONGEST_RETRY)

    async def _find_device(self) -> None:
        """Try to identify the device, with back-off, until that works."""
        failures = 0
        while True:
            try:
                with at_priority(Priority.STATE):
                    await self._driver.recognise()
            except (ModbusError, DeviceError) as err:
                self.last_error, self._first_reads = err, Priority.READING
                if (failures := failures + 1) > 1:
                    self._note_down(is_silent=self._unit.is_silent)
                await asyncio.sleep(
                    retry_delay(self._unit, failures, self._loop.time())
                )
            else:
                return

    def _note_down(self, *, is_silent: bool) -> None:
        # A dead link says nothing of the device, and the bus logs it once for all.
        if not self._bus.is_down:
            self._log.down(self.last_error)
            if is_silent:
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
            self._log.up()
            self._remember_answered(True)
            self.last_error = None
            driver.updates.notify(LAYOUT)
        driver.updates.notify(ONLINE)

    async def _poll_all(self) -> None:
        """Give each poll a task once it is needed, until the device or the bus dies."""
        driver, woken = self._driver, asyncio.Event()
        outages: list[ModbusError] = []

        def note_outage(cause: ModbusError) -> None:
            # With polling turned off, the device has not been asked.
            if self._unit.misses or self._intervals[Priority.STATE] < math.inf:
                outages.append(cause)
                woken.set()

        self._comebacks_seen = self._unit.comebacks
        driver.updates.on_new_topic = woken.set
        self._bus.on_outage.append(note_outage)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(driver.work())
                while not outages:
                    woken.clear()
                    for name, poll in driver.polls.items():
                        is_needed = poll.always or name in driver.updates
                        if is_needed and name not in self._polls:
                            running = _RunningPoll(poll, self._unit, self._intervals)
                            self._polls[name] = running
                            tasks.create_task(self._repeat(name, running))
                    await woken.wait()
                self.last_error = self.last_error or outages[0]
                raise _WentSilentError
        finally:
            driver.updates.on_new_topic = None
            self._bus.on_outage.remove(note_outage)
            self._polls.clear()

    async def _repeat(self, name: str, running: _RunningPoll) -> None:
        """Read one poll whenever it is due or woken."""
        driver, loop = self._driver, self._loop
        stop_waking = driver.wake_ups.add(name, running.demand)
        try:
            while True:
                woken = running.woken = loop.create_future()
                due = min(running.due, loop.time())
                priority = running.priority(self._first_reads)
                current_terms.set(Terms(priority))
                if await self._try_poll(name, running):
                    running.note_success(due, loop.time())
                else:
                    running.note_failure(loop.time())
                if running.due == math.inf:
                    await woken
                    continue
                timer = self._bus.scheduler.call_at(
                    running.due, running.poll.priority, running.wake
                )
                try:
                    await woken
                finally:
                    timer.cancel()
        finally:
            stop_waking()

    async def _try_poll(self, name: str, running: _RunningPoll) -> bool:
        """Read a poll if it is needed, and return False if the read failed."""
        driver, poll = self._driver, running.poll
        if not poll.always and name not in driver.updates:
            driver.read_at.pop(name, None)
            return True
        if poll.when is not None and not poll.when():
            self._mark_read(name, running)
            return True
        try:
            await driver.polls[name].run()
        except (ModbusError, DeviceError) as err:
            age = self._loop.time() - driver.read_at.get(name, -math.inf)
            if isinstance(err, AmbiguousReplyError) and running.outlasts_doubt(age):
                return True
            self._note_failure(name, running, err)
            return False
        self._mark_read(name, running)
        if self._unit.comebacks != self._comebacks_seen:
            self._read_settings_again()
        self._failing.discard(name)
        if not self._failing:
            self._log.up()
        return True

    def _note_failure(self, name: str, running: _RunningPoll, error: Exception) -> None:
        """Stop polling a silent unit, or mark a poll that keeps failing unavailable."""
        driver, self.last_error = self._driver, error
        if self._unit.is_silent:
            raise _WentSilentError from error
        _LOGGER.debug("%s: reading %s failed: %s", self._log.name, name, error)
        is_lasting = running.failures + 1 >= FAILURES_UNTIL_UNAVAILABLE
        if is_lasting and name in driver.read_at:
            del driver.read_at[name]
            driver.updates.notify(name)
            self._failing.add(name)
            self._note_down(is_silent=False)

    def _read_settings_again(self) -> None:
        """Re-read the settings after a miss, in case a brief power cut reset them."""
        # It may be a lost frame, and a noisy wire must not fill with such reads.
        if (now := self._loop.time()) < self._reread_from:
            return
        self._reread_from = now + self._intervals[Priority.SETTING] / 2
        self._comebacks_seen = self._unit.comebacks
        for running in self._polls.values():
            if running.poll.priority is Priority.SETTING and running.due < math.inf:
                running.wake()

    def _mark_read(self, name: str, running: _RunningPoll) -> None:
        """Wake a poll's entities, unless nothing on the device has changed since."""
        now = self._unit.revision, self._loop.time() // _LONGEST_WITHOUT_NEWS
        is_news = now != running.shown or name not in self._driver.read_at
        running.shown = now
        self._driver.mark_read(name, is_news=is_news)
