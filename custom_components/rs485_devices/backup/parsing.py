"""Turns a mapping, or pasted JSON or YAML, into plain mappings with lower-case keys."""

from collections.abc import Iterable, Mapping
import json
import re
from typing import Any

from ..driver.device_errors import NotAllowedError
from ..profiles.profile_errors import Note, ProfileError, quote
from ..profiles.yaml_source import YamlReader
from ..profiles.yaml_text import text_of

LARGEST_KB = 256
LARGEST = LARGEST_KB * 1024
DEEPEST = 4
_LONGEST_INTEGER_BITS = 128
# A byte-order mark, and the same as it looks after being read as Windows-1252.
_MARKS = ("\ufeff", "ï»¿")
# A Markdown fence or an editor's comment, on a line of its own.
_WRAPPING = re.compile(r"^[ \t]*(```|//)[^\r\n]*", re.MULTILINE)
# What Home Assistant's "Copy to clipboard as template" puts around a response's JSON
_TEMPLATE_START = re.compile(r"\s*\{%\s*set\s+\w+\s*=")
_TEMPLATE_END = re.compile(r"%\}\s*(\{\{\s*\w+\s*\}\}\s*)?\Z")
_YAML_ERRORS = {
    "profile_not_text": "backup_not_text",
    "profile_repeated_key": "backup_duplicate",
    "profile_several_documents": "backup_not_a_backup",
    "profile_tag": "backup_alias",
    "profile_too_deep": "backup_too_deep",
    "profile_too_many_values": "backup_too_large",
    "profile_unknown_alias": "backup_alias",
}


class BackupError(NotAllowedError):
    """The backup cannot be used as it is, so nothing was written."""


class _Pairs(list[tuple[object, object]]):
    """A parsed mapping as a list of pairs, so that duplicate keys can be detected."""


def parse(backup: object) -> dict[str, Any]:
    """Return a backup's content, or raise BackupError. This is a blocking call."""
    content = _load(backup) if isinstance(backup, str) else backup
    normalised = _Normaliser().normalise(content, 0)
    if not isinstance(normalised, dict):
        raise BackupError("backup_not_a_backup")
    return normalised


def decode(file: bytes) -> tuple[str, bool]:
    """Return a file's text, and whether its code page had to be guessed."""
    if len(file) > LARGEST:
        raise BackupError("backup_too_large", limit=LARGEST_KB)
    guesses: list[Note] = []
    try:
        return text_of(file, "", guesses), bool(guesses)
    except ProfileError:
        raise BackupError("backup_not_text") from None


def _load(text: str) -> object:
    if len(text) > LARGEST or len(text.encode(errors="replace")) > LARGEST:
        raise BackupError("backup_too_large", limit=LARGEST_KB)
    for mark in _MARKS:
        text = text.removeprefix(mark)
    # Editors indent with tabs and web pages with no-break spaces; YAML takes neither.
    text = _WRAPPING.sub("", text.replace("\xa0", " ").replace("\t", "  "))
    text = _without_template(text)
    try:
        return json.loads(text, object_pairs_hook=_Pairs)
    except RecursionError:
        raise BackupError("backup_too_deep") from None
    except json.JSONDecodeError as err:
        as_json = _syntax_error(err.lineno, err.msg)
    except ValueError:
        raise BackupError("backup_number_too_long") from None
    try:
        return _as_written(YamlReader(strict=True, aliases=False).load(text))
    except ProfileError as err:
        if err.key in _YAML_ERRORS:
            details = {"line": err.line, "entry": err.cause, "limit": LARGEST_KB}
            raise BackupError(_YAML_ERRORS[err.key], **details) from None
        as_yaml = _syntax_error(err.line or 1, err.cause)
        raise (as_json if text.lstrip().startswith("{") else as_yaml) from None


def _without_template(text: str) -> str:
    """Return the value in a `{% set %}` template, unevaluated, keeping line numbers."""
    if (start := _TEMPLATE_START.match(text)) and (end := _TEMPLATE_END.search(text)):
        return "\n" * start[0].count("\n") + text[start.end() : end.start()]
    return text


def _syntax_error(line: int, problem: str | None) -> BackupError:
    return BackupError("backup_syntax", line=line, problem=quote(problem))


def _as_written(data: object) -> object:
    """Return YAML's values as text, since only a setting's rule knows their type."""
    if isinstance(data, dict):
        return _Pairs((key, _as_written(value)) for key, value in data.items())
    if isinstance(data, list):
        return [_as_written(item) for item in data]
    if isinstance(data, bool):
        return str(data).lower()
    return None if data is None else str(data)


class _Normaliser:
    """Copies parsed content as plain JSON types, and refuses it past the size limit."""

    def __init__(self) -> None:
        self._size = 0

    def normalise(self, content: object, depth: int) -> object:
        if not isinstance(content, Mapping | list | tuple):
            return self._scalar(content)
        if depth >= DEEPEST:
            raise BackupError("backup_too_deep")
        self._count(2)
        if isinstance(content, Mapping):
            return self._mapping(content.items(), depth + 1)
        if isinstance(content, _Pairs):
            return self._mapping(content, depth + 1)
        return [self.normalise(item, depth + 1) for item in content]

    def _mapping(
        self, pairs: Iterable[tuple[object, object]], depth: int
    ) -> dict[str, object]:
        mapping: dict[str, object] = {}
        for written, value in pairs:
            key = str(self.normalise(written, depth)).strip().lower()
            if key in mapping:
                raise BackupError("backup_duplicate", entry=quote(key))
            mapping[key] = self.normalise(value, depth)
        return mapping

    def _scalar(self, value: object) -> object:
        if isinstance(value, int) and value.bit_length() > _LONGEST_INTEGER_BITS:
            raise BackupError("backup_number_too_long")
        self._count(len(str(value)[: LARGEST + 1].encode(errors="replace")) + 1)
        if isinstance(value, str):
            self._count(2)
        return value

    def _count(self, size: int) -> None:
        self._size += size
        if self._size > LARGEST:
            raise BackupError("backup_too_large", limit=LARGEST_KB)
