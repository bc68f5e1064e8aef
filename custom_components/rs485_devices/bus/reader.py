"""Reads from one unit until an answer can be believed."""

import asyncio
from collections.abc import Sequence

from modbus_connection import ModbusError, ModbusTimeoutError

from .bus import Bus
from .health import Attempt, Confirmation, LinkState, Outcome, Step, UnitHealth
from .health.limits import READS_TO_AGREE, WARM_UP_PAUSE
from .request import Request
from .spare_answers import SpareAnswers
from .transport_errors import AmbiguousReplyError, BusBusyError
from .turns import Turns


class Reader:
    """Repeats and confirms a unit's reads, as the bus's health decides."""

    def __init__(self, bus: Bus, unit: UnitHealth, turns: Turns) -> None:
        """Serve one unit."""
        self._bus = bus
        self._health = bus.health
        self._unit = unit
        self._turns = turns
        self._confirmation = Confirmation(bus.health, unit)
        self.known = self._confirmation.known
        self.spare = SpareAnswers(asyncio.get_running_loop().time)

    async def read(self, *requests: Request) -> list[int]:
        """Read in one turn, and again while a setting has changed unasked."""
        if (words := self.spare.take(requests)) is not None:
            return words
        for _ in range(READS_TO_AGREE):
            replies = await self._read_with_repeat(requests)
            if not self.known.note_replies(requests, replies):
                words = [word for reply in replies for word in reply]
                self.spare.note(requests, words)
                return words
        raise AmbiguousReplyError("the answers keep changing")

    async def search(self, request: Request, timeout: float) -> list[int]:
        """Read once on a connection that is listening, with a timeout of its own."""
        tries = 0
        while True:
            await self._turns.take()
            try:
                attempt = self._health.plan_search(self._unit, timeout)
                return await self._read_confirmed(request, attempt)
            except ModbusError as err:
                if not self._was_unheard(err, tries := tries + 1):
                    raise
            finally:
                self._turns.release()

    async def _read_with_repeat(self, requests: Sequence[Request]) -> list[list[int]]:
        tries, has_repeated = 0, False
        attempt = await self._turns.take_to_read(requests[0])
        while True:
            keeps_turn = False
            try:
                return [await self._read_confirmed(each, attempt) for each in requests]
            except ModbusError as err:
                was_unheard = self._was_unheard(err, tries := tries + 1)
                if not was_unheard:
                    if has_repeated or not self._repeats(requests, attempt, err):
                        raise
                    has_repeated = True
                # It goes first, before another unit can hang the new connection.
                keeps_turn = self._health.connection.state is LinkState.RENEWED
            finally:
                if not keeps_turn:
                    self._turns.release()
            if keeps_turn:
                plan = self._health.plan_request(self._unit, requests[0])
                attempt = plan._replace(is_poll=attempt.is_poll)
                continue
            if was_unheard:
                await asyncio.sleep(WARM_UP_PAUSE)
            attempt = await self._turns.take_to_read(requests[0])

    def _was_unheard(self, error: ModbusError, tries: int) -> bool:
        is_timeout = isinstance(error, ModbusTimeoutError)
        return is_timeout and self._health.connection.repeats_unheard(tries)

    def _repeats(
        self, requests: Sequence[Request], attempt: Attempt, error: ModbusError
    ) -> bool:
        if (outcome := Outcome.of(error)) is Outcome.REFUSAL:
            return self._confirmation.doubts_refusal(requests)
        return not isinstance(error, BusBusyError) and self._health.repeats_read(
            self._unit, attempt, outcome
        )

    async def _read_confirmed(self, request: Request, attempt: Attempt) -> list[int]:
        """Read, and make sure that the answer is this request's own."""
        since = self._health.doubts.unasked_frames
        reply = await self._bus.exchange(self._unit, request, attempt)
        if self._confirmation.believes(request, reply):
            return reply
        steps = self._confirmation.confirm(request, reply, since)
        try:
            step = next(steps)
            while True:
                if self._health.must_hand_on(self._unit):
                    raise AmbiguousReplyError("there is no time to make sure")
                if step is Step.READ_AGAIN:
                    reply = await self._bus.exchange(self._unit, request, attempt)
                else:
                    await self._bus.wait_for_quiet()
                step = steps.send(reply)
        except StopIteration as confirmed:
            return list(confirmed.value)
