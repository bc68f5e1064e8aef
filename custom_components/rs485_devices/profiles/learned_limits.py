"""The read limits learned from a device's rejections, stored across restarts."""

from collections.abc import Iterable
from typing import Any
import zlib

from ..driver.memory import Memory
from .model import Profile, Span, Table


class LearnedLimits:
    """The learned block boundaries and bad addresses, and an address that answers.

    They apply to one register map at one bus and unit address, and are discarded if
    either changes.
    """

    def __init__(self, profile: Profile, place: int, memory: Memory) -> None:
        """Load the stored limits; `place` is a checksum of the model, bus and unit."""
        spans = sorted({span for each in profile.entities if (span := each.read_span)})
        subject = repr(
            [
                place,
                profile.longest_read,
                *_plain((*spans, *profile.avoid, *profile.blocks)),
            ]
        )
        self._subject = zlib.crc32(subject.encode())
        self._memory = memory
        stored = memory.data.get("reads", {})
        if stored.get("subject") != self._subject:
            stored = {}
        self.cuts = set(_spans(stored.get("cuts", ())))
        self.bad = set(_spans(stored.get("bad", ())))
        self.answering = next(iter(_spans(stored.get("answering", ()))), None)
        """A span that the device has answered, used to check that it is online."""

    def note_cut(self, before: Span) -> None:
        """Record that no block may join this span to the one before it."""
        self.cuts.add(before)
        self._store()

    def note_address(self, span: Span, *, is_bad: bool) -> None:
        """Record whether the device rejects a span that is read by itself."""
        if is_bad != (span in self.bad):
            self.bad ^= {span}
            self._store()

    def note_answering(self, span: Span) -> None:
        """Record a span that the device has answered."""
        if span != self.answering:
            self.answering = span
            self._store()

    def _store(self) -> None:
        self._memory.data["reads"] = {
            "subject": self._subject,
            "cuts": _plain(self.cuts),
            "bad": _plain(self.bad),
            "answering": _plain([self.answering] if self.answering else []),
        }
        self._memory.changed()


def _plain(spans: Iterable[Span]) -> list[list[str | int]]:
    return [[table.value, address, size] for table, address, size in spans]


def _spans(stored: Iterable[Any]) -> list[Span]:
    return [Span(Table(table), address, size) for table, address, size in stored]
