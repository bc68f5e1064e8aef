"""What every model's driver has in common."""

from abc import ABC, abstractmethod
import asyncio
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
import math
from typing import Any, ClassVar
import zlib

from modbus_connection import (
    IllegalDataAddressError,
    IllegalDataValueError,
    ModbusError,
    ModbusExceptionError,
    ServerDeviceBusyError,
)

from ..bus import Priority, Unit, at_priority
from ..bus.health.read import reading_settings
from ..bus.transport_errors import UNANSWERED, EchoError
from .commands import STOP_ATTEMPTS, Commands, Write
from .device_errors import DeviceError, NotAllowedError, OfflineError, WrongModelError
from .evidence import Evidence
from .listeners import Listeners
from .memory import Memory
from .settings import Rule, Setting, Value

# Some devices, and gateways that cache, show a written value only after a while.
READ_BACK_TIME = 3.0
READ_BACK_STEP = 0.5

# Topics that listeners can follow besides the names of the polls.
ONLINE = "online"
LAYOUT = "layout"


@dataclass(frozen=True, slots=True)
class Poll:
    """Something to read again and again, at its own interval or its priority's.

    Keep it to one turn on the wire for each group of values that is stored
    together, or a write in between can be overwritten by an older read.
    """

    priority: Priority
    read: Callable[[], Awaitable[object]]
    always: bool = False
    """Read even if no entity listens."""
    when: Callable[[], bool] | None = None
    """While this is false the read is skipped, and counts as done."""
    interval: float | None = None
    """Seconds between reads; at infinity it is read once, and then when woken."""

    async def run(self) -> None:
        """Read the poll's registers once, without notifying listeners."""
        if self.priority is Priority.SETTING:
            with reading_settings():
                await self.read()
        else:
            await self.read()


@dataclass(frozen=True, slots=True)
class Identity:
    """What a device says about itself."""

    model: str | None = None
    firmware: str | None = None
    serial_number: str | None = None


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened at a device, such as a trip."""

    source: str
    kind: str
    details: Mapping[str, Any] = field(default_factory=dict)


class Driver(ABC):
    """One device: its polls, its settings and its commands."""

    manufacturer: ClassVar[str]
    model_name: ClassVar[str]
    factory_unit_id: ClassVar[int] = 1
    control_by_default: ClassVar[bool] = True
    watchdog: ClassVar[float] = math.inf
    """The device's watchdog timeout in seconds; needs a state poll with `always`."""
    option_names: ClassVar[tuple[str, ...]] = ()
    """The options of the device's subentry that only this model has."""
    secret_registers: ClassVar[frozenset[int]] = frozenset()
    """Holding registers that must never be shown."""
    unnamed_settings: ClassVar[frozenset[str]] = frozenset()
    """Settings of unknown meaning: they are backed up, but restored only on request."""
    assumptions: ClassVar[Collection[str]] = ()
    """Names for what the manual leaves open, as on the model's page in the docs."""
    refusals: ClassVar[Mapping[int, str]] = {}
    """Message keys for the exception codes that have a meaning of their own."""

    def __init__(
        self,
        unit: Unit,
        options: Mapping[str, Any] | None = None,
        memory: Memory | None = None,
    ) -> None:
        """Prepare the driver without touching the device."""
        self.unit = unit
        self.online = False
        self.clock = asyncio.get_running_loop().time
        unit.health.watchdog = self.watchdog
        self.options = options or {}
        self.memory = memory or Memory()
        self.commands = Commands(self)
        self.evidence = Evidence(self.assumptions, self.memory)
        self.identity = Identity()
        self.polls: dict[str, Poll] = {}
        self.settings: dict[str, Setting] = {}
        self.read_at: dict[str, float] = {}
        """When each poll was last read; a poll that keeps failing has no entry."""
        self.updates = Listeners[[]]()
        self.events = Listeners[[Event]]()
        self.wake_ups = Listeners[[]]()
        self.settings_lock = asyncio.Lock()
        # An older store tells that the unit was identified only by its having answered.
        if self.memory.data.get("answered"):
            self.memory.data.setdefault("identified", self._fingerprint)
        self.declare()

    @abstractmethod
    def declare(self) -> None:
        """Create the components, and the polls and settings known in advance."""

    @abstractmethod
    async def identify(self) -> None:
        """Check by reading that this is the model, or raise WrongModelError.

        It runs each time the device comes on line, and may add polls and settings.
        An uncaught Modbus exception response also counts as a wrong model.
        """

    async def recognise(self) -> None:
        """Identify the device, and remember across restarts whether it is the model."""
        if not self._was_identified:
            await self._identify_or_reject()
            await self._remember_identified(self._fingerprint)
            return
        # One odd reply does not make a known unit another model.
        with suppress(WrongModelError):
            await self._identify_or_reject()
            return
        try:
            await self._identify_or_reject()
        except WrongModelError:
            await self._remember_identified(None)
            raise

    def require_online(self) -> None:
        """Refuse to write to a unit that is not known to be this model."""
        if not self.online:
            raise EchoError if self.unit.bus.echoes else OfflineError

    async def require_identified(self) -> None:
        """Identify the unit, or use its last identification if it does not answer."""
        self.unit.require_writable()
        try:
            await self.recognise()
        except WrongModelError:
            raise
        except (ModbusError, DeviceError) as err:
            if not self._was_identified:
                raise DeviceError("never_identified") from err

    async def _identify_or_reject(self) -> None:
        """Identify the device, taking a refusal of our reads for another model."""
        try:
            await self.identify()
        except ModbusExceptionError as err:
            if isinstance(err, (*UNANSWERED, ServerDeviceBusyError)):
                raise
            raise WrongModelError from err

    @property
    def _fingerprint(self) -> int:
        """A checksum of the model, the unit address and the bus's address."""
        place = f"{self.model_name} {self.unit.unit_id} {self.unit.bus.line.address}"
        return zlib.crc32(place.encode())

    @property
    def _was_identified(self) -> bool:
        return self.memory.data.get("identified") == self._fingerprint

    async def _remember_identified(self, fingerprint: int | None) -> None:
        self.memory.data["identified"] = fingerprint
        await self.memory.flush()

    async def offers(self, read: Callable[[], Awaitable[object]]) -> bool:
        """Return whether the device has these registers, asking twice to be sure."""
        for _ in range(2):
            with suppress(IllegalDataAddressError, IllegalDataValueError):
                await read()
                return True
        return False

    async def check_options(self) -> None:
        """Check the options against the device, by reading alone."""
        # The reads that identify it may get past an echo that stops these.
        if self.unit.bus.line.shared:
            for poll in self.polls.values():
                if poll.always and poll.priority is Priority.STATE:
                    await poll.read()

    async def work(self) -> None:  # noqa: B027
        """Do the model's background work; it is cancelled while the device is off."""

    async def save(self) -> None:  # noqa: B027
        """Have the device save the changes that it would lose in a power cut."""

    async def finish(self) -> None:  # noqa: B027
        """Complete what the user asked for, before the bus closes."""

    async def close(self) -> None:
        """Complete the commands and changes that are under way, and take no more."""
        await self.commands.finish()
        await self.finish()
        # Cut short, a limit would fail for its caller and yet be resumed later.
        async with self.settings_lock:
            self.online = False

    async def release_and_close(self) -> None:
        """Undo temporary state such as power limits, with retries, then close."""
        # Call release() even when offline, or the state is resumed at the next start.
        with suppress(ModbusError, DeviceError):
            await self.recognise()
            self.online = True
        try:
            for _ in range(STOP_ATTEMPTS - 1 if self.online else 0):
                with suppress(ModbusError, DeviceError):
                    await self.release()
                    return
            await self.release()
        finally:
            await self.close()

    @property
    def has_temporary_state(self) -> bool:
        """Whether release() has anything to undo."""
        return False

    async def release(self) -> None:  # noqa: B027
        """Undo what is temporary, because the device is being removed."""

    async def send(self, write: Write) -> None:
        """Carry out a write; a model that must first be unlocked does so here."""
        await write()

    async def refresh(self, name: str) -> None:
        """Read a poll now, and tell its listeners."""
        await self.polls[name].run()
        self.mark_read(name)

    async def refresh_states(self) -> None:
        """Re-read the states after a write of unknown effect, ignoring errors."""
        with suppress(ModbusError, DeviceError), at_priority(Priority.STATE):
            for name, poll in list(self.polls.items()):
                if poll.priority is not Priority.STATE:
                    if poll.always:
                        self.wake(name)
                elif poll.always or name in self.updates:
                    await self.refresh(name)

    def mark_read(self, name: str, *, is_news: bool = True) -> None:
        """Tell a poll's listeners that its values are fresh."""
        self.read_at[name] = self.clock()
        if is_news:
            self.updates.notify(name)
        else:
            self.updates.notify_unchanged(name)

    def poll_as_power(self, key: str) -> Callable[[], None]:
        """Read a sensor at the power's priority, and return what ends that."""
        return lambda: None

    def wake(self, name: str) -> None:
        """Have a poll read ahead of its time."""
        self.wake_ups.notify(name)

    def emit(self, source: str, kind: str, **details: Any) -> None:
        """Fire an event, after entities have been updated from the current read."""
        asyncio.get_running_loop().call_soon(
            self.events.notify, source, Event(source, kind, details)
        )

    def check_setting(self, key: str, value: object) -> Value:
        """Return a value as the device would store it, or say why it cannot be."""
        return checked_value(key, self.settings[key].rule, value)

    async def change(self, key: str, value: object) -> bool:
        """Change a setting for good, and return whether it had to be written."""
        checked = self.check_setting(key, value)
        async with self.settings_lock:
            return await self.store_setting(key, checked)

    async def store_setting(self, key: str, value: Value) -> bool:
        """Write a checked value; a model that must also save it sees to that here."""
        return await self.write_setting(key, value)

    async def write_setting(self, key: str, value: Value) -> bool:
        """Write a checked value unless the device has it, and read it back."""
        self.require_online()
        setting = self.settings[key]
        # The cached value may be stale, so read it again before skipping the write.
        if setting.poll not in self.read_at or setting.get() == value:
            await self.refresh(setting.poll)
            if setting.get() == value:
                return False
        await self.write_and_read_back(key, setting, value)
        return True

    async def write_and_read_back(
        self, key: str, setting: Setting, value: Value
    ) -> None:
        """Write a checked value, and raise unless the device then shows it."""
        try:
            await self.send(lambda: setting.put(value))
        except UNANSWERED:
            if not await self._reads_back(setting, value):
                raise
        else:
            if not await self._reads_back(setting, value):
                stored = setting.get()
                raise DeviceError("not_stored", setting=key, value=value, stored=stored)

    async def _reads_back(self, setting: Setting, value: Value) -> bool:
        """Return whether a read-back shows the written value before the deadline."""
        deadline = self.clock() + READ_BACK_TIME
        while True:
            await self.refresh(setting.poll)
            if setting.get() == value or self.clock() >= deadline:
                return setting.get() == value
            await asyncio.sleep(READ_BACK_STEP)


def checked_value(key: str, rule: Rule, value: object) -> Value:
    """Return a value as the device would store it, or say why it cannot be."""
    try:
        return rule(value)
    except ValueError:
        raise NotAllowedError(
            "invalid_value", setting=key, value=value, allowed=rule
        ) from None
