"""Sends a device's commands, confirms them by read-back, and handles cancellation."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from contextvars import Context, ContextVar
from dataclasses import dataclass
from functools import partial
import logging
import math
from typing import Any, NamedTuple, Protocol

from modbus_connection import ModbusError

from ..bus import Priority, Unit, at_priority
from ..bus.transport_errors import (
    UNANSWERED,
    BusBusyError,
    ControlDisabledError,
    EchoError,
    LinkError,
    MayStillArriveError,
    NotSelectedError,
)
from .device_errors import (
    DeviceError,
    NotAllowedError,
    OfflineError,
    OutcomeUnknownError,
    WithdrawnError,
)
from .listeners import Listeners
from .memory import Memory

_LOGGER = logging.getLogger(__name__)

STOP_ATTEMPTS = 3
# How long a device may take to show the effect of a command, and how often we look.
SETTLE_TIME = 1.0
SETTLE_STEP = 0.1
# A slow or failing disk must not hold a stop back for longer.
_LONGEST_SAVE = 0.5

type Write = Callable[[], Awaitable[None]]


class Intent(NamedTuple):
    """The state that a command asks for, and its key in the device's stored data.

    It is stored before the command is sent, and taken back only if the command is
    known to have failed. Later reads are compared with it, even if a reply was lost.
    """

    key: str
    value: bool | None


class Device(Protocol):
    """What commands need of a driver."""

    unit: Unit
    memory: Memory
    updates: Listeners[[]]
    read_at: dict[str, float]
    online: bool

    async def refresh(self, name: str) -> None:
        """Read a poll now, and tell its listeners."""

    async def send(self, write: Write) -> None:
        """Carry out a write, unlocking the device first if it needs that."""

    def require_online(self) -> None:
        """Refuse unless the unit answers as this model."""

    async def require_identified(self) -> None:
        """Refuse unless an offline unit is this model, as far as can be known."""


@dataclass(slots=True)
class _Progress:
    """How far the command of the current task has got."""

    writes: int = 0
    is_stop: bool = False


_progress: ContextVar[_Progress] = ContextVar("progress")


class Commands:
    """One device's commands. A subject is the thing that is started and stopped."""

    def __init__(self, device: Device) -> None:
        """Initialize the command runner of one unit."""
        self._device = device
        self._clock = asyncio.get_running_loop().time
        self._stops = Counter[str]()
        self._stopping, self._starting = Counter[str](), Counter[str]()
        self._unknown_at = defaultdict[str, float](lambda: -math.inf)
        self.settle_time = SETTLE_TIME
        self.tasks: set[asyncio.Task[Any]] = set()
        """The commands that are under way."""
        self.on_unheard_failure: Callable[[str, BaseException], None] = _log_failure
        """Gets the name and the error of a command that failed with no caller left."""
        device.unit.on_write = _note_write

    async def run[T](self, name: str, job: Callable[[], Awaitable[T]]) -> T:
        """Run all the steps of a command in a task that can outlive its caller.

        If the caller is cancelled, a stop goes on, and so does whatever has already
        written to the device. Any other command is dropped.
        """
        progress = _Progress()
        # A new context, or an automation would inherit the priority of its trigger.
        task = asyncio.create_task(
            _run_truthfully(job, progress), context=Context(), eager_start=True
        )
        self._keep(task)
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            if not (progress.writes or progress.is_stop):
                task.cancel()
            task.add_done_callback(partial(self._report_unheard, name))
            raise
        return task.result()

    async def finish(self) -> None:
        """Wait until no command is under way."""
        while self.tasks:
            await asyncio.wait(self.tasks)

    def is_settled(self, subject: str, poll: str) -> bool:
        """Return whether a poll has been read since the subject's last command."""
        if self._starting[subject] or self._stopping[subject]:
            return False
        return self._device.read_at.get(poll, -math.inf) > self._unknown_at[subject]

    async def start(
        self,
        subject: str,
        write: Write,
        *,
        poll: str,
        done: Callable[[], bool],
        intent: Intent | None = None,
    ) -> None:
        """Send a command that starts a machine: no retry, and not past its deadline.

        It waits for an earlier stop of the same subject, and yields to a later one.
        """
        bus = self._device.unit.bus
        self._device.require_online()
        if bus.echoes:
            raise EchoError
        stops, latest = self._stops[subject], self._clock() + bus.health.command_wait

        def yield_to_stop() -> None:
            if self._stops[subject] != stops:
                raise WithdrawnError("overtaken_by_stop")

        def still_wanted() -> None:
            yield_to_stop()
            if bus.link.may_repeat:
                raise NotAllowedError("start_may_repeat")
            if self._clock() > latest:
                raise BusBusyError("the bus is busy")

        def is_done() -> bool:
            if not done():
                yield_to_stop()
            return done()

        while self._stopping[subject]:
            await asyncio.sleep(SETTLE_STEP)
            still_wanted()
        with (
            self._under_way(self._starting, subject, poll),
            at_priority(Priority.COMMAND, still_wanted),
        ):
            async with self._intending(subject, intent):
                await self._send(write, poll, is_done, attempts=1)

    async def stop(
        self,
        subject: str,
        write: Write,
        *,
        poll: str,
        done: Callable[[], bool],
        intent: Intent | None = None,
    ) -> None:
        """Send a command that stops a machine, at top priority and with retries.

        It is tried on a unit that counts as offline too, which may still hear it.
        """
        _progress.get(_Progress()).is_stop = True
        self._stops[subject] += 1
        with self._under_way(self._stopping, subject, poll), at_priority(Priority.STOP):
            if not self._device.online:
                await self._device.require_identified()
            async with self._intending(subject, intent):
                await self._send(write, poll, done, STOP_ATTEMPTS)

    async def store(self, intent: Intent) -> None:
        """Put an intent on disk."""
        memory = self._device.memory
        if memory.data.get(intent.key) != intent.value:
            memory.data[intent.key] = intent.value
            self._keep(saving := asyncio.create_task(memory.flush()))
            await asyncio.wait([saving], timeout=_LONGEST_SAVE)

    @contextmanager
    def _under_way(
        self, commands: Counter[str], subject: str, poll: str
    ) -> Iterator[None]:
        commands[subject] += 1
        try:
            yield
        except OutcomeUnknownError:
            self._unknown_at[subject] = self._clock()
            raise
        finally:
            commands[subject] -= 1
            # Repairs do not judge a state until its command has ended.
            self._device.updates.notify(poll)

    @asynccontextmanager
    async def _intending(
        self, subject: str, intent: Intent | None
    ) -> AsyncIterator[None]:
        """Store an intent, and roll it back if the enclosed command surely fails."""
        if intent is None:
            yield
            return
        self._device.unit.require_writable()
        former = Intent(intent.key, self._device.memory.data.get(intent.key))
        stops = self._stops[subject]
        try:
            await self.store(intent)
            yield
        except OutcomeUnknownError:
            raise
        except BaseException:
            # Unless a later stop has stored its own.
            if self._stops[subject] == stops:
                await self.store(former)
            raise

    async def _send(
        self, write: Write, poll: str, done: Callable[[], bool], attempts: int
    ) -> None:
        """Write, and then read the state unless the write surely had no effect."""
        _progress.set(progress := _progress.get(_Progress()))
        before = progress.writes
        errors = await self._try(partial(self._device.send, write), attempts)
        if not errors:
            await self._confirm(
                poll, done, "not_carried_out", attempts, self.settle_time
            )
        elif progress.writes == before or not any(map(_may_have_acted, errors)):
            raise errors[-1]
        else:
            try:
                await self._confirm(poll, done, "reply_lost", attempts, settle=0)
            except DeviceError as err:
                if any(isinstance(error, MayStillArriveError) for error in errors):
                    raise OutcomeUnknownError("may_still_arrive") from err
                raise

    async def _confirm(
        self,
        poll: str,
        done: Callable[[], bool],
        failure: str,
        attempts: int,
        settle: float,
    ) -> None:
        """Read the state until it shows the command's effect."""
        device, deadline = self._device, self._clock() + settle
        while True:
            if errors := await self._try(partial(device.refresh, poll), attempts):
                echoes = device.unit.bus.echoes
                key = "echo_hides_outcome" if echoes else "outcome_unknown"
                raise OutcomeUnknownError(key) from errors[-1]
            if done():
                return
            if self._clock() >= deadline:
                raise DeviceError(failure)
            await asyncio.sleep(SETTLE_STEP)

    async def _try(self, request: Write, attempts: int) -> list[ModbusError]:
        """Try a request up to `attempts` times; return the errors if all fail."""
        errors: list[ModbusError] = []
        for _ in range(attempts):
            if errors and not isinstance(errors[-1], UNANSWERED):
                await asyncio.sleep(SETTLE_STEP)  # A busy device needs a moment.
            try:
                await request()
            except ControlDisabledError:
                raise
            except ModbusError as err:
                errors.append(err)
            else:
                return []
        return errors

    def _keep(self, task: asyncio.Task[Any]) -> None:
        self.tasks.add(task)
        task.add_done_callback(self.tasks.discard)

    def _report_unheard(self, name: str, task: asyncio.Task[Any]) -> None:
        error = None if task.cancelled() else task.exception()
        if error is not None and not isinstance(error, WithdrawnError):
            self.on_unheard_failure(name, error)


async def _run_truthfully[T](job: Callable[[], Awaitable[T]], progress: _Progress) -> T:
    """Run a command; after a write, turn "not sent" errors into "outcome unknown"."""
    _progress.set(progress)
    try:
        return await job()
    except (BusBusyError, LinkError, OfflineError) as err:
        if progress.writes:
            raise OutcomeUnknownError("outcome_unknown") from err
        raise


def _may_have_acted(error: ModbusError) -> bool:
    return isinstance(error, UNANSWERED) and not isinstance(error, NotSelectedError)


def _note_write() -> None:
    _progress.get(_Progress()).writes += 1


def _log_failure(name: str, error: BaseException) -> None:
    _LOGGER.error("%s failed after its caller had gone: %s", name, error)
