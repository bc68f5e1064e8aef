"""Tracks the replies that a unit still owes."""

import asyncio
from collections import deque
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from .request import Request

LATE_REPLY_WINDOW = 5.0
_MOST_REMEMBERED = 16


@dataclass(slots=True)
class _Debt:
    """One reply too few has come."""

    until: float
    requests: set[Request]
    """Whose it may be: a request that took a late reply leaves its own to come."""


class LateReplies:
    """Knows when a reply could belong to an earlier, unanswered request.

    A read's reply does not say which registers it holds, so a late one passes
    for the answer to any read of the same size.
    """

    def __init__(self) -> None:
        """Start with nothing owed."""
        self._debts: deque[_Debt] = deque(maxlen=_MOST_REMEMBERED)

    def expect(self, request: Request, until: float) -> None:
        """Note that the reply to a request may still come."""
        self._debts.append(_Debt(until, {request}))

    def lookalikes(self, request: Request, now: float) -> int:
        """Note that a read was answered, and count the replies that it may have got."""
        count = 0
        for debt in self._open(now):
            alike = {each for each in debt.requests if _form(each) == _form(request)}
            if alike:
                count += alike != {request}
                debt.requests.add(request)
        return count

    def doubts_refusal(self, request: Request, now: float) -> bool:
        """Note a refusal, and return whether it may be an earlier request's."""
        is_doubtful = False
        for debt in self._open(now):
            if any(each.function is request.function for each in debt.requests):
                is_doubtful = True
                debt.requests.add(request)
        return is_doubtful

    def _open(self, now: float) -> deque[_Debt]:
        while self._debts and self._debts[0].until < now:
            self._debts.popleft()
        return self._debts


def _form(request: Request) -> tuple[int, int]:
    return request.function, request.reply_size


_BY_LOOP = WeakKeyDictionary[
    asyncio.AbstractEventLoop, dict[tuple[str, int], LateReplies]
]()


def late_replies_of(address: str, unit_id: int) -> LateReplies:
    """Return a unit's one record: its reply may outlast a flow, or a reload."""
    records = _BY_LOOP.setdefault(asyncio.get_running_loop(), {})
    return records.setdefault((address, unit_id), LateReplies())
