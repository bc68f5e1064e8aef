"""Parses and validates a profile's YAML, and dumps a profile back to YAML."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any

import yaml

from .encodings import INTEGER_TYPES, fits, read_encoding
from .entries import (
    LONGEST_INTERVAL,
    REGISTER_TABLES,
    UNIT_KEYS,
    entry_options,
    parse_entry,
    read_entry,
)
from .model import (
    DEFAULT_SCAN_INTERVAL,
    FORMAT_VERSION,
    LONGEST_READ,
    MOST_ENTITIES,
    Entity,
    Identity,
    Kind,
    Profile,
    Span,
    Table,
)
from .options import LAST_ADDRESS, Options
from .planner import BITS_A_REGISTER
from .profile_errors import Note, Place, ProfileError, quote
from .yaml_source import YamlReader, place_of

__all__ = [
    "ProfileError",
    "dump_profile",
    "load_profile",
    "parse_entry",
    "parse_profile",
]

HEADER_KEYS = {"version", "maker", "model", "untested", "longest_read", "scan_interval"}
HEADER_KEYS |= {
    "avoid",
    "blocks",
    "sleeps",
    "identity",
    *(kind.list_name for kind in Kind),
}
AVOID_KEYS = {"input_type", "address", "count"}
IDENTITY_KEYS = AVOID_KEYS | {"data_type", "swap", "equals"}

_MOST_BLOCKS = 100
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def load_profile(source: bytes | str) -> Profile:
    """Return the profile in a file, or raise ProfileError. This blocks for a moment."""
    reader = YamlReader(strict=True)
    profile = parse_profile(reader.load(source))
    return replace(profile, notes=(*reader.notes, *profile.notes))


def parse_profile(data: object) -> Profile:
    """Return the profile that plain data describes, or raise ProfileError."""
    header = _header(data)
    longest_read = header.integer("longest_read", LONGEST_READ, 1, LONGEST_READ)
    avoid = tuple(_avoided(*item) for item in header.listed("avoid"))
    if len(blocks := header.listed("blocks")) > _MOST_BLOCKS:
        cause, allowed = f"blocks: {len(blocks)}", f"0…{_MOST_BLOCKS}"
        raise ProfileError(
            "profile_not_an_integer", header.at("blocks"), cause, allowed
        )
    reach = _Reach(longest_read, avoid)
    entries = list(_entries(header))
    if not entries:
        raise ProfileError("profile_no_entities", header.place)
    for options, entities in entries:
        for entity in entities:
            reach.check(options, entity.span, entity.read_span)
    return Profile(
        maker=header.text("maker") or "",
        model=header.name("model"),
        untested=header.flag("untested", default=False),
        longest_read=longest_read,
        avoid=avoid,
        blocks=tuple(_block(*item, longest_read, avoid) for item in blocks),
        sleeps=header.flag("sleeps", default=False),
        identity=_identity(header, reach),
        entities=_with_unique_keys([each for _, made in entries for each in made]),
        notes=_unit_notes([options for options, _ in entries]),
        document=header.data,
    )


def dump_profile(profile: Profile | Mapping[str, Any]) -> str:
    """Return YAML that loads as a parsed profile, or as the data for one."""
    document = profile.document if isinstance(profile, Profile) else profile
    return yaml.dump(
        _plain(document), Dumper=_DUMPER, sort_keys=False, allow_unicode=True
    )


def _plain(data: object) -> object:
    """Return a copy in the built-in types, the only ones that the dumper takes."""
    if isinstance(data, Mapping):
        return {_plain(key): _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(item) for item in data]
    # The dumper would reformat 1e-07 and inf, which matters if they are names.
    is_respelled = isinstance(data, float) and "." not in str(data)
    return str(data) if is_respelled or isinstance(data, str) else data


def _header(data: object) -> Options:
    place = place_of(data)
    if not isinstance(data, Mapping) or not data.keys() & {"version", "model"}:
        raise ProfileError("profile_not_a_profile", place if place.line else Place(1))
    # Check the version first, since a later one may have keys that this one lacks.
    if (version := quote(data.get("version", FORMAT_VERSION))) != str(FORMAT_VERSION):
        at = place_of(data, "version")
        raise ProfileError("profile_version", at, version, FORMAT_VERSION)
    header = Options(data, place, HEADER_KEYS)
    header.require("version", "model")
    return header


def _entries(header: Options) -> Iterator[tuple[Options, list[Entity]]]:
    interval = header.interval("scan_interval", DEFAULT_SCAN_INTERVAL, LONGEST_INTERVAL)
    total = 0
    for kind in Kind:
        names, unique_ids = set[str](), set[str]()
        for data, place in header.listed(kind.list_name):
            options = entry_options(kind, data, place)
            entities = read_entry(kind, options, interval)
            if (total := total + len(entities)) > MOST_ENTITIES:
                raise options.error("profile_too_many_entities", "name", MOST_ENTITIES)
            if entities[0].name in names:
                raise options.error("profile_repeated_entity", "name")
            ids = {each.unique_id for each in entities if each.unique_id}
            if not ids.isdisjoint(unique_ids):
                raise options.error("profile_repeated_entity", "unique_id")
            names.add(entities[0].name)
            unique_ids |= ids
            yield options, entities


def _with_unique_keys(entities: list[Entity]) -> tuple[Entity, ...]:
    """Add a suffix to the keys of names that differ only in case or punctuation."""
    seen = Counter[str]()
    unique = []
    for entity in entities:
        seen[entity.key] += 1
        # No other key has a hyphen.
        key = f"{entity.key}-{seen[entity.key]}"
        unique.append(replace(entity, key=key) if seen[entity.key] > 1 else entity)
    return tuple(unique)


def _unit_notes(entries: list[Options]) -> tuple[Note, ...]:
    """Warn of a unit address copied from `modbus:`; raise if there are several."""
    given = [(each, key) for each in entries for key in UNIT_KEYS if key in each]
    if not given:
        return ()
    first, first_key = given[0]
    unit = first.integer(first_key, 0, 0, 255)
    for options, key in given:
        if options.integer(key, 0, 0, 255) != unit:
            raise options.error("profile_several_units", key, unit)
    return (Note("profile_note_unit", first.at(first_key), f"{first_key}: {unit}"),)


def _avoided(data: object, place: Place) -> Span:
    options = Options(data, place, AVOID_KEYS)
    options.require("address")
    table = Table(options.choice("input_type", tuple(Table)) or "holding")
    address = options.integer("address", 0, 0, LAST_ADDRESS)
    size = options.integer("count", 1, 1, LAST_ADDRESS + 1 - address)
    return Span(table, address, size)


def _block(data: object, place: Place, longest: int, avoid: tuple[Span, ...]) -> Span:
    block, options = _avoided(data, place), Options(data, place, AVOID_KEYS)
    options.integer(
        "count", 1, 1, longest * (BITS_A_REGISTER if block.table.holds_bits else 1)
    )
    if any(map(block.meets, avoid)):
        options.forbid("address", beside="avoid")
    return block


def _identity(header: Options, reach: _Reach) -> Identity | None:
    if "identity" not in header:
        return None
    options = header.inner("identity", IDENTITY_KEYS)
    options.require("address", "equals")
    encoding = read_encoding(options, (*INTEGER_TYPES, "string"))
    equals: list[float | str] = []
    for value, place in options.listed("equals") or [(None, options.at("equals"))]:
        one = Options({"equals": value}, place, IDENTITY_KEYS)
        if encoding.data_type == "string":
            equals.append(one.name("equals").strip())
        elif fits(number := one.integer("equals", 0, -(2**63), 2**64), encoding):
            equals.append(round(float(number)))
        else:
            raise one.error("profile_does_not_fit", "equals")
    table = Table(options.choice("input_type", REGISTER_TABLES) or "holding")
    address = options.integer("address", 0, 0, LAST_ADDRESS + 1 - encoding.count)
    span = Span(table, address, encoding.count)
    reach.check(options, span)
    return Identity(span=span, encoding=encoding, equals=tuple(equals))


class _Reach:
    """Checks spans against the profile's `longest_read` and `avoid` limits."""

    def __init__(self, longest_read: int, avoid: tuple[Span, ...]) -> None:
        self._longest_read = longest_read
        self._starts: dict[Table, list[int]] = {}
        self._furthest_ends: dict[Table, list[int]] = {}
        for table in Table:
            spans = sorted(span for span in avoid if span.table is table)
            self._starts[table] = [span.address for span in spans]
            self._furthest_ends[table] = [0, *accumulate((s.end for s in spans), max)]

    def check(self, options: Options, *spans: Span | None) -> None:
        """Raise if a span is too long for one read, or overlaps an avoided address."""
        for span in filter(None, spans):
            if span.size > self._longest_read:
                key = "count" if "count" in options else "data_type"
                options.forbid(key, beside=f"longest_read: {self._longest_read}")
            begun = bisect_left(self._starts[span.table], span.end)
            if self._furthest_ends[span.table][begun] > span.address:
                cause = f"{span.table} {span.address}"
                raise ProfileError("profile_avoided", options.at("address"), cause)
