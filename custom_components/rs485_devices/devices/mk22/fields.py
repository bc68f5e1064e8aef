"""The types of an MK22's settings, and how each is encoded in registers."""

from dataclasses import dataclass
from typing import Any, NamedTuple, override

from ...driver.settings import Choice, Flag, Span, Value
from .layout import Block, Firmware, Layout, single_precision
from .texts import Packed


class Real(Span):
    """The rule for a setting that is a 32-bit float, and so has no step."""

    @override
    def __call__(self, value: Any) -> float:
        """Return the value as the device holds it, or raise ValueError."""
        super().__call__(value)
        return single_precision(value)


class Tenths(Span):
    """A time that is counted in tenths of a second, where 0 is one tenth."""


@dataclass(frozen=True, slots=True)
class Coded(Choice):
    """The rule for a choice whose register codes are not consecutive."""

    codes: tuple[int, ...]


OLDEST = (0, 0)
FLAG = Flag()
EDGE = Choice(("leading", "trailing"))


@dataclass(frozen=True, slots=True)
class Field:
    """One setting, with its rule and its offset in bytes within its section."""

    offset: int
    rule: Span | Choice | Flag | Packed
    since: Firmware = OLDEST
    live: bool = False
    """Whether it is safe to change on its own while the module protects a machine."""

    @property
    def end(self) -> int:
        """The byte offset just past the field."""
        if isinstance(self.rule, Packed):
            return self.offset + self.rule.size
        return self.offset + (4 if isinstance(self.rule, Real) else 2)

    def decode(self, block: Block) -> Value | None:
        """Return the value in real units, or None for an unknown code."""
        word = block.word(self.offset)
        match self.rule:
            case Packed():
                return self.rule.decode(block, self.offset)
            case Real():
                return block.real(self.offset)
            case Tenths():
                return (word + 1) / 10
            case Coded(options, codes):
                return options[codes.index(word)] if word in codes else None
            case Choice(options):
                code = min(word, 1) if self.rule is EDGE else word
                return options[code] if code < len(options) else None
            case Flag():
                return bool(word)
        return word

    def encode(self, value: Any, layout: Layout) -> list[int]:
        """Return the words of a checked value."""
        match self.rule:
            case Packed():
                return self.rule.encode(value, layout)
            case Real():
                return layout.words_of(value)
            case Tenths():
                return [round(value * 10) - 1]
            case Coded(options, codes):
                return [codes[options.index(value)]]
            case Choice(options):
                return [options.index(value)]
        return [int(value)]


class Section(NamedTuple):
    """Settings that are read in one request and saved by one command."""

    name: str
    address: int
    save_code: int
    fields: dict[str, Field]

    @property
    def size(self) -> int:
        """The section's size in bytes, up to the end of its last field."""
        return max(field.end for field in self.fields.values())
