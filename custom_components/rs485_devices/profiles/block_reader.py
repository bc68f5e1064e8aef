"""Reads spans in blocks, and finds out which blocks and addresses a device rejects."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
import math

from modbus_connection import (
    AcknowledgeError,
    GatewayPathUnavailableError,
    GatewayTargetError,
    ModbusError,
    ModbusExceptionError,
    ModbusTimeoutError,
    ServerDeviceBusyError,
)

from ..bus import Unit
from ..bus.health.bus_health import SHORT_TIMEOUT
from ..bus.request import Request
from ..bus.transport_errors import AmbiguousReplyError, Outcome
from .learned_limits import LearnedLimits
from .model import Profile, Span, Table
from .planner import Block, Limits, longest_beside_meter, plan, request_cost

type Deliver = Callable[[Span, Sequence[int]], None]

_SILENCE = (ModbusTimeoutError, GatewayTargetError)
# These exception codes do not mean that the requested addresses are bad.
_TRANSIENT = (AcknowledgeError, ServerDeviceBusyError, GatewayPathUnavailableError)
# Extra retries for a read that has worked before, before it is split or marked bad.
_TRIES_IF_IT_WORKED = 4
# How many addresses each search tries on a device that has never answered.
_FIRST_TRIES = 3
# Every nth search also tries an address other than the one that used to answer.
_WIDER_SEARCH_EVERY = 3
# Some relay boards answer only a read of all their coils. So a profile's bits within
# each bank of this size are always read together, at a cost of three bytes at most.
_BANK = 32


class BlockReader:
    """Reads spans in blocks, and bisects a rejected block to find its bad addresses.

    A read counts as rejected only if it fails repeatedly while the device still
    answers, so neither a lost frame nor a power cut marks an address as bad.
    """

    def __init__(self, unit: Unit, profile: Profile, learned: LearnedLimits) -> None:
        """Create a reader that obeys the profile's limits, and updates `learned`."""
        self._unit = unit
        self._profile = profile
        self._learned = learned
        self._banks = defaultdict[tuple[Table, int], set[Span]](set)
        for entity in profile.entities:
            if (span := entity.read_span) and span.table.holds_bits:
                self._banks[_bank_of(span)].add(span)
        self._has_worked: set[Span] = set()
        self._has_answered: set[Span] = set()
        self._padded: set[Span] = set()
        self._last_answered: Span | None = None
        self._searches = self._next_candidate = 0

    async def read_span(self, span: Span, timeout: float | None = None) -> list[int]:
        """Read a span, or raise. With `timeout` the read is a probe, with no retry."""
        extent = self._stated_block(span)
        if extent is None and span in self._padded:
            extent = _in_whole_bytes(span)
        try:
            words = await self._read_exactly(extent or span, timeout)
        except (*_SILENCE, ModbusExceptionError):
            # Some boards give only eight bits at a time, so both forms are tried.
            if span not in self._has_answered and self._may_pad(span):
                self._padded ^= {span}
            raise
        self._has_answered.add(span)
        return words[span.address - (extent or span).address :][: span.size]

    def _stated_block(self, span: Span) -> Span | None:
        return next((each for each in self._profile.blocks if each.holds(span)), None)

    def _may_pad(self, span: Span) -> bool:
        padded = _in_whole_bytes(span)
        return span.table.holds_bits and not any(map(padded.meets, self._profile.avoid))

    async def _read_exactly(self, span: Span, timeout: float | None) -> list[int]:
        unit, request = (
            self._unit,
            Request(span.table.function, span.address, span.size),
        )
        started = asyncio.get_running_loop().time()
        try:
            if timeout is None:
                return await unit.read(request)
            return await unit.probe(request, timeout)
        except _SILENCE as err:
            # On a noisy line each answer is confirmed, and that read can be lost too.
            if any(
                (each.unit, each.request, each.outcome)
                == (unit.health, request, Outcome.ANSWER)
                for each in unit.bus.traffic
                if each.ended_at > started
            ):
                raise AmbiguousReplyError("the answer was not confirmed") from err
            raise

    async def read_back(self, span: Span) -> list[int]:
        """Read back one span, or raise. A bit is read in its poll's block."""
        if (extent := self._extent_around(span)) not in self._has_worked:
            extent = span
        words = await self.read_span(extent)
        return words[span.address - extent.address :][: span.size]

    async def find_device(self, candidates: Sequence[Span]) -> None:
        """Raise unless the device answers, if only with an exception response.

        Successive calls rotate through the candidate addresses.
        """
        known = self._learned.answering
        self._searches += 1
        tries = [known] if known else []
        others = 0 if known else _FIRST_TRIES
        if known and self._searches % _WIDER_SEARCH_EVERY == 0:
            others = 1
        for _ in range(others):
            tries.append(candidates[self._next_candidate % len(candidates)])
            self._next_candidate += 1
        if not known:
            tries.insert(0, self._extent_around(tries[0]))
        tries = list(dict.fromkeys(tries))
        if tries[0] not in self._has_answered and self._may_pad(tries[0]):
            tries.insert(0, tries[0])  # Once in each form.
        await self._get_answer(tries, None)
        self._searches = 0

    async def read(self, spans: Collection[Span], deliver: Deliver) -> None:
        """Pass each readable span to `deliver`; raise only if the unit goes silent."""
        bad = self._learned.bad
        blocks = deque(self._plan(self._with_banks(set(spans) - bad)))
        blocks.extend(Block.of(span) for span in spans if span in bad)
        while blocks:
            block = blocks.popleft()
            # A power meter may have joined the bus since the blocks were planned.
            if len(block.spans) > 1 and block.registers > self._longest:
                block, *rest = self._plan(block.spans)
                blocks.extendleft(reversed(rest))
            try:
                await self._read_or_split(block, deliver)
            except ModbusError:
                if self._unit.is_silent:
                    raise

    def _with_banks(self, spans: set[Span]) -> set[Span]:
        banks = (self._banks.get(bank, ()) for bank in set(map(_bank_of, spans)))
        return spans.union(*banks) - self._learned.bad

    def _extent_around(self, span: Span) -> Span:
        blocks = self._plan(self._with_banks({span}))
        return next((block.extent for block in blocks if span in block.spans), span)

    @property
    def _longest(self) -> int:
        bus, longest = self._unit.bus, self._profile.longest_read
        if bus.scheduler.serves_power:
            return min(longest, longest_beside_meter(bus.line))
        return longest

    def _plan(self, spans: Collection[Span]) -> list[Block]:
        latency = self._unit.health.usual_delay or 0.0
        limits = Limits(
            request_cost=request_cost(self._unit.bus.line, latency),
            longest=self._longest,
            avoid=(*self._profile.avoid, *self._profile.blocks, *self._learned.bad),
            cuts=self._learned.cuts,
        )
        if not self._profile.blocks:
            return plan(spans, limits)
        stated = defaultdict[Span | None, list[Span]](list)
        for span in sorted(spans):
            stated[self._stated_block(span)].append(span)
        planned = plan(stated.pop(None, ()), limits)
        return [*(Block.of(*each) for each in stated.values()), *planned]

    async def _read_or_split(
        self, block: Block, deliver: Deliver, timeout: float | None = None
    ) -> bool:
        """Read a block, bisecting on failure; return whether the whole is rejected."""
        learned, full = self._learned, self._unit.bus.health.timeout
        if block.extent in learned.bad:
            return not await self._try(block, deliver, min(full, SHORT_TIMEOUT))
        if await self._try(block, deliver, timeout):
            return False
        for _ in range(_TRIES_IF_IT_WORKED if block.extent in self._has_worked else 0):
            if await self._try(block, deliver, full):
                return False
        if len(block.spans) == 1:
            is_bad = not await self._try(block, deliver, full)
            learned.note_address(block.extent, is_bad=is_bad)
            return is_bad
        halves = block.halves()
        failed = [await self._read_or_split(half, deliver, full) for half in halves]
        # A bad address explains the failure, and the planner already avoids those.
        if not learned.bad.isdisjoint(block.spans):
            return True
        if any(failed) or not await self._try(block, deliver, full):
            learned.note_cut(halves[1].spans[0])
            return True
        return False

    async def _try(self, block: Block, deliver: Deliver, timeout: float | None) -> bool:
        """Read and deliver a block; return False if a responsive device rejects it."""
        extent = block.extent
        try:
            words = await self.read_span(extent, timeout)
        except _SILENCE:
            await self._require_presence(block)
            return False
        except ModbusExceptionError as err:
            if isinstance(err, _TRANSIENT):
                raise
            return False
        self._has_worked.update((extent, *block.spans))
        if block.spans[-1] != self._learned.answering:
            self._last_answered = block.spans[-1]
        self._learned.note_address(extent, is_bad=False)
        for span in block.spans:
            start = span.address - extent.address
            deliver(span, words[start : start + span.size])
        return True

    async def _require_presence(self, silent: Block) -> None:
        """Raise unless the device still answers at an address that worked before."""
        usual = self._learned.answering or silent.spans[0]
        tries = [usual, self._last_answered or usual]
        tries.sort(key=lambda span: span in silent.spans)
        await self._get_answer(tries, self._unit.bus.health.timeout)

    async def _get_answer(self, tries: Sequence[Span], timeout: float | None) -> None:
        """Try one span after the other, and raise if none gets an answer."""
        for count, span in enumerate(tries, 1):
            try:
                await self._ask(span, timeout)
            except _SILENCE:
                if count == len(tries):
                    raise
            else:
                self._learned.note_answering(span)
                return

    async def _ask(self, span: Span, timeout: float | None) -> None:
        """Read a span, and raise unless there is a reply or an exception response."""
        try:
            with suppress(AmbiguousReplyError):
                await self.read_span(span, timeout)
        except ModbusExceptionError as err:
            if Outcome.of(err) is not Outcome.REFUSAL:
                raise


def _bank_of(span: Span) -> tuple[Table, int]:
    return span.table, span.address // _BANK


def _in_whole_bytes(bits: Span) -> Span:
    start = bits.address - bits.address % 8
    return Span(bits.table, start, math.ceil((bits.end - start) / 8) * 8)
