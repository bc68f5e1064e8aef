"""Decides which replies cannot be taken at their word."""

from collections import deque
from collections.abc import Callable
import math

from ..request import Request
from . import limits
from .late_replies import LateReplies
from .states import UnitHealth


class Doubts:
    """Weighs the signs that a valid frame may not be the answer to our request.

    It may be late, a repeat, meant for another master, or our own echo.
    """

    def __init__(self, clock: Callable[[], float], late: LateReplies) -> None:
        """Start with nothing heard but the replies that are still missing."""
        self._clock = clock
        self.late = late
        self.quiet_until = -math.inf
        """Nothing may be sent before this, since a reply may be on its way."""
        self.unasked_frames = 0
        """How many valid frames have come that no request waited for."""
        self._last_unasked: dict[tuple[int, int], int] = {}
        """The number of the latest such frame of each unit and size."""
        self._unasked_at = self._repeated_at = self._other_at = -math.inf
        self._foreign_at = deque(
            [-math.inf] * limits.FRAMES_OF_A_SECOND_MASTER,
            maxlen=limits.FRAMES_OF_A_SECOND_MASTER,
        )
        self._excused_in = math.inf
        self._echo_evidence = 0

    @property
    def echoes(self) -> bool:
        """Whether the adapter sends each request back before its reply."""
        return self._echo_evidence > 0

    @property
    def hears_unasked_frames(self) -> bool:
        """Whether valid frames have lately come that answered nothing of ours."""
        return self._clock() - self._unasked_at < limits.UNASKED_FRAME_MEMORY

    @property
    def hears_repeats(self) -> bool:
        """Whether a reply has lately come twice."""
        return self._clock() - self._repeated_at < limits.UNASKED_FRAME_MEMORY

    @property
    def hears_others(self) -> bool:
        """Whether a frame has lately come that was no repeat, and may not be ours."""
        return self._clock() - self._other_at < limits.UNASKED_FRAME_MEMORY

    @property
    def has_second_master(self) -> bool:
        """Whether another master's traffic keeps reaching us."""
        return self._clock() - self._foreign_at[0] < limits.UNASKED_FRAME_MEMORY

    def note_echo(self, is_seen: bool) -> None:
        """Note whether a request came back before its reply."""
        fading = max(self._echo_evidence - 1, 0)
        self._echo_evidence = limits.READS_UNTIL_ECHO_IS_GONE if is_seen else fading

    def note_repeat(self) -> None:
        """Note that the latest reply came again, which contradicts nothing."""
        self._unasked_at = self._repeated_at = self._clock()
        self.await_repeat()

    def await_repeat(self) -> None:
        """Keep the wire quiet after a frame, while frames come twice."""
        if self.hears_repeats:
            self.quiet_until = max(self.quiet_until, self._clock() + limits.REPEAT_WAIT)

    def note_unasked(self, unit_id: int, size: int, *, is_repeat: bool) -> None:
        """Note a valid frame, with a PDU of this size, that no request waited for."""
        now = self._clock()
        self.unasked_frames += 1
        self._last_unasked[unit_id, size] = self.unasked_frames
        if self.late.explains(unit_id, size, now):
            return
        self._unasked_at = now
        if is_repeat:
            self.note_repeat()
            return
        self._other_at = now
        # While we keep quiet, one frame may be our own reply.
        if now > self.quiet_until or self._excused_in == self.quiet_until:
            self._foreign_at.append(now)
        self._excused_in = self.quiet_until

    def suspects(self, unit_id: int, now: float) -> bool:
        """Return whether a late or an unasked frame may pass for a unit's answer."""
        return self.hears_unasked_frames or self.late.count(unit_id, now) > 0

    def heard_lookalike(self, unit_id: int, request: Request, since: int) -> bool:
        """Return whether an unasked frame after so many could pass for its reply."""
        return self._last_unasked.get((unit_id, request.reply_size), 0) > since

    def needs_second_read(self, *, has_changed: bool) -> bool:
        """Return whether an answer is read again, because of unasked frames."""
        return self.hears_unasked_frames and (has_changed or self.has_second_master)

    def doubts_slow_answer(self, unit: UnitHealth, *, has_changed: bool) -> bool:
        """Return whether news may be another master's reply, in place of a lost one.

        When our requests go unheard, its replies agree, and no frame is left over.
        Only their timing shows that they do not follow our requests.
        """
        return has_changed and unit.was_slow and self.hears_others

    def confirmations(self, unit_id: int, request: Request) -> int:
        """Return how often a read must give the same answer, because of late ones."""
        # With more equal answers than replies are missing, one of them is true.
        return self.late.lookalikes(unit_id, request, self._clock())

    def doubts_refusal(self, unit_id: int, request: Request) -> bool:
        """Return whether a write's refusal may have been meant for another request."""
        is_late = self.late.doubts_refusal(unit_id, request, self._clock())
        return request.is_write and (is_late or self.hears_unasked_frames)
