"""The one driver for all profiles."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, override

from ...bus.health.read import reading_settings
from ...driver.device_errors import DeviceError, NotAllowedError, OutcomeUnknownError
from ...driver.settings import Choice, Rule, Setting, Span as Range
from .codec import decode, encode, shares_register, words_for
from .model import (
    Button,
    Encoding,
    Number,
    Select,
    Span,
    Toggle,
    Value,
    Writable,
    WriteType,
)
from .readings import ProfileReadings

# Stands for the poll of a command whose effect cannot be read at once.
_NO_POLL = ""


@dataclass(frozen=True, slots=True)
class _StorableRange(Range):
    """A number's range. Its step is only a hint; the registers say what can be held."""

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


class ProfileDriver(ProfileReadings):
    """Serves the entities of `profile`; `model_for` makes a subclass for each profile.

    Everything goes by an entity's `key`:

    - Its polls are `polls_of(key)`. Listening to them in `updates` is what has it
      read, it is available while they are in `read_at`, and `wake` reads it now.
    - Its value is `value(key)`; `codec.native_value` spells a sensor's as core does.
      A toggle without `verify` gives the last command, and is an assumed state.
    - A switch, light or fan is written with `turn(key, on)`, a button with
      `press(key)`, and a number or select with `change(key, value)`. Those two are
      in `settings`, and so in backups.
    - `bad_entities` lists those whose address the device rejects. The topic
      `BAD_ADDRESSES` tells when that may have changed.
    """

    @override
    def declare(self) -> None:
        super().declare()
        self._register_locks = defaultdict[Span, asyncio.Lock](asyncio.Lock)
        self.settings = {
            key: Setting(
                rule=_rule_of(entity),
                poll=key,
                get=partial(self.value, key),
                put=partial(self._write, entity),
            )
            for key, entity in self.entities.items()
            if isinstance(entity, Number | Select)
        }

    def polls_of(self, key: str) -> tuple[str, ...]:
        """Return the polls that an entity follows; a button has none."""
        return (key,) if self.entities[key].read_span or self._is_assumed(key) else ()

    @override
    def value(self, key: str) -> Value:
        if self._is_assumed(key):
            return key in self.memory.data.get("assumed_on", ())
        return super().value(key)

    @override
    async def work(self) -> None:
        """Show the assumed states for as long as the device is on line."""
        for key in filter(self._is_assumed, self.entities):
            self.mark_read(key)
        await super().work()

    async def turn(self, key: str, on: bool) -> None:
        """Turn a switch, light or fan on or off."""
        toggle = self.entities[key]
        assert isinstance(toggle, Toggle)
        # One command for both ways flips an output, so it must never be repeated.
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
            # An "off" that is only left over from before does not confirm a stop.
            await command(write, poll=key, done=lambda: self._values.get(key) is False)

    async def press(self, key: str) -> None:
        """Send a button's command: once, and now or never."""
        button = self.entities[key]
        assert isinstance(button, Button)
        write = partial(self._write, button)
        await self._send_unverified(partial(self.commands.start, key), write)

    def _is_assumed(self, key: str) -> bool:
        entity = self.entities[key]
        return isinstance(entity, Toggle) and entity.verify is None

    def assume(self, key: str, on: bool) -> None:
        """Set what a toggle shows unless a read says otherwise, and send nothing."""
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
        """Send a command of which only the device's reply tells the outcome."""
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
        """Write a value, and keep the bits of its register that are not its own."""
        self.unit.require_writable()
        if not shares_register(entity):
            await self._write_words(entity, words_for(entity, value))
            return
        async with self._register_locks[Span(entity.table, entity.address)]:
            # Until two answers agree: a wrong one would switch the other bits.
            with reading_settings():
                current = await self._reader.read_span(entity.span)
            await self._write_words(entity, words_for(entity, value, current))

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
