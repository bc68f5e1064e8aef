"""The reading half of the driver for profiles: what is read when, and what it gave."""

import asyncio
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from functools import partial
import math
from typing import ClassVar, override

from ...bus import Priority
from ...bus.health.read import reading_settings
from ...driver.base import Driver, Poll
from ...driver.device_errors import WrongModelError
from ...driver.schedule import FAILURES_UNTIL_UNAVAILABLE, retry_delay
from .block_reader import BlockReader
from .codec import is_this_model, value_of
from .learned_limits import LearnedLimits
from .model import Entity, Profile, Sensor, Span, Toggle, Value
from .totals import StoredTotal, TotalGuard

BAD_ADDRESSES = "bad addresses"
"""The poll that tries them again, and the topic on which they change."""
_REQUESTED = "requested"

RETRY_INTERVAL = 60.0
# Each silent address holds the wire for a while, so they take turns.
_RETRIES_A_ROUND = 5
# The seconds until a doubted reading is repeated; sooner if there is none to show.
_SECOND_LOOK, _FIRST_SECOND_LOOK = 15.0, 1.0


class ProfileReadings(Driver):
    """Has one poll for each scan interval, which reads what is listened to."""

    profile: ClassVar[Profile]

    @override
    def declare(self) -> None:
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

    @property
    def bad_entities(self) -> list[Entity]:
        """The enabled entities whose address the device refuses or ignores."""
        return [self.entities[key] for key in self._wanted(self._spans, is_bad=True)]

    def value(self, key: str) -> Value:
        """Return an entity's value as last read; None if it is unknown."""
        if isinstance(self.entities[key], Toggle):
            # As in core, it begins as off, and a code that is neither changes nothing.
            return self._was_on.get(key, False)
        return self._values.get(key)

    def resume_total(self, key: str, last: float) -> None:
        """Give a rising total that was never read here a value to be checked by."""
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
        """Have a poll, or a single entity, read ahead of its time."""
        if name in self.polls:
            super().wake(name)
        elif name in self._spans and self.online:
            self._requested.add(name)
            super().wake(_REQUESTED)

    def read_later(self, key: str, delay: float) -> None:
        """Have an entity read after so many seconds."""
        self._cancel_read(key)
        if self.online:
            loop = asyncio.get_running_loop()
            self._timers[key] = loop.call_later(delay, self.wake, key)

    @override
    async def work(self) -> None:
        """Drop the extra reads when polling ends; it begins again by reading all."""
        try:
            await asyncio.Event().wait()
        finally:
            for key in list(self._timers):
                self._cancel_read(key)
            self._requested.clear()
            self._failures.clear()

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

    async def _read_requested(self) -> None:
        await self._read(sorted(self._requested))

    async def _retry_failed(self) -> None:
        """Try a few bad addresses, and those that keep failing for another reason."""
        if not self._retries:
            self._retries.extend(self._wanted(self._spans, is_bad=True))
        count = min(len(self._retries), _RETRIES_A_ROUND)
        keys = self._wanted(
            [self._retries.popleft() for _ in range(count)], is_bad=True
        )
        await self._read([*keys, *self._wanted(self._failures)])
        # Addresses that come back, as an inverter's do at dawn, come back together.
        if self._wanted(keys):
            self._retries.clear()
            await self._read(self._wanted(self._spans, is_bad=True))

    async def _read(self, keys: Sequence[str]) -> None:
        """Read these entities, and let each that fails bear that alone."""
        self._requested.difference_update(keys)
        by_span = defaultdict[Span, list[str]](list)
        for key in keys:
            by_span[self._spans[key]].append(key)
        unread, bad_before = set(by_span), set(self.learned.bad)

        def deliver(span: Span, words: Sequence[int]) -> None:
            if span in unread:
                unread.remove(span)
                for key in by_span[span]:
                    self._take(key, words)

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
            # It worked until now, and a device that restarts may refuse for a moment.
            if key in self.read_at:
                self.read_later(key, _SECOND_LOOK)
        elif failures < FAILURES_UNTIL_UNAVAILABLE:
            self.read_later(key, retry_delay(self.unit.health, failures, self.clock()))
            return
        if self.read_at.pop(key, None) is not None:
            self.updates.notify(key)

    def _take(self, key: str, words: Sequence[int]) -> None:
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
        self.mark_read(key)

    def _guarded(self, key: str, value: float, words: Sequence[int]) -> float | None:
        """Return the total to show. It is saved with the store, at least hourly."""
        if (guard := self._guards.get(key)) is None:
            guard = self._guards[key] = TotalGuard(self._stored_total(key))
            self.memory.changed()
        guard.observe(value, self.clock(), is_blank=set(words) in ({0}, {0xFFFF}))
        if guard.wants_another_read:
            is_first = guard.total is None
            self.read_later(key, _FIRST_SECOND_LOOK if is_first else _SECOND_LOOK)
        return guard.total

    def _stored_total(self, key: str) -> StoredTotal:
        """Return a total's record; an edit to how it is read makes the old one void."""
        sensor = self.entities[key]
        assert isinstance(sensor, Sensor)
        span, how = sensor.span, sensor.encoding
        source = f"{span.table} {span.address} {how.structure} {how.swap} {how.scale}"
        totals: dict[str, StoredTotal] = self.memory.data.setdefault("totals", {})
        if totals.setdefault(key, {}).setdefault("source", source) != source:
            totals[key] = {"source": source}
        return totals[key]


def _spread(spans: Iterable[Span]) -> list[Span]:
    """Order spans so that neighbours, which tend to fail together, lie far apart."""
    ordered = sorted(spans)
    third = math.ceil(len(ordered) / 3)
    return [span for start in range(third) for span in ordered[start::third]]
