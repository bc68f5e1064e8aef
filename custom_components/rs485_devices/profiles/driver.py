"""The driver that serves every profile: it reads and writes the profile's entities."""

import asyncio
from collections import Counter, defaultdict, deque
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
import logging
import math
from typing import Any, ClassVar, override

from modbus_connection import ModbusError

from ..bus import Priority, at_priority
from ..bus.health.read import reading_settings
from ..driver.base import Driver, Poll, checked_value
from ..driver.commands import SETTLE_STEP
from ..driver.device_errors import (
    DeviceError,
    NotAllowedError,
    OutcomeUnknownError,
    WrongModelError,
)
from ..driver.schedule import FAILURES_UNTIL_UNAVAILABLE, retry_delay
from ..driver.settings import Choice, Rule, Setting, Span as Range
from .block_reader import BlockReader
from .codec import decode, encode, is_this_model, shares_register, value_of, words_for
from .learned_limits import LearnedLimits
from .model import (
    Adjustable,
    Button,
    Encoding,
    Entity,
    Number,
    Profile,
    Select,
    Sensor,
    Span,
    Toggle,
    Value,
    Writable,
    WriteType,
)
from .totals import StoredTotal, TotalGuard

_LOGGER = logging.getLogger(__name__)

BAD_ADDRESSES = "bad addresses"
"""The name of the poll that retries bad addresses, and of the topic for changes."""
_REQUESTED, _POWER = "requested", "as power"

RETRY_INTERVAL = 60.0
# Each silent address blocks the bus until its timeout, so only a few are retried at
# once.
_RETRIES_A_ROUND = 5
# Seconds until a suspect reading is read again; shorter if there is no value to show
# yet.
_REREAD_DELAY, _FIRST_REREAD_DELAY = 15.0, 1.0
# Nothing is known of how long a profile's device takes to show a command.
_SETTLE_TIME = 5.0
# How long a write to some bits of a register waits for the one before it to show.
_LONGEST_BIT_LAG = 1.2

# A placeholder poll name for a command whose effect cannot be read back at once.
_NO_POLL = ""


@dataclass(frozen=True, slots=True)
class _StorableRange(Range):
    """A number's range, rounded to what the registers can hold; step is only a hint."""

    encoding: Encoding = field(default_factory=Encoding)

    @override
    def __call__(self, value: Any) -> float:
        Range.__call__(self, value)
        try:
            words = encode(self.encoding, value, [0] * self.encoding.count)
        except NotAllowedError:
            raise ValueError(value) from None
        if not isinstance(stored := decode(self.encoding, words), int | float):
            raise ValueError(value)
        return stored


class ProfileDriver(Driver):
    """Serves the entities of `profile`; `model_for` makes a subclass for each profile.

    There is one poll for each scan interval. Everything else goes by an entity's `key`:

    - Its polls are `polls_of(key)`. Listening to them in `updates` is what has it
      read, it is available while they are in `read_at`, and `wake` reads it now.
    - Its value is `value(key)`; `codec.native_value` spells a sensor's as core does.
      A toggle without `verify` gives the last command, and is an assumed state.
    - A switch, light or fan is written with `turn(key, on)`, a button with
      `press(key)`, and a number or select with `change(key, value)`. Unless
      they are volatile, those two are in `settings`, and so in backups.
    - `bad_entities` lists those whose address the device rejects. The topic
      `BAD_ADDRESSES` tells when that may have changed.
    """

    profile: ClassVar[Profile]

    @override
    def declare(self) -> None:
        self.commands.settle_time = _SETTLE_TIME
        self.entities = {entity.key: entity for entity in self.profile.entities}
        self.learned = LearnedLimits(self.profile, self._fingerprint, self.memory)
        self._reader = BlockReader(self.unit, self.profile, self.learned)
        self._spans = {e.key: s for e in self.profile.entities if (s := e.read_span)}
        self._values: dict[str, Value] = {}
        self._was_on: dict[str, bool] = {}
        self._guards: dict[str, TotalGuard] = {}
        self._requested: set[str] = set()
        self._failures = Counter[str]()
        self._retries = deque[str]()
        self._timers: dict[str, asyncio.TimerHandle] = {}
        by_interval = defaultdict[int, list[str]](list)
        for key in self._spans:
            by_interval[self.entities[key].scan_interval].append(key)
        poll = partial(Poll, Priority.READING, always=True)
        for seconds, keys in sorted(by_interval.items()):
            read = partial(self._read_due, keys)
            self.polls[f"every {seconds} s"] = poll(read, interval=seconds or math.inf)
        self.polls[_REQUESTED] = poll(self._read_requested, interval=math.inf)
        self.polls[BAD_ADDRESSES] = poll(self._retry_failed, interval=RETRY_INTERVAL)
        self._power_keys: list[str] = []
        self.polls[_POWER] = Poll(Priority.POWER, self._read_power)
        self._register_locks = defaultdict[Span, asyncio.Lock](asyncio.Lock)
        self._overwritten: dict[Span, tuple[tuple[int, ...], float]] = {}
        """What a shared register held before our last write, and may still show."""
        self._setpoints: dict[str, tuple[Value, float]] = {}
        """Each volatile value that the user has set, and when it was last written."""
        self.settings = {
            key: self._setting_of(entity)
            for key, entity in self.entities.items()
            if isinstance(entity, Number | Select) and not entity.volatile
        }

    @property
    def bad_entities(self) -> list[Entity]:
        """The enabled entities whose address the device refuses or ignores."""
        return [self.entities[key] for key in self._wanted(self._spans, is_bad=True)]

    def polls_of(self, key: str) -> tuple[str, ...]:
        """Return the topics that an entity subscribes to; a button has none."""
        return (key,) if self.entities[key].read_span or self._is_assumed(key) else ()

    def value(self, key: str) -> Value:
        """Return an entity's value as last read; None if it is unknown."""
        if self._is_assumed(key) and isinstance(self.entities[key], Toggle):
            return key in self.memory.data.get("assumed_on", ())
        if isinstance(self.entities[key], Toggle):
            # As in core, a toggle starts as off, and an unknown code keeps its state.
            return self._was_on.get(key, False)
        return self._values.get(key)

    def resume_total(self, key: str, last: float) -> None:
        """Seed a rising total's spike filter with a restored value, if it has none."""
        is_new = key not in self.memory.data.get("totals", ())
        if is_new and math.isfinite(last):
            self._stored_total(key)["value"] = last

    @override
    async def identify(self) -> None:
        if identity := self.profile.identity:
            if not is_this_model(identity, await self._reader.read_span(identity.span)):
                raise WrongModelError
            self.learned.note_answering(identity.span)
        elif self._spans:
            keys = self._wanted(self._spans) or self._spans
            await self._reader.find_device(_spread({self._spans[key] for key in keys}))

    @override
    async def refresh(self, name: str) -> None:
        """Read a poll, or a single entity."""
        if name in self.polls:
            await super().refresh(name)
        elif span := self._spans.get(name):
            with reading_settings():
                words = await self._reader.read_back(span)
            self._take(name, words)
            if span in self.learned.bad:
                self.learned.note_address(span, is_bad=False)
                self.updates.notify(BAD_ADDRESSES)

    @override
    def wake(self, name: str) -> None:
        """Schedule an immediate read of a poll, or of a single entity."""
        if name in self.polls:
            super().wake(name)
        elif name in self._spans and self.online:
            self._requested.add(name)
            super().wake(_REQUESTED)

    @override
    def poll_as_power(self, key: str) -> Callable[[], None]:
        self._power_keys.append(key)
        stop_listening = self.updates.add(_POWER, lambda: None)

        def stop() -> None:
            self._power_keys.remove(key)
            stop_listening()

        return stop

    def read_later(self, key: str, delay: float) -> None:
        """Schedule an entity's read in `delay` seconds, replacing a pending one."""
        self._cancel_read(key)
        if self.online:
            loop = asyncio.get_running_loop()
            self._timers[key] = loop.call_later(delay, self.wake, key)

    @override
    async def work(self) -> None:
        """Publish the assumed states, and repeat setpoints until polling stops."""
        for key in filter(self._is_assumed, self.entities):
            self.mark_read(key)
        try:
            async with asyncio.TaskGroup() as tasks:
                for entity in self.profile.of_type(Adjustable):
                    if entity.repeat_interval:
                        tasks.create_task(self._repeat(entity))
                await asyncio.Event().wait()
        finally:
            for key in list(self._timers):
                self._cancel_read(key)
            self._requested.clear()
            self._failures.clear()

    async def _repeat(self, entity: Adjustable) -> None:
        """Write a setpoint again whenever its interval has passed, once it is set."""
        assert isinstance(entity, Number | Select)
        key, interval = entity.key, entity.repeat_interval
        while True:
            written_at = self._setpoints.get(key, (None, self.clock()))[1]
            await asyncio.sleep(written_at + interval - self.clock())
            async with self.settings_lock:
                value, latest = self._setpoints.get(key, (None, math.inf))
                if latest > written_at:
                    continue
                self._setpoints[key] = value, self.clock()
                try:
                    with at_priority(Priority.COMMAND):
                        await self._write(entity, value)
                except (ModbusError, DeviceError) as err:
                    _LOGGER.warning("Could not repeat %s: %s", entity.name, err)
                    # A lost frame must not let the setpoint lapse for a whole interval.
                    self._setpoints[key] = value, self.clock() - interval / 2

    @override
    async def change(self, key: str, value: object) -> bool:
        """Change a number or a select; a volatile one is always written."""
        entity = self.entities[key]
        if not (isinstance(entity, Number | Select) and entity.volatile):
            return await super().change(key, value)
        setting = self._setting_of(entity)
        checked = checked_value(key, setting.rule, value)
        async with self.settings_lock:
            self.require_online()
            # If this fails, the former value is not wanted any more either.
            self._setpoints.pop(key, None)
            if entity.write_only:
                await self.send(partial(setting.put, checked))
                self._values[key] = checked
                self.mark_read(key)
            else:
                await self.write_and_read_back(key, setting, checked)
            self._setpoints[key] = checked, self.clock()
        return True

    def _setting_of(self, entity: Number | Select) -> Setting:
        get, put = partial(self.value, entity.key), partial(self._write, entity)
        return Setting(rule=_rule_of(entity), poll=entity.key, get=get, put=put)

    def _cancel_read(self, key: str) -> None:
        if timer := self._timers.pop(key, None):
            timer.cancel()

    def _wanted(self, keys: Iterable[str], *, is_bad: bool = False) -> list[str]:
        bad, spans = self.learned.bad, self._spans
        return [k for k in keys if k in self.updates and (spans[k] in bad) == is_bad]

    async def _read_due(self, keys: Sequence[str]) -> None:
        for key in keys:
            # An entity that is enabled later must not show an old value.
            if key not in self.updates:
                self.read_at.pop(key, None)
        await self._read(self._wanted(keys))

    async def _read_power(self) -> None:
        # The entities go on showing a value at the interval that the user wrote.
        await self._read(self._wanted(self._power_keys), is_news=False)

    async def _read_requested(self) -> None:
        await self._read(sorted(self._requested))

    async def _retry_failed(self) -> None:
        """Retry a few bad addresses, and the entities that fail for other reasons."""
        if not self._retries:
            self._retries.extend(self._wanted(self._spans, is_bad=True))
        count = min(len(self._retries), _RETRIES_A_ROUND)
        keys = self._wanted(
            [self._retries.popleft() for _ in range(count)], is_bad=True
        )
        await self._read([*keys, *self._wanted(self._failures)])
        # Bad addresses tend to recover together, as an inverter's do at dawn.
        if self._wanted(keys):
            self._retries.clear()
            await self._read(self._wanted(self._spans, is_bad=True))

    async def _read(self, keys: Sequence[str], *, is_news: bool = True) -> None:
        """Read these entities; one entity's failure does not affect the others."""
        self._requested.difference_update(keys if is_news else ())
        by_span = defaultdict[Span, list[str]](list)
        for key in keys:
            by_span[self._spans[key]].append(key)
        unread, bad_before = set(by_span), set(self.learned.bad)

        def deliver(span: Span, words: Sequence[int]) -> None:
            if span in unread:
                unread.remove(span)
                for key in by_span[span]:
                    self._take(key, words, is_news=is_news or key not in self.read_at)

        await self._reader.read(by_span, deliver)
        for span in unread:
            for key in by_span[span]:
                self._note_failure(key)
        if changed := bad_before ^ self.learned.bad:
            # Other entities, at other intervals, may be at the same addresses.
            for key in (k for k, span in self._spans.items() if span in changed):
                if self._spans[key] in self.learned.bad:
                    self._note_failure(key)
                elif key in self.updates and key not in self.read_at:
                    self.wake(key)
            self.updates.notify(BAD_ADDRESSES)

    def _note_failure(self, key: str) -> None:
        self._failures[key] += 1
        failures = self._failures[key]
        if self._spans[key] in self.learned.bad:
            del self._failures[key]
            # Retry soon if it worked until now: a restarting device may refuse briefly.
            if key in self.read_at:
                self.read_later(key, _REREAD_DELAY)
        elif failures < FAILURES_UNTIL_UNAVAILABLE:
            self.read_later(key, retry_delay(self.unit.health, failures, self.clock()))
            return
        if self.read_at.pop(key, None) is not None:
            self.updates.notify(key)

    def _take(self, key: str, words: Sequence[int], *, is_news: bool = True) -> None:
        entity = self.entities[key]
        value = value_of(entity, words)
        self._failures.pop(key, None)
        if not isinstance(entity, Toggle):
            self._cancel_read(key)
        elif value is not None:
            self._was_on[key] = bool(value)
        is_total = isinstance(entity, Sensor) and entity.is_rising
        if is_total and isinstance(value, int | float):
            value = self._guarded(key, value, words)
        self._values[key] = value
        self.mark_read(key, is_news=is_news)

    def _guarded(self, key: str, value: float, words: Sequence[int]) -> float | None:
        """Return a total with spikes filtered out. It is stored at least hourly."""
        if (guard := self._guards.get(key)) is None:
            guard = self._guards[key] = TotalGuard(self._stored_total(key))
            self.memory.changed()
        guard.observe(value, self.clock(), is_blank=set(words) in ({0}, {0xFFFF}))
        if guard.wants_another_read:
            is_first = guard.total is None
            self.read_later(key, _FIRST_REREAD_DELAY if is_first else _REREAD_DELAY)
        return guard.total

    def _stored_total(self, key: str) -> StoredTotal:
        """Return a total's stored record, reset if its address or encoding changed."""
        sensor = self.entities[key]
        assert isinstance(sensor, Sensor)
        span, how = sensor.span, sensor.encoding
        source = f"{span.table} {span.address} {how.structure} {how.swap} {how.scale}"
        totals: dict[str, StoredTotal] = self.memory.data.setdefault("totals", {})
        if totals.setdefault(key, {}).setdefault("source", source) != source:
            totals[key] = {"source": source}
        return totals[key]

    async def turn(self, key: str, on: bool) -> None:
        """Turn a switch, light or fan on or off."""
        toggle = self.entities[key]
        assert isinstance(toggle, Toggle)
        # The same command for on and off toggles the output, so never retry it.
        is_start = on or toggle.command_on == toggle.command_off
        command = partial(self.commands.start if is_start else self.commands.stop, key)
        write = partial(self._write, toggle, on)
        if toggle.verify is None:
            await self._send_unverified(command, write)
            self.assume(key, is_start)
        elif toggle.verify.delay:
            try:
                await self._send_unverified(command, write)
            finally:
                self.read_later(key, toggle.verify.delay)
        elif on:
            await command(write, poll=key, done=lambda: self.value(key) is True)
        else:
            # A stale "off" from an earlier read does not confirm a stop.
            await command(write, poll=key, done=lambda: self._values.get(key) is False)

    async def press(self, key: str) -> None:
        """Send a button's command once, with no retry and no late delivery."""
        button = self.entities[key]
        assert isinstance(button, Button)
        write = partial(self._write, button)
        await self._send_unverified(partial(self.commands.start, key), write)

    def _is_assumed(self, key: str) -> bool:
        entity = self.entities[key]
        return entity.read_span is None and not isinstance(entity, Button)

    def assume(self, key: str, on: bool) -> None:
        """Set a toggle's assumed or initial state, without writing to the device."""
        if not self._is_assumed(key):
            self._was_on.setdefault(key, on)
            return
        others = set(self.memory.data.get("assumed_on", ())) - {key}
        self.memory.data["assumed_on"] = sorted(others | {key} if on else others)
        self.memory.changed()
        self.updates.notify(key)

    async def _send_unverified(
        self,
        command: Callable[..., Awaitable[None]],
        write: Callable[[], Awaitable[None]],
    ) -> None:
        """Send a command with no read-back; only its acknowledgement confirms it."""
        is_acknowledged = False

        async def write_and_note() -> None:
            nonlocal is_acknowledged
            await write()
            is_acknowledged = True

        try:
            await command(write_and_note, poll=_NO_POLL, done=lambda: is_acknowledged)
        except DeviceError as err:
            if err.key == "reply_lost":
                raise OutcomeUnknownError("outcome_unknown") from err
            raise

    async def _write(self, entity: Writable, value: Value = None) -> None:
        """Write a value, preserving the other bits of a shared register."""
        self.unit.require_writable()
        if not shares_register(entity):
            await self._write_words(entity, words_for(entity, value))
            return
        register = Span(entity.table, entity.address)
        async with self._register_locks[register]:
            stale, until = self._overwritten.get(register, ((), 0.0))
            # Confirm the read, since a wrong value would switch the other bits.
            with reading_settings():
                current = tuple(await self._reader.read_span(entity.span))
                while current == stale and self.clock() < until:
                    await asyncio.sleep(SETTLE_STEP)
                    current = tuple(await self._reader.read_span(entity.span))
            if (words := words_for(entity, value, current)) != current:
                self._overwritten[register] = current, self.clock() + _LONGEST_BIT_LAG
            await self._write_words(entity, words)

    async def _write_words(self, entity: Writable, words: tuple[int, ...]) -> None:
        unit, address = self.unit, entity.address
        if entity.write_type is WriteType.COIL:
            await unit.write_coil(address, bool(words[0]))
        elif entity.write_type is WriteType.COILS:
            await unit.write_coils(address, [bool(word) for word in words])
        elif entity.write_type is WriteType.HOLDING and len(words) == 1:
            await unit.write_register(address, words[0])
        else:
            await unit.write_registers(address, list(words))


def _spread(spans: Iterable[Span]) -> list[Span]:
    """Order spans so that neighbours, which tend to fail together, lie far apart."""
    ordered = sorted(spans)
    third = math.ceil(len(ordered) / 3)
    return [span for start in range(third) for span in ordered[start::third]]


def _rule_of(entity: Number | Select) -> Rule:
    if isinstance(entity, Select):
        return Choice(tuple(entity.options))
    return _StorableRange(
        entity.min_value,
        entity.max_value,
        entity.step,
        entity.unit_of_measurement,
        entity.encoding,
    )
