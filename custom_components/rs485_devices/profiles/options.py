"""Typed, validated access to the options of one YAML mapping in a profile."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from difflib import get_close_matches
import math
import re
from typing import Any

from .profile_errors import Place, ProfileError, quote
from .yaml_source import LONGEST_NUMBER, AmbiguousNumber, place_of

LONGEST_TEXT = 255
LAST_ADDRESS = LARGEST_WORD = 0xFFFF

_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)
_CONTROL_CHARACTER = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff]")


class Options:
    """A YAML mapping with validating getters. As in core, a number may be quoted."""

    def __init__(self, data: object, place: Place, known: Collection[str]) -> None:
        """Wrap `data`; raise if it is not a mapping, or has a key not in `known`."""
        if not isinstance(data, Mapping):
            raise ProfileError("profile_not_a_mapping", place, quote(data))
        self.data: Mapping[Any, Any] = data
        self.place = place
        for key in data:
            if key not in known:
                close = get_close_matches(quote(key).lower(), known, cutoff=0.75)
                allowed = ", ".join(close or sorted(known))
                raise ProfileError(
                    "profile_unknown_key", self.at(key), quote(key), allowed
                )

    def __contains__(self, key: str) -> bool:
        """Return whether an option is given."""
        return key in self.data

    def at(self, key: object) -> Place:
        """Return an option's location in the file, or else the mapping's."""
        place = place_of(self.data, key)
        return place._replace(entity=self.place.entity) if place.line else self.place

    def error(self, message: str, key: object, allowed: object = "") -> ProfileError:
        """Return an error that quotes an option and its value."""
        cause = f"{quote(key)}: {quote(self.data.get(key))}"
        return ProfileError(message, self.at(key), cause, allowed)

    def require(self, *keys: str) -> None:
        """Raise ProfileError if any of these keys is missing."""
        for key in keys:
            if key not in self.data:
                raise ProfileError("profile_missing_key", self.place, key)

    def forbid(self, *keys: str, beside: str) -> None:
        """Raise ProfileError for any of these keys, which conflict with `beside`."""
        for key in keys:
            if key in self.data:
                raise self.error("profile_conflict", key, beside)

    def inner(self, key: str, known: Collection[str]) -> Options:
        """Return the nested options under a key; a missing or null value gives none."""
        data = self.data.get(key)
        return Options({} if data is None else data, self.at(key), known)

    def listed(self, key: str) -> list[tuple[Any, Place]]:
        """Return a key's items with their locations; a lone value is one item."""
        value, place = self.data.get(key), self.at(key)
        if not isinstance(value, list):
            return [] if value is None else [(value, place)]
        places = (place_of(value, index) for index in range(len(value)))
        return [
            (item, own._replace(entity=place.entity) if own.line else place)
            for item, own in zip(value, places, strict=True)
        ]

    def text(self, key: Any) -> str | None:
        """Return an option as one line of text, or None if it is missing."""
        if key not in self.data:
            return None
        value = self.data[key]
        if isinstance(value, str | int | float):
            text = str(value)
            if len(text) <= LONGEST_TEXT and not _CONTROL_CHARACTER.search(text):
                return text
        raise self.error("profile_not_a_text", key, LONGEST_TEXT)

    def name(self, key: Any) -> str:
        """Return a text that is required, and not blank."""
        self.require(key)
        if not (text := self.text(key)) or text.isspace():
            raise self.error("profile_not_a_text", key, LONGEST_TEXT)
        return text

    def choice(self, key: str, choices: Collection[str]) -> str | None:
        """Return an option that must be one of `choices`, ignoring case."""
        if key not in self.data:
            return None
        value = self.data[key]
        if isinstance(value, str) and value.lower() in choices:
            return value.lower()
        raise self.error("profile_not_a_choice", key, ", ".join(choices))

    def flag(self, key: str, *, default: bool) -> bool:
        """Return an option as a boolean."""
        flag = _FLAGS.get(quote(self.data.get(key, default)).lower())
        if flag is None:
            raise self.error("profile_not_a_choice", key, "true, false")
        return flag

    def integer(self, key: str, default: int, low: int, high: int) -> int:
        """Return a whole number in a range."""
        if key not in self.data:
            return default
        return self.as_integer(key, self.data[key], low, high)

    def truncated(self, key: str, default: int, high: int) -> int:
        """Return a non-negative option with its fraction dropped, as core does."""
        number = self._as_number(key, self.data.get(key, default))
        if number is not None and 0 <= number <= high:
            return int(number)
        raise self.error("profile_not_an_integer", key, f"0…{high}")

    def interval(self, key: str, default: int, high: int) -> int:
        """Return whole seconds. Less than one gives 1, since 0 means "read once"."""
        is_brief = 0 < (self._as_number(key, self.data.get(key, default)) or 0) < 1
        return 1 if is_brief else self.truncated(key, default, high)

    def as_integer(self, key: str, value: object, low: int, high: int) -> int:
        """Return one of the values under a key as a whole number in a range."""
        number = self._as_number(key, value)
        if number is None or not low <= number <= high or number != int(number):
            cause, allowed = f"{key}: {quote(value)}", f"{low}…{high}"
            raise ProfileError("profile_not_an_integer", self.at(key), cause, allowed)
        return int(number)

    def number(self, key: str) -> float | None:
        """Return a finite number."""
        if key not in self.data:
            return None
        number = self._as_number(key, self.data[key])
        if number is None or not math.isfinite(number):
            raise self.error("profile_not_a_number", key)
        return float(number)

    def _as_number(self, key: str, value: object) -> float | None:
        if isinstance(value, AmbiguousNumber):
            cause = f"{key}: {quote(value)}"
            raise ProfileError("profile_ambiguous_number", self.at(key), cause)
        if isinstance(value, int | float):
            return value
        if isinstance(value, str) and len(value) <= LONGEST_NUMBER:
            for base in (10, 0):
                with suppress(ValueError):
                    return int(value, base)
            with suppress(ValueError):
                return float(value)
        return None
