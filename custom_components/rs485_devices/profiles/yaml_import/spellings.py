"""Rewrites options from earlier Home Assistant releases into their current form."""

import struct
from typing import Any

from ..encodings import NUMBER_TYPES
from ..profile_errors import Note, Place, quote
from ..yaml_source import YamlMapping, place_of

_RENAMED = {"register": "address", "register_type": "input_type"}
_RETIRED = ("lazy_error_count", "hub")
# These types took their width from `count`. Without one, a float is taken as two
# registers, since a one-register float is very rare.
_USUAL_COUNT = {"int": "1", "uint": "1", "float": "2"}
_BITS = {"1": 16, "2": 32, "4": 64}


def respell(entry: YamlMapping, name: str) -> list[Note]:
    """Change an entry in place, and return a note for each change."""
    notes = []

    def at(key: str) -> Place:
        return place_of(entry, key)._replace(entity=name)

    def replace(old: str, new: str, value: Any, change: str) -> None:
        notes.append(Note("import_note_respelled", at(old), change))
        entry.places[new] = place_of(entry, old)
        del entry[old]
        entry[new] = value

    def drop(key: str, message: str) -> None:
        notes.append(Note(message, at(key), key))
        del entry[key]

    for old, new in _RENAMED.items():
        if old in entry and new not in entry:
            replace(old, new, entry[old], f"{old} → {new}")
    for key in _RETIRED:
        if key in entry:
            drop(key, "import_note_retired")

    data_type = quote(entry.get("data_type", "int16")).lower()
    count = quote(entry.get("count", _USUAL_COUNT.get(data_type)))
    if data_type in _USUAL_COUNT and count in _BITS:
        sized = f"{data_type}{_BITS[count]}"
        replace("data_type", "data_type", sized, f"data_type: {data_type} → {sized}")
        data_type = sized
    if "count" in entry and count == _registers_of(data_type):
        drop("count", "import_note_redundant")

    if entry.get("swap") == "none":
        drop("swap", "import_note_redundant")
    if isinstance(is_reversed := entry.get("reverse_order"), bool):
        if not is_reversed or _registers_of(data_type) == "1":
            drop("reverse_order", "import_note_redundant")
        elif "swap" not in entry:
            replace("reverse_order", "swap", "word", "reverse_order → swap: word")
    if _is_under_a_second(interval := entry.get("scan_interval")):
        # Core cuts it to 0 and never polls, the opposite of what was meant.
        given = f"scan_interval: {quote(interval)}"
        notes.append(Note("import_note_short_interval", at("scan_interval"), given))
        entry["scan_interval"] = 1
    notes += _whole_seconds(entry, "scan_interval", name)
    return notes + _whole_seconds(entry.get("verify"), "delay", name)


def _is_under_a_second(seconds: object) -> bool:
    try:
        return isinstance(seconds, float | str) and 0 < float(seconds) < 1
    except ValueError:
        return False


def _whole_seconds(options: object, key: str, name: str) -> list[Note]:
    """Drop the fraction of a second, as core silently does, and return a note."""
    if not isinstance(options, dict) or not isinstance(options.get(key), float):
        return []
    if not (seconds := options[key]) % 1 > 0:
        return []
    options[key] = int(seconds)
    place = place_of(options, key)._replace(entity=name)
    return [Note("import_note_respelled", place, f"{key}: {seconds} → {int(seconds)}")]


def _registers_of(data_type: str) -> str:
    structure = NUMBER_TYPES.get(data_type)
    return str(struct.calcsize(structure) // 2) if structure else ""
