"""Remembers unanswered requests, whose replies may still come."""

from collections import defaultdict, deque
from dataclasses import dataclass
from functools import partial

from ..request import EXCEPTION_SIZE, Request

_MOST_REMEMBERED = 16


@dataclass(slots=True)
class _MissingReply:
    until: float
    requests: set[Request]
    """Whose it may be: a request that took a late reply leaves its own to come."""
    has_explained: bool = False


class LateReplies:
    """Knows when a reply could belong to an earlier request to the same unit.

    A read's reply does not say which registers it holds, so a late one passes
    for the answer to any read of the same size.
    """

    def __init__(self) -> None:
        """Start with no reply missing."""
        self._missing = defaultdict[int, deque[_MissingReply]](
            partial(deque, maxlen=_MOST_REMEMBERED)
        )

    def expect(self, unit_id: int, request: Request, until: float) -> None:
        """Note that the reply to a request may still come."""
        self._missing[unit_id].append(_MissingReply(until, {request}))

    def count(self, unit_id: int, now: float) -> int:
        """Return how many of the unit's replies may still come."""
        return len(self._still_missing(unit_id, now))

    def explains(self, unit_id: int, size: int, now: float) -> bool:
        """Return whether an unasked PDU may be a missing reply; each comes once."""
        for missing in self._still_missing(unit_id, now):
            sizes = {EXCEPTION_SIZE, *(each.reply_size for each in missing.requests)}
            if size in sizes and not missing.has_explained:
                missing.has_explained = True
                return True
        return False

    def lookalikes(self, unit_id: int, request: Request, now: float) -> int:
        """Note that a read was answered, and count the replies that it may have got."""
        count = 0
        for missing in self._still_missing(unit_id, now):
            alike = {each for each in missing.requests if _form(each) == _form(request)}
            if alike:
                count += alike != {request}
                missing.requests.add(request)
        return count

    def doubts_refusal(self, unit_id: int, request: Request, now: float) -> bool:
        """Note a refusal, and return whether it may be an earlier request's."""
        is_doubtful = False
        for missing in self._still_missing(unit_id, now):
            if any(each.function is request.function for each in missing.requests):
                is_doubtful = True
                missing.requests.add(request)
        return is_doubtful

    def _still_missing(self, unit_id: int, now: float) -> deque[_MissingReply]:
        missing = self._missing[unit_id]
        while missing and missing[0].until < now:
            missing.popleft()
        return missing


def _form(request: Request) -> tuple[int, int]:
    return request.function, request.reply_size
