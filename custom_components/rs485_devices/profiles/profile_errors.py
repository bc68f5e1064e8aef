"""Errors and warnings about a YAML file, with their locations."""

from dataclasses import dataclass
from typing import NamedTuple

from ..driver.device_errors import NotAllowedError

LONGEST_QUOTE = 60


def quote(value: object) -> str:
    """Return a value from a file, truncated and sanitised for use in a message."""
    if isinstance(value, dict | list):
        return "{…}" if isinstance(value, dict) else "[…]"
    text = "null" if value is None else str(value)
    # Messages are shown as Markdown, where these would make links, images and tags.
    shown = "".join(
        each if each.isprintable() and each not in "`<[" else "?"
        for each in text[:LONGEST_QUOTE]
    )
    return shown + "…" * (len(text) > LONGEST_QUOTE)


class Place(NamedTuple):
    """A location in YAML. `file` is set only for an included file."""

    line: int | None = None
    file: str = ""
    entity: str = ""

    def __str__(self) -> str:
        """Return what follows the word "line" in a message, in any language."""
        names = ", ".join(quote(name) for name in (self.file, self.entity) if name)
        return f"{self.line or '?'}" + (f" ({names})" if names else "")


NOWHERE = Place()


class ProfileError(NotAllowedError):
    """An error that makes a YAML file unusable. `key` is its translation key."""

    def __init__(
        self, key: str, place: Place = NOWHERE, cause: str = "", allowed: object = ""
    ) -> None:
        """Create the error; `cause` is the offending text, `allowed` what is valid."""
        super().__init__(key, place=place, cause=cause, allowed=allowed)
        self.place = place
        self.line = place.line
        self.entity = place.entity
        self.cause = cause

    def __str__(self) -> str:
        """Return a line for the log."""
        parts = (f"line {self.place}", super().__str__(), self.cause)
        return ": ".join(filter(None, parts))


@dataclass(frozen=True)
class Note:
    """A warning about a YAML file that still loads. `key` is its translation key."""

    key: str
    place: Place = NOWHERE
    cause: str = ""

    @property
    def details(self) -> dict[str, str]:
        """The placeholders of the message."""
        return {"place": str(self.place), "cause": self.cause}
