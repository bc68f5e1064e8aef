"""Parses YAML into plain data with line numbers, within limits on size and depth.

The data is built from the parser's events, since PyYAML's loaders discard line numbers
and set no limit on nesting or on alias expansion.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
import re
from typing import Any, NamedTuple

import yaml

from .profile_errors import NOWHERE, Note, Place, ProfileError, quote
from .yaml_text import LARGEST, LARGEST_MB, size_of, text_of

DEEPEST = 32
"""The deepest nesting of lists, mappings and included files."""
MOST_VALUES = 200_000
"""The limit on keys and values, with aliases counted as expanded."""
LONGEST_NUMBER = 100

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_RESOLVER = yaml.resolver.Resolver()
_CONSTRUCTOR = yaml.constructor.SafeConstructor()
_STANDARD = "tag:yaml.org,2002:"
_TYPES = {f"{_STANDARD}{name}" for name in ("bool", "float", "int", "null")}
# As in `unit_of_measurement: %` and `structure: >f`
_NEEDS_QUOTES = re.compile(r"^[^#'\"]*?: +(%|@|>(?=\d*[a-zA-Z]))")
_OCTAL_OR_BASE_60 = re.compile(r"[-+]?(0[0-7_]+|[\d_]+:[\d:._]+)")
_CHARACTERS_PER_VALUE = 64


class YamlMapping(dict[Any, Any]):
    """A dict that records its own location in the file, and that of each key."""

    def __init__(self, place: Place = NOWHERE) -> None:
        """Create an empty mapping located at `place`."""
        super().__init__()
        self.place = place
        self.places: dict[Any, Place] = {}


class YamlList(list[Any]):
    """A list that records its own location in the file, and that of each item."""

    def __init__(self, place: Place = NOWHERE) -> None:
        """Create an empty list located at `place`."""
        super().__init__()
        self.place = place
        self.places: dict[Any, Place] = {}


class AmbiguousNumber(str):
    """Digits such as 010 or 1:30, which YAML 1.1 reads as octal or base 60."""

    __slots__ = ()


class Tagged(NamedTuple):
    """A value such as `!secret name` or `!include file`."""

    tag: str
    argument: str
    place: Place


def place_of(data: object, key: object = None) -> Place:
    """Return the location of a key or index, or else of its mapping or list."""
    if isinstance(data, YamlMapping | YamlList):
        return data.places.get(key, data.place)
    return NOWHERE


def refuse_tag(tagged: Tagged) -> object:
    """Raise ProfileError for an unsupported YAML tag."""
    raise ProfileError("profile_tag", tagged.place, quote(tagged.tag))


class YamlReader:
    """Reads one file and those that it includes, which share the limits.

    `resolve` gives the value of each tag, and may call `load` for an included file.
    Values mean what they do in Home Assistant's configuration, with a note where that
    surprises. If `strict`, a repeated key is refused, and `on` or `1.10` stays text.
    """

    def __init__(
        self,
        resolve: Callable[[Tagged], object] = refuse_tag,
        *,
        strict: bool = False,
        aliases: bool = True,
    ) -> None:
        """Create a reader; with `aliases` off, any YAML alias is an error."""
        self.notes: list[Note] = []
        self._resolve = resolve
        self._strict = strict
        self._takes_aliases = aliases
        self._bytes = 0
        self._values = 0
        self._depth = 0

    def load(self, source: bytes | str, file: str = "") -> Any:
        """Return a file's data, or raise ProfileError. This blocks for a moment."""
        self._bytes += size_of(source)
        if self._bytes > LARGEST:
            raise ProfileError("profile_too_large", Place(1, file), allowed=LARGEST_MB)
        text = text_of(source, file, self.notes)
        stream = _Stream(yaml.parse(text, _PARSER), file, {})
        data = None
        try:
            for event in stream.events:
                if not isinstance(event, yaml.NodeEvent):
                    continue
                if (document := self._build(event, stream)) is None:
                    continue
                if data is not None:
                    raise ProfileError("profile_several_documents", stream.at(event))
                data = document
        except yaml.MarkedYAMLError as err:
            raise _syntax_error(err, text, file) from None
        except UnicodeDecodeError:
            # libyaml lets a tag spell bytes that are no character.
            raise ProfileError("profile_tag", Place(None, file), "!%…") from None
        return data

    def _build(self, event: yaml.Event, stream: _Stream) -> Any:
        place = stream.at(event)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in stream.anchors:
                raise ProfileError("profile_unknown_alias", place, quote(event.anchor))
            return self._counted(stream.anchors[event.anchor], place, self._depth)
        self._count(1, place, self._depth)
        self._depth += 1
        try:
            value = self._node(event, stream, place)
        finally:
            self._depth -= 1
        if self._takes_aliases and (anchor := getattr(event, "anchor", None)):
            stream.anchors[anchor] = value
        return value

    def _node(self, event: yaml.Event, stream: _Stream, place: Place) -> Any:
        tag = getattr(event, "tag", None)
        if isinstance(event, yaml.ScalarEvent):
            if tag is None and not event.style:
                return self._plain(event.value, place)
            if tag in (None, "!", f"{_STANDARD}str"):
                return event.value
            if tag in _TYPES:
                return self._plain(event.value, place)
            before = self._values
            value = self._resolve(Tagged(str(tag), event.value, place))
            # An included file was counted as it was read, and must not count twice.
            read, self._values = self._values, before
            self._counted(value, place, self._depth)
            self._values = max(self._values, read)
            return value
        if tag not in (None, f"{_STANDARD}map", f"{_STANDARD}seq"):
            raise ProfileError("profile_tag", place, quote(tag))
        if isinstance(event, yaml.MappingStartEvent):
            return self._mapping(stream, place)
        items = YamlList(place)
        for inner in stream.until_end():
            items.places[len(items)] = stream.at(inner)
            items.append(self._build(inner, stream))
        return items

    def _mapping(self, stream: _Stream, place: Place) -> YamlMapping:
        mapping = YamlMapping(place)
        merged: list[Any] = []
        for event in stream.until_end():
            place = stream.at(event)
            key = self._build(event, stream)
            value = self._build(next(stream.events), stream)
            if isinstance(key, dict | list):
                raise ProfileError("profile_template", place)
            if key == "<<":
                merged[:0] = value if isinstance(value, list) else [value]
                continue
            if key in mapping:
                if self._strict:
                    raise ProfileError("profile_repeated_key", place, quote(key))
                self.notes.append(Note("profile_note_repeated_key", place, quote(key)))
            mapping[key], mapping.places[key] = value, place
        for other in merged:
            if not isinstance(other, dict):
                raise ProfileError("profile_not_a_mapping", mapping.place, "<<")
            for key, value in other.items():
                if key not in mapping:
                    mapping[key], mapping.places[key] = value, place_of(other, key)
        return mapping

    def _plain(self, text: str, place: Place) -> Any:
        """Return the typed value of an unquoted scalar."""
        if len(text) > LONGEST_NUMBER or isinstance(value := _typed(text), str):
            return text
        if _OCTAL_OR_BASE_60.fullmatch(text) and abs(value) > 7:
            if self._strict:
                return AmbiguousNumber(text)
            self.notes.append(Note("profile_note_number", place, f"{text} = {value}"))
        is_respelled = value is not None and str(value).lower() != text
        return text if self._strict and is_respelled else value

    def _counted(self, value: Any, place: Place, depth: int) -> Any:
        """Count an alias's or tag's value, with its contents, towards the limits."""
        length = len(value) if isinstance(value, str) else 0
        self._count(1 + length // _CHARACTERS_PER_VALUE, place, depth)
        if isinstance(value, dict):
            for key, inner in value.items():
                self._counted(key, place, depth + 1)
                self._counted(inner, place, depth + 1)
        elif isinstance(value, list):
            for inner in value:
                self._counted(inner, place, depth + 1)
        return value

    def _count(self, values: int, place: Place, depth: int) -> None:
        self._values += values
        if self._values > MOST_VALUES:
            raise ProfileError("profile_too_many_values", place, allowed=MOST_VALUES)
        if depth > DEEPEST:
            raise ProfileError("profile_too_deep", place, allowed=DEEPEST)


class _Stream(NamedTuple):
    """The parser events and anchors of the file that is being read."""

    events: Iterator[yaml.Event]
    file: str
    anchors: dict[str | None, Any]

    def at(self, event: yaml.Event) -> Place:
        return Place(event.start_mark.line + 1 if event.start_mark else 1, self.file)

    def until_end(self) -> Iterator[yaml.Event]:
        """Yield the first event of each item in the list or mapping just begun."""
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event


def _typed(text: str) -> Any:
    """Return a scalar as YAML 1.1 types it: a number, boolean or null, or else text."""
    tag = _RESOLVER.resolve(yaml.ScalarNode, text, (True, False))  # type: ignore[no-untyped-call]
    if tag in _TYPES:
        construct = _CONSTRUCTOR.yaml_constructors[tag]
        with suppress(ValueError):
            return construct(_CONSTRUCTOR, yaml.ScalarNode(tag, text))
    return text


def _syntax_error(err: yaml.MarkedYAMLError, text: str, file: str) -> ProfileError:
    lines = text.split("\n")
    index = min(err.problem_mark.line if err.problem_mark else 0, len(lines) - 1)
    if re.match(r"[ -]*\t", lines[index]):
        return ProfileError("profile_tab", Place(index + 1, file))
    if found := _NEEDS_QUOTES.search(lines[index]):
        return ProfileError("profile_needs_quotes", Place(index + 1, file), found[1])
    # The parser reports an unclosed quote or bracket, or a missing colon, too late.
    if err.context_mark and re.search("quoted|flow|simple key", err.context or ""):
        index = err.context_mark.line
    return ProfileError("profile_syntax", Place(index + 1, file), err.problem or "")
