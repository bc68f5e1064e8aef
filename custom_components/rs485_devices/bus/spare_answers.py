"""Spares a unit's first polls the reads that identifying it has just made."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
import math

from .request import Request
from .scheduler import current_terms
from .turn_order import Priority

# Long enough for the entities to be added, which is what starts their polls.
_KEPT_FOR = 2.0


class SpareAnswers:
    """Answers that may each serve once more, until they are old or a write is sent."""

    def __init__(self, clock: Callable[[], float]) -> None:
        """Start with none."""
        self._clock = clock
        self._answers: dict[tuple[Request, ...], list[int]] = {}
        self._is_collecting = False
        self._until = -math.inf

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the answers to the enclosed reads, unless those end in an error."""
        self._answers, self._is_collecting, self._until = {}, True, -math.inf
        try:
            yield
            self._until = self._clock() + _KEPT_FOR
        finally:
            self._is_collecting = False

    def note(self, requests: tuple[Request, ...], words: list[int]) -> None:
        """Take what a read has returned."""
        if self._is_collecting:
            self._answers[requests] = list(words)

    def take(self, requests: tuple[Request, ...]) -> list[int] | None:
        """Return a spare answer; but states and commands always ask the unit."""
        if not self._answers or self._is_collecting:
            return None
        if self._clock() > self._until:
            self.clear()
        words = self._answers.pop(requests, None)
        return words if current_terms.get().priority > Priority.STATE else None

    def clear(self) -> None:
        """Drop them all."""
        self._answers.clear()
