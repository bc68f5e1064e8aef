"""Converts the MK22's names, tables and programs to and from one line of text."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
import re
from typing import Any, override

from ...driver.settings import Text
from .layout import Block, Layout, single_precision

LONGEST_TABLE = 16
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_POINT = re.compile(rf"({_NUMBER})(?: ?ma)? ?= ?({_NUMBER})", re.ASCII)
_HEX = re.compile(r"0x[0-9a-f]{1,4}")
_ROUTE = re.compile(
    r"(\w+) ?> ?(?:(0x[0-9a-f]{1,4})|(!?)(\d+)(?:/(!?)(\d+))?( warning)?( alarm)?)"
)
_COMMAND = re.compile(r"([a-z]+)(?: (\w+)\.(\d+))?")
# Table 37.
_OPERATIONS = {
    **dict(enumerate(("nothing", "load", "store", "clear", "not", "or", "and", "xor"))),
    0x1F: "end",
}
_MEMORIES = {
    1: "local",
    2: "global",
    **{3 + number: f"channel_{number}" for number in (1, 2, 3, 4)},
    0x0A: "module",
    0x0B: "module_extra",
}


@dataclass(frozen=True)
class Packed(Text):
    """A setting that is shown as text, and is always written in one request."""

    size: int

    @abstractmethod
    def decode(self, block: Block, offset: int) -> str | None:
        """Return the text, unless the bytes make no sense."""

    @abstractmethod
    def encode(self, text: str, layout: Layout) -> list[int]:
        """Return the words of a checked text."""


class Label(Packed):
    """The rule for a name or a note, stored as Windows-1251 text."""

    @override
    def __call__(self, value: Any) -> str:
        """Return the text as it will read back, or raise ValueError."""
        text = " ".join(super().__call__(value).split())
        if not text.isprintable() or len(text.encode("cp1251")) > self.size:
            raise ValueError(value)
        return text

    @override
    def __str__(self) -> str:
        return f"≤ {self.size} × Windows-1251"  # noqa: RUF001

    @override
    def decode(self, block: Block, offset: int) -> str:
        """Return the text."""
        return block.text(offset, self.size)

    @override
    def encode(self, text: str, layout: Layout) -> list[int]:
        """Return the text's words."""
        return layout.words_of_text(text, self.size)


class Table(Packed):
    """The linearisation table: a count, a spare word, and pairs of floats."""

    @override
    def __call__(self, value: Any) -> str:
        """Return the table as it will read back, or raise ValueError."""
        return _show_points(_points(super().__call__(value)))

    @override
    def __str__(self) -> str:
        return f"4 mA = 10; 8 mA = 15.5; … (≤ {LONGEST_TABLE})"

    @override
    def decode(self, block: Block, offset: int) -> str | None:
        """Return the records that are in use."""
        if (count := block.word(offset)) > LONGEST_TABLE:
            return None
        reals = [block.real(offset + 4 + 4 * index) for index in range(2 * count)]
        numbers = [real for real in reals if real is not None]
        return _show_points(numbers) if numbers == reals else None

    @override
    def encode(self, text: str, layout: Layout) -> list[int]:
        """Return the whole table, with zeros for unused records."""
        numbers = _points(text)
        words = [word for number in numbers for word in layout.words_of(number)]
        return _padded([len(numbers) // 2, 0, *words], self.size)


class Program(Packed):
    """A program of one-word commands, shown in hex, such as channel 4's formula."""

    @override
    def __call__(self, value: Any) -> str:
        """Return the text as it will read back, or raise ValueError."""
        return self._show(self.words(super().__call__(value)))

    @override
    def __str__(self) -> str:
        return f"0x1102; 0x0406; 0x0001; … (≤ {self.size // 2})"

    @override
    def decode(self, block: Block, offset: int) -> str:
        """Return the words as text."""
        return self._show(block.words[offset // 2 : (offset + self.size) // 2])

    @override
    def encode(self, text: str, layout: Layout) -> list[int]:
        """Return all the program's words, padded with zeros."""
        return self.words(text)

    def words(self, text: str) -> list[int]:
        """Return the words that a text stands for, or raise ValueError."""
        return _padded([self._word(item) for item in _items(text)], self.size)

    def _show(self, words: list[int]) -> str:
        used = max((n + 1 for n, word in enumerate(words) if word), default=0)
        return "; ".join(map(self._name, words[:used]))

    def _word(self, item: str) -> int:
        return int(_match(_HEX, item)[0], 16)

    def _name(self, word: int) -> str:
        return f"0x{word:04X}"


class LogicRule(Program):
    """An output's rule. A command that table 37 does not explain stays a number."""

    @override
    def __str__(self) -> str:
        return f"load channel_1.4; or channel_2.4; end (≤ {self.size // 2})"

    def commands(self, text: str) -> Iterator[tuple[str, str, int]]:
        """Yield the operation, memory and bit of each command that does something."""
        for word in self.words(text):
            operation = _OPERATIONS.get(word >> 11, "nothing")
            if operation == "end":
                return
            if operation != "nothing":
                yield operation, _MEMORIES.get(word >> 6 & 31, ""), word & 63

    @override
    def _word(self, item: str) -> int:
        if item.startswith("0x"):
            return super()._word(item)
        operation, memory, bit = _match(_COMMAND, item).groups()
        word = _code(_OPERATIONS, operation) << 11
        return word | _code(_MEMORIES, memory) << 6 | _bits(bit, 6) if memory else word

    @override
    def _name(self, word: int) -> str:
        operation, memory = _OPERATIONS.get(word >> 11), _MEMORIES.get(word >> 6 & 31)
        if operation and memory:
            return f"{operation} {memory}.{word & 63}"
        return operation if operation and not word & 0x7FF else super()._name(word)


@dataclass(frozen=True)
class Routes(Program):
    """One row of the logic matrix: the outputs and lamps that each flag drives."""

    flags: tuple[str, ...]

    @override
    def __str__(self) -> str:
        return f"{self.flags[0]} > 3 warning; {self.flags[1]} > 4/!5 alarm; …"

    @override
    def words(self, text: str) -> list[int]:
        """Return a word for each flag, or raise ValueError."""
        words: dict[int, int] = {}
        for item in _items(text):
            route = _match(_ROUTE, item)
            flag, raw, not_1, first, not_2, second, warning, alarm = route.groups("")
            if (place := self.flags.index(flag)) in words:
                raise ValueError(flag)
            marks = {8: not_1, 9: not_2, 14: warning, 15: alarm}
            words[place] = (
                int(raw or "0", 16)
                | _bits(first, 4)
                | _bits(second, 4) << 4
                | sum(1 << bit for bit, mark in marks.items() if mark)
            )
        return [words.get(place, 0) for place in range(len(self.flags))]

    @override
    def _show(self, words: list[int]) -> str:
        routes = zip(self.flags, words, strict=True)
        return "; ".join(f"{flag} > {self._name(w)}" for flag, w in routes if w)

    @override
    def _name(self, word: int) -> str:
        if word & 0x3C00:
            return super()._name(word)
        first, second = (
            "!" * (word >> 8 + group & 1) + str(word >> 4 * group & 15)
            for group in (0, 1)
        )
        lamps = " warning" * (word >> 14 & 1) + " alarm" * (word >> 15)
        return f"{first}/{second}".removesuffix("/0") + lamps


def _items(text: str) -> Iterator[str]:
    return filter(None, (" ".join(item.split()) for item in text.lower().split(";")))


def _match(pattern: re.Pattern[str], item: str) -> re.Match[str]:
    if (match := pattern.fullmatch(item)) is None:
        raise ValueError(item)
    return match


def _code(names: Mapping[int, str], name: str) -> int:
    return list(names)[list(names.values()).index(name)]


def _bits(digits: str, width: int) -> int:
    if (number := int(digits or 0)) >> width:
        raise ValueError(digits)
    return number


def _padded(words: list[int], size: int) -> list[int]:
    if len(words) > size // 2:
        raise ValueError(len(words))
    return words + [0] * (size // 2 - len(words))


def _points(text: str) -> list[float]:
    numbers = [float(n) for item in _items(text) for n in _match(_POINT, item).groups()]
    if len(numbers) > 2 * LONGEST_TABLE or any(abs(n) >= 1e38 for n in numbers):
        raise ValueError(text)
    return [single_precision(number) for number in numbers]


def _show_points(numbers: list[float]) -> str:
    pairs = zip(numbers[::2], numbers[1::2], strict=True)
    return "; ".join(f"{current:.9g} mA = {value:.9g}" for current, value in pairs)
