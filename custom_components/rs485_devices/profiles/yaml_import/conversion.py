"""Converts YAML Modbus into one profile per hub and unit, noting what is left out."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..entries import KEYS, UNIT_KEYS, parse_entry, read_entry
from ..model import (
    DEFAULT_SCAN_INTERVAL,
    FORMAT_VERSION,
    MOST_ENTITIES,
    Entity,
    Kind,
    Profile,
)
from ..options import Options
from ..parsing import dump_profile, load_profile
from ..profile_errors import Note, Place, ProfileError, quote
from ..yaml_source import YamlMapping
from . import parts
from .shapes import Entry, EntryFinder, Hub
from .source import Secret, Source, revealed
from .spellings import respell

LONGEST_HUB_NAME = 60
_TAKEN_APART = {
    "climate": (parts.CLIMATE_KEYS, parts.climate_parts),
    "cover": (parts.COVER_KEYS, parts.cover_parts),
}


class Original(NamedTuple):
    """An entity's domain, name and unique id in core's YAML Modbus."""

    domain: str
    name: str
    unique_id: str | None


@dataclass(eq=False)
class ImportedUnit:
    """The profile and entities imported for one unit address of one hub."""

    hub: Hub
    unit_id: int
    shown_id: str
    """The unit address for messages: the secret's name if it came from `!secret`."""
    title: str = field(init=False)
    profile: Profile = field(init=False, repr=False)
    profile_text: str = field(init=False, repr=False)
    entities: list[Entity] = field(default_factory=list)
    """The entities for the preview, with secrets' names in place of their values."""
    originals: list[Original] = field(default_factory=list, repr=False)
    lists: dict[str, list[Any]] = field(default_factory=dict, repr=False)
    ranks: dict[tuple[Kind, str, int], int] = field(default_factory=dict, repr=False)

    def rank_of(self, entity: Entity) -> int:
        """Return an entity's place in the order in which core adds them all."""
        return self.ranks[entity.kind, entity.name, entity.address]

    def finish(self, *, is_alone: bool) -> None:
        """Set the title from the hub's name, then dump the profile and load it back."""
        name = self.hub.name[:LONGEST_HUB_NAME].strip()
        suffix = self.shown_id.removeprefix("!secret ")[: LONGEST_HUB_NAME // 2]
        self.title = name if is_alone else f"{name} {suffix}"
        header = {"version": FORMAT_VERSION, "model": self.title}
        self.profile_text = dump_profile(header | self.lists)
        self.profile = load_profile(self.profile_text)


class Conversion(NamedTuple):
    """The imported units, and notes on what was corrected or left out."""

    units: list[ImportedUnit]
    notes: list[Note]


def convert(
    text: bytes | str, folder: Path | str, check: Callable[[Entity], None]
) -> Conversion:
    """Convert pasted YAML into units, or raise ProfileError. This blocks.

    `check` raises for an entity that Home Assistant could not show.
    """
    source = Source(folder)
    converter = _Converter(check)
    entries = []
    for entry in EntryFinder(source, converter.notes).find(source.load(text)):
        entries.append(entry)
        if len(entries) > MOST_ENTITIES:
            raise _too_many(entry.place)
    # Add the parts of climates, covers and dimmers last, so that in a name clash the
    # original entity keeps its name.
    for entry in entries:
        converter.add(entry)
    converter.add_parts()
    units = [unit for unit in converter.units.values() if unit.entities]
    if not units and source.skipped:
        first = source.skipped[0]
        raise ProfileError(first.key, first.place, first.cause)
    if not units:
        raise ProfileError("import_nothing_found")
    namesakes = Counter(unit.hub.name for unit in units)
    for unit in units:
        unit.finish(is_alone=namesakes[unit.hub.name] == 1)
    return Conversion(units, [*source.notes, *source.skipped, *converter.notes])


class _Converter:
    """Sorts entries into units, and leaves out those that core would not load."""

    def __init__(self, check: Callable[[Entity], None]) -> None:
        self._check = check
        self.notes: list[Note] = []
        self.units: dict[tuple[Hub, int], ImportedUnit] = {}
        self._parts: list[tuple[ImportedUnit, Options, parts.Part]] = []
        self._names: set[tuple[str, str]] = set()
        self._unique_ids: set[tuple[str, str]] = set()
        self._total = 0

    def add(self, entry: Entry) -> None:
        data, place = entry.data, entry.place
        if isinstance(data, YamlMapping):
            place = place._replace(entity=quote(data.get("name", "")))
            self.notes += respell(data, place.entity)
        if entry.domain in _TAKEN_APART:
            keys, take_apart = _TAKEN_APART[entry.domain]
        else:
            keys, take_apart = KEYS[Kind(entry.domain)], parts.dimmer_parts
        extra = parts.DIMMER_KEYS if entry.domain == "light" else set()
        options = Options(data, place, keys | extra)
        unit = self._unit_of(entry.hub, options)
        original = _original(entry.domain, options)
        unit.originals.append(original)
        if entry.domain in _TAKEN_APART:
            if not self._claim([original], place):
                return
        elif not self._add_entity(unit, Kind(entry.domain), options):
            return
        if found := [(unit, options, part) for part in take_apart(options)]:
            self._parts += found
            key = "import_left_dimmer" if extra else "import_left_in_parts"
            self.notes.append(Note(key, place))

    def add_parts(self) -> None:
        for unit, whole, (kind, role, own) in self._parts:
            name, unique_id = _original(kind, whole)[1:]
            name = f"{name} {role}"
            is_secret = isinstance(given := whole.data["name"], Secret)
            data = {"name": Secret(given.name, name) if is_secret else name} | own
            if unique_id:
                data["unique_id"] = f"{unique_id}_{role.replace(' ', '_')}"
            if "scan_interval" in whole:
                data["scan_interval"] = whole.data["scan_interval"]
            place = whole.place._replace(entity=f"{whole.place.entity} {role}")
            try:
                self._add_entity(unit, kind, Options(data, place, KEYS[kind]))
            except ProfileError as err:
                if err.key == "import_too_many_entities":
                    raise
                self.notes.append(Note("import_left_part", place, err.cause))

    def _add_entity(self, unit: ImportedUnit, kind: Kind, options: Options) -> bool:
        shown = read_entry(kind, options, DEFAULT_SCAN_INTERVAL)
        if not self._can_be_shown(shown[0], options):
            return False
        data = {
            key: revealed(value)
            for key, value in options.data.items()
            if key in KEYS[kind] and key not in UNIT_KEYS
        }
        try:
            real = parse_entry(kind, data)
            self._check(real[0])
        except ProfileError:
            # The entry passed with secrets masked, so a secret's value is at fault.
            raise ProfileError("import_bad_secret", options.place) from None
        originals = [Original(kind, each.name, each.unique_id) for each in real]
        if not self._claim(originals, options.place):
            return False
        for each in (*real[1:], real[0]):
            self._total += 1
            unit.ranks[kind, each.name, each.address] = self._total
        if self._total > MOST_ENTITIES:
            raise _too_many(options.place)
        unit.entities += shown
        unit.lists.setdefault(kind.list_name, []).append(data)
        return True

    def _can_be_shown(self, entity: Entity, options: Options) -> bool:
        """Return False for an entity that core loads but cannot show.

        An example is a text sensor with a unit.
        """
        try:
            self._check(entity)
        except ProfileError as err:
            place = options.at(err.cause.partition(":")[0])
            if err.key != "profile_conflict":
                allowed = err.details["allowed"]
                raise ProfileError(err.key, place, err.cause, allowed) from None
            self.notes.append(Note("import_left_part", place, err.cause))
            return False
        return True

    def _claim(self, originals: list[Original], place: Place) -> bool:
        """Reserve an entry's name and unique ids; return False for a duplicate."""
        name = originals[0][:2]
        unique_ids = {(domain, id_) for domain, _, id_ in originals if id_}
        if name in self._names or not unique_ids.isdisjoint(self._unique_ids):
            key = "name" if name in self._names else "unique_id"
            self.notes.append(Note("import_left_repeated", place, key))
            return False
        self._names.add(name)
        self._unique_ids |= unique_ids
        return True

    def _unit_of(self, hub: Hub, options: Options) -> ImportedUnit:
        if "slave" in options:
            options.forbid("device_address", beside="slave")
        key = "slave" if "slave" in options else "device_address"
        unit_id = options.integer(key, 1, 0, 255)
        unit = self.units.setdefault(
            (hub, unit_id), ImportedUnit(hub, unit_id, str(unit_id))
        )
        if isinstance(given := options.data.get(key), Secret):
            unit.shown_id = quote(given)
        return unit


def _original(domain: str, options: Options) -> Original:
    options.name("name")
    unique_id = options.text("unique_id") and str(revealed(options.data["unique_id"]))
    return Original(domain, str(revealed(options.data["name"])), unique_id or None)


def _too_many(place: Place) -> ProfileError:
    return ProfileError("import_too_many_entities", place, allowed=MOST_ENTITIES)
