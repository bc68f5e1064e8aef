"""Escapes names and other text for repair issues and dialogs, which render Markdown."""

from collections.abc import Mapping
import re

# Titles show the same placeholders as plain text, with any backslash. So only what
# would really become markup is escaped: `Pump [north]` and `unit_id` stay as they are.
_MARKUP = re.compile(
    r"""
    [\\`*<~|]
    | \[(?=.*\]\() | \](?=\() | ^\[(?=.*\]:\D)  # a link or an image
    | (?<![^\W_])_ | _(?![^\W_])                # emphasis
    | &(?=\#?\w+;)                              # a character reference
    | ^\#(?=\#*(?:\s|$)) | ^>                         # a heading or a quotation
    | (?:(?<=http)|(?<=https)|(?<=ftp)):(?=//) | (?<=www)\. | (?<=\w)@(?=\w)
    """,
    re.VERBOSE | re.IGNORECASE,
)
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


class Markdown(str):
    """A string that is already safe Markdown, which escape() leaves unchanged."""

    __slots__ = ()


def escape(text: object) -> str:
    """Return text on one line, escaped so that Markdown renders it literally."""
    if isinstance(text, Markdown):
        return text
    line = _UNPRINTABLE.sub(" ", str(text))
    return _MARKUP.sub(r"\\\g<0>", line)


def escape_all(placeholders: Mapping[str, object] | None) -> dict[str, str]:
    """Return a message's placeholders, each escaped."""
    # As plain strings, since they are stored and sent as JSON.
    return {name: str(escape(text)) for name, text in (placeholders or {}).items()}
