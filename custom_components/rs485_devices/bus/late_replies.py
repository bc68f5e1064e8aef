"""Tracks the replies that a unit still owes."""

from collections import deque
from collections.abc import Sequence

from .request import Request

_MOST_REMEMBERED = 16


class LateReplies:
    """Knows when a reply could belong to an earlier, unanswered read.

    A read's reply does not say which registers it holds, so a late one passes
    for the answer to any read of the same size.
    """

    def __init__(self, window: float) -> None:
        """Expect a missing reply for so many seconds."""
        self._window = window
        self._owed: deque[tuple[float, Request]] = deque(maxlen=_MOST_REMEMBERED)

    def expect(self, request: Request, now: float) -> None:
        """Note that the reply to a request may still come."""
        self._owed.append((now + self._window, request))

    def doubt_refusal(self, request: Request, now: float) -> None:
        """Note that a refusal may be the late reply, with the true one to come."""
        if self._any_owed(now) and all(request != owed for _, owed in self._owed):
            self._owed.append((self._owed[-1][0], request))

    def _any_owed(self, now: float) -> bool:
        while self._owed and self._owed[0][0] < now:
            self._owed.popleft()
        return bool(self._owed)

    def lookalikes(self, reads: Sequence[Request], now: float) -> int:
        """Count the owed replies that could pass for an answer to these reads."""
        if not self._any_owed(now):
            return 0
        return sum(
            any(
                owed != read
                and (owed.function, owed.reply_size) == (read.function, read.reply_size)
                for read in reads
            )
            for _, owed in self._owed
        )
