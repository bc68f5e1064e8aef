"""Finds the entities in whatever part of a configuration was pasted."""

from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

from ..profile_errors import Note, Place, ProfileError, quote
from ..yaml_source import DEEPEST, place_of
from .source import Source

DOMAIN_OF_LIST = {
    "sensors": "sensor",
    "binary_sensors": "binary_sensor",
    "switches": "switch",
    "lights": "light",
    "fans": "fan",
    "climates": "climate",
    "covers": "cover",
}
CONNECTION_KEYS = {"name", "type", "host", "port", "method", "baudrate", "bytesize"}
CONNECTION_KEYS |= {"parity", "stopbits", "delay", "timeout"}
CONNECTION_KEYS |= {"message_wait_milliseconds"}
RETIRED_KEYS = {"close_comm_on_error", "lazy_error_count", "retries", "retry_on_empty"}
UNNAMED_HUB = "Modbus"
# The keys that reveal the kind of a list that was pasted without its heading
_LIST_OF_KEY = {
    "target_temp_register": "climates",
    **dict.fromkeys(("state_open", "state_closed", "status_register"), "covers"),
    **dict.fromkeys(("brightness_address", "color_temp_address"), "lights"),
    **dict.fromkeys(("command_on", "command_off", "write_type", "verify"), "switches"),
}


class Hub(NamedTuple):
    """A YAML Modbus hub, which is one bus. `number` separates hubs of the same name."""

    number: int
    name: str


class Entry(NamedTuple):
    """One item of an entity list, with its includes and secrets read."""

    hub: Hub
    domain: str
    data: Any
    place: Place


class EntryFinder:
    """Walks a configuration, a package, hubs or a bare list, noting what it skips."""

    def __init__(self, source: Source, notes: list[Note]) -> None:
        """Create a finder that resolves tags with `source`, and adds to `notes`."""
        self._source = source
        self._notes = notes
        self._numbers = count(1)

    def find(self, data: Any) -> Iterator[Entry]:
        """Yield the entries in the order of the file, or raise ProfileError."""
        if isinstance(data, dict) and not _is_hub(data) and not _is_entry(data):
            yield from self._in_package(data, 0)
        elif isinstance(data, dict | list):
            items = list(self._items(data, place_of(data)))
            if any(_is_entry(item) for item, _ in items):
                yield from self._in_bare_list(items)
            else:
                yield from self._in_hubs(items)

    def _in_package(self, data: Any, depth: int) -> Iterator[Entry]:
        if not isinstance(data, dict) or depth > DEEPEST:
            return
        for key, value in data.items():
            place = place_of(data, key)
            # Home Assistant takes `modbus cellar:` as one more `modbus:`.
            if str(key).partition(" ")[0] == "modbus":
                yield from self._in_hubs(list(self._items(value, place)))
            elif key == "packages":
                packages = self._source.value(value)
                for each in packages.values() if isinstance(packages, dict) else ():
                    yield from self._in_package(self._source.value(each), depth + 1)
            elif key == "homeassistant" or (
                isinstance(value, dict) and "modbus" in value
            ):
                yield from self._in_package(self._source.value(value), depth + 1)
            elif mislaid := list(_outside_hubs(key, value)):
                self._notes += mislaid
            else:
                self._notes.append(Note("import_note_stays", place, quote(key)))
                self._notes += _calls_of_core(value)

    def _in_hubs(self, items: list[tuple[Any, Place]]) -> Iterator[Entry]:
        for data, place in items:
            if not isinstance(data, dict):
                raise ProfileError("profile_not_a_mapping", place, quote(data))
            hub = Hub(next(self._numbers), _name_of_hub(data))
            for key, value in data.items():
                at = place_of(data, key)
                if key in DOMAIN_OF_LIST:
                    for item, own in self._items(value, at):
                        yield Entry(hub, DOMAIN_OF_LIST[key], self._whole(item), own)
                elif key in RETIRED_KEYS:
                    self._notes.append(Note("import_note_retired", at, key))
                elif key not in CONNECTION_KEYS:
                    self._skip(key, value, at)

    def _skip(self, key: object, value: Any, place: Place) -> None:
        """Add notes for a key that core silently ignores, and any entities under it."""
        self._notes.append(Note("import_note_unknown", place, quote(key)))
        for item in value if isinstance(value, list) else ():
            if _is_entry(item):
                at = place_of(item)._replace(entity=quote(item.get("name")))
                self._notes.append(Note("import_left_unknown_list", at, quote(key)))

    def _in_bare_list(self, items: list[tuple[Any, Place]]) -> Iterator[Entry]:
        entries = [(self._whole(item), place) for item, place in items]
        heading = _heading_of([data for data, _ in entries if isinstance(data, dict)])
        self._notes.append(Note("import_note_bare_list", items[0][1], heading))
        hub = Hub(next(self._numbers), UNNAMED_HUB)
        return (Entry(hub, DOMAIN_OF_LIST[heading], *each) for each in entries)

    def _whole(self, item: Any) -> Any:
        """Resolve an entry's tags, and add the entity's name to any error."""
        try:
            return self._source.whole(item)
        except ProfileError as err:
            name = item.get("name", "") if isinstance(item, dict) else ""
            place = err.place._replace(entity=quote(name))
            allowed = err.details["allowed"]
            raise ProfileError(err.key, place, err.cause, allowed) from None

    def _items(self, data: Any, place: Place) -> Iterator[tuple[Any, Place]]:
        """Yield a list's items; a lone value is one item, an empty file has none."""
        data = self._source.value(data)
        for index, each in enumerate(data if isinstance(data, list) else [data]):
            if (item := self._source.value(each)) is not None:
                places = (place_of(item), place_of(data, index), place)
                yield item, next((at for at in places if at.line), place)


def _outside_hubs(key: object, value: object) -> Iterator[Note]:
    """Yield notes for entities that are misindented, or under `platform: modbus`."""
    for item in value if isinstance(value, list) else [value]:
        if key in DOMAIN_OF_LIST and _is_entry(item):
            entries = [item]
        elif isinstance(item, dict) and item.get("platform") == "modbus":
            lists = [each for each in item.values() if isinstance(each, list)]
            entries = [entry for each in lists for entry in each] or [item]
        else:
            continue
        for entry in entries:
            if isinstance(entry, dict):
                place = place_of(entry)._replace(entity=quote(entry.get("name")))
                yield Note("import_left_outside_hub", place)


def _calls_of_core(data: object) -> Iterator[Note]:
    """Yield a note for each action that stops working once the hub is gone."""
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            if value in ("modbus.write_register", "modbus.write_coil"):
                yield Note("import_note_actions", place_of(data, key), value)
            yield from _calls_of_core(value)


def _is_hub(data: dict[Any, Any]) -> bool:
    return "modbus" not in data and not data.keys().isdisjoint(DOMAIN_OF_LIST)


def _is_entry(data: object) -> bool:
    return isinstance(data, dict) and ("address" in data or "register" in data)


def _name_of_hub(data: dict[Any, Any]) -> str:
    name = data.get("name")
    is_plain = isinstance(name, str | int)
    words = "".join(c if c.isprintable() else " " for c in str(name)).split()
    return " ".join(words) if is_plain and words else UNNAMED_HUB


def _heading_of(entries: list[dict[Any, Any]]) -> str:
    for key, heading in _LIST_OF_KEY.items():
        if any(key in entry for entry in entries):
            return heading
    tables = [entry.get("input_type") for entry in entries]
    holds_bits = "coil" in tables or "discrete_input" in tables
    return "binary_sensors" if holds_bits else "sensors"
