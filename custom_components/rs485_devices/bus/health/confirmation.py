"""Decides how often a read is made, before its answer is believed."""

from collections.abc import Generator, Sequence
from enum import Enum, auto

from ..request import Request
from ..transport_errors import AmbiguousReplyError
from .changes import KnownValues
from .limits import READS_TO_AGREE
from .machine import BusHealth
from .states import UnitHealth


class Step(Enum):
    """What has to be done on the wire, before an answer can be judged."""

    READ_AGAIN = auto()
    WAIT_FOR_QUIET = auto()


type Steps = Generator[Step, list[int], list[int]]
"""Yields each step, is sent the latest answer after it, and returns the true one."""


class Confirmation:
    """Tells one unit's own answers from late, repeated and foreign ones."""

    def __init__(self, health: BusHealth, unit: UnitHealth) -> None:
        """Start with nothing read."""
        self._health = health
        self._doubts = health.doubts
        self._unit = unit
        self.known = KnownValues()

    def believes(self, request: Request, reply: list[int]) -> bool:
        """Take a first answer, and return whether nothing speaks against it."""
        self.known.note_answer(request, reply)
        return not (self.known.may_be_repeat or self._unit.was_suspect)

    def doubts_refusal(self, requests: Sequence[Request]) -> bool:
        """Return whether a refusal may be a stray reply: registers hardly vanish."""
        was_read = all(request in self.known.last_read for request in requests)
        return was_read or self._doubts.hears_unasked_frames

    def confirm(self, request: Request, first: list[int], since: int) -> Steps:
        """Check an answer that was not believed, or raise AmbiguousReplyError.

        since is the count of unasked frames from before the request was sent.
        """
        reply = yield from self._pass_over_strays(request, first)
        for _ in range(self._doubts.confirmations(self._unit.unit_id, request)):
            if (yield from self._read_again(request)) != reply:
                self._health.rest(self._unit)
                raise AmbiguousReplyError("a late reply may be in the way")
        has_changed = reply != self.known.last_read.get(request)
        if not self._doubts.needs_second_read(has_changed=has_changed):
            return reply
        return (yield from self._confirm_amid_unasked(request, reply, since))

    def _confirm_amid_unasked(
        self, request: Request, first: list[int], since: int
    ) -> Steps:
        """Confirm an answer while frames come that nobody asked for.

        The first two will do if they are equal. So will three that all differ, if
        each came promptly and no other frame came with them.
        """
        health, doubts, unit = self._health, self._doubts, self._unit
        known, replies = self.known.last_read.get(request), [first]
        while not doubts.doubts_slow_answer(unit, has_changed=replies[-1] != known):
            *earlier, reply = replies
            agrees = earlier == [reply]
            if earlier and (not agrees or health.may_agree_by_chance(unit, request)):
                health.await_further_reply(unit, request)
                yield Step.WAIT_FOR_QUIET
            wavers = not agrees and (reply in earlier or known in earlier)
            if wavers or doubts.heard_lookalike(unit.unit_id, request, since):
                break
            if agrees or len(replies) == READS_TO_AGREE:
                return reply
            replies.append((yield from self._read_again(request)))
        raise AmbiguousReplyError("an unasked reply may be in the way")

    def _read_again(self, request: Request) -> Steps:
        self.known.note_answer(request, reply := (yield Step.READ_AGAIN))
        return (yield from self._pass_over_strays(request, reply))

    def _pass_over_strays(self, request: Request, reply: list[int]) -> Steps:
        """Pass over answers that came too soon, or may be the last one again."""
        known, unit = self.known, self._unit
        for reads in range(READS_TO_AGREE):
            if reads:
                known.note_answer(request, reply := (yield Step.READ_AGAIN))
            if known.may_be_repeat:
                if unit.was_early:
                    self._doubts.note_repeat()
                self._health.await_further_reply(unit, request)
            elif not unit.was_early or reply == known.last_read.get(request):
                return reply
        raise AmbiguousReplyError("the answers come too soon")
