"""Tells the changes in a unit's answers that one reply does not prove."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from ..request import Request

_are_settings = ContextVar("are_settings", default=False)


@contextmanager
def reading_settings() -> Iterator[None]:
    """Mark the enclosed reads as those of values that seldom change by themselves."""
    token = _are_settings.set(True)
    try:
        yield
    finally:
        _are_settings.reset(token)


class KnownValues:
    """What one unit last answered, and what has been written to it since."""

    def __init__(self) -> None:
        """Start with nothing known."""
        self.last_read: dict[Request, list[int]] = {}
        self.revision = 0
        """Rises with each write, and each answer that differs from the last."""
        self._written: dict[int, int] = {}
        self._latest: tuple[Request | None, list[int]] = None, []
        self.may_be_repeat = False
        """Whether the latest answer's news is just what the request before it got."""

    def note_writes(self, requests: tuple[Request, ...]) -> None:
        """Expect to read these values back."""
        self.revision += 1
        self._written = {
            address: value
            for request in requests
            for address, value in enumerate(request.values, request.address)
        }

    def note_answer(self, request: Request, reply: list[int]) -> None:
        """Take an answer that is not believed yet."""
        (before, its_reply), self._latest = self._latest, (request, reply)
        is_alike = reply == its_reply and request != before
        self.may_be_repeat = is_alike and self.last_read.get(request, reply) != reply

    def note_replies(
        self, requests: Sequence[Request], replies: Sequence[list[int]]
    ) -> bool:
        """Keep the replies, and return whether settings have changed unasked."""
        is_news = False
        for request, reply in zip(requests, replies, strict=True):
            if reply != self.last_read.get(request):
                is_news |= _are_settings.get() and self._differs(request, reply)
                self.last_read[request] = reply
                self.revision += 1
        return is_news

    def _differs(self, request: Request, reply: list[int]) -> bool:
        if (before := self.last_read.get(request)) is None:
            return False
        pairs = enumerate(zip(before, reply, strict=True), request.address)
        return any(new not in (old, self._written.get(at)) for at, (old, new) in pairs)
