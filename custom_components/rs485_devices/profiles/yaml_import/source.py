"""Loads pasted YAML, and resolves its includes and secrets in the config folder.

A tag is resolved only when its value is needed. So a whole `configuration.yaml` can be
pasted, and neither its other files nor the hub's host are ever read.
"""

from collections.abc import Iterator
from dataclasses import dataclass
import os
from pathlib import Path
from typing import Any, Self, override

from ..profile_errors import Note, ProfileError, quote
from ..yaml_source import (
    DEEPEST,
    Tagged,
    YamlList,
    YamlMapping,
    YamlReader,
    place_of,
    refuse_tag,
)
from ..yaml_text import LARGEST

MOST_FILES = 2000
"""The limit on file reads and folder searches in one import, counting repeats."""
SECRETS_FILE = "secrets.yaml"
_SUFFIXES = (".yaml", ".yml")


class Secret(str):
    """A `!secret` value that parses as the value, but prints as `!secret name`."""

    __slots__ = ("name", "value")
    name: str
    value: object

    def __new__(cls, name: str, value: object) -> Self:
        """Create a secret from its name in secrets.yaml and its typed YAML value."""
        secret = super().__new__(cls, value)
        secret.name, secret.value = name, value
        return secret

    @override
    def __str__(self) -> str:
        return f"!secret {self.name}"

    __repr__ = __str__


def revealed(data: Any) -> Any:
    """Return a copy of plain data with each secret's value in its place."""
    if isinstance(data, dict):
        return {key: revealed(value) for key, value in data.items()}
    if isinstance(data, list):
        return [revealed(item) for item in data]
    return data.value if isinstance(data, Secret) else data


@dataclass(frozen=True)
class _Unread:
    """An unresolved YAML tag, and the chain of included files that led to it."""

    tagged: Tagged
    files: tuple[Path, ...]

    def __str__(self) -> str:
        return f"{self.tagged.tag} {self.tagged.argument}"

    def error(self, key: str, allowed: object = "") -> ProfileError:
        return ProfileError(key, self.tagged.place, quote(self), allowed)


class Source:
    """The YAML loader for one import. Methods may block, and raise ProfileError."""

    def __init__(self, folder: Path | str) -> None:
        """Create a loader that reads no file outside `folder`."""
        self._folder = Path(folder).resolve()
        self._reader = YamlReader(lambda tagged: _Unread(tagged, self._files))
        self._files: tuple[Path, ...] = ()
        self._visits = 0
        self._secrets: dict[Path, dict[str, Secret]] = {}
        self.skipped: list[Note] = []
        """The YAML files in included folders that Home Assistant does not load."""

    @property
    def notes(self) -> list[Note]:
        """The warnings from the files read so far."""
        return self._reader.notes

    def load(self, text: bytes | str) -> Any:
        """Parse the pasted YAML, leaving nested tags unresolved."""
        return self.value(self._reader.load(text))

    def value(self, data: Any) -> Any:
        """Resolve a value if it is a tag. Nested tags stay unresolved."""
        while isinstance(data, _Unread):
            data = self._follow(data)
        return data

    def whole(self, data: Any, depth: int = 0) -> Any:
        """Return a copy of a value with all nested tags resolved too."""
        data = self.value(data)
        if not isinstance(data, YamlMapping | YamlList):
            return data
        if depth > DEEPEST:
            raise ProfileError("profile_too_deep", data.place, allowed=DEEPEST)
        copy = type(data)(data.place)
        copy.places = dict(data.places)
        if isinstance(copy, YamlMapping):
            copy.update({k: self.whole(v, depth + 1) for k, v in dict(data).items()})
        else:
            copy.extend(self.whole(item, depth + 1) for item in data)
        return copy

    def _follow(self, unread: _Unread) -> Any:
        tag, argument, _ = unread.tagged
        base = unread.files[-1].parent if unread.files else self._folder
        try:
            if tag == "!secret":
                return self._secret(unread, base)
            if tag == "!include":
                return self._include(unread, base / argument)
            if tag in ("!include_dir_list", "!include_dir_merge_list"):
                return self._folder_as_list(unread, base / argument)
            if tag in ("!include_dir_named", "!include_dir_merge_named"):
                return self._folder_as_mapping(unread, base / argument)
        except OSError, ValueError:
            raise unread.error("import_unreadable") from None
        return refuse_tag(unread.tagged)

    def _include(self, unread: _Unread, path: Path) -> Any:
        real = self._inside(unread, path)
        secrets = (self._folder / SECRETS_FILE).resolve()
        is_secret = SECRETS_FILE in (path.name, real.name) or real == secrets
        if is_secret or real.suffix.lower() not in _SUFFIXES:
            raise unread.error("import_outside")
        if real in unread.files:
            raise unread.error("import_circle")
        if len(unread.files) >= DEEPEST:
            raise unread.error("profile_too_deep", DEEPEST)
        self._files = (*unread.files, real)
        return self._reader.load(_read(real), real.relative_to(self._folder).as_posix())

    def _folder_as_list(self, unread: _Unread, folder: Path) -> YamlList:
        items = YamlList(unread.tagged.place)
        for _, data in self._included_from(unread, folder):
            is_merged = "merge" in unread.tagged.tag and isinstance(data, list)
            for index, item in enumerate(data if is_merged else [data]):
                items.places[len(items)] = place_of(data, index)
                items.append(item)
        return items

    def _folder_as_mapping(self, unread: _Unread, folder: Path) -> YamlMapping:
        mapping = YamlMapping(unread.tagged.place)
        for path, data in self._included_from(unread, folder):
            if "merge" not in unread.tagged.tag:
                mapping[path.stem] = data
            elif isinstance(data, YamlMapping):
                mapping.update(data)
                mapping.places.update(data.places)
        return mapping

    def _included_from(
        self, unread: _Unread, folder: Path
    ) -> Iterator[tuple[Path, Any]]:
        """Yield a folder's YAML files that are not empty, in Home Assistant's order."""
        if not (folder := self._inside(unread, folder)).is_dir():
            raise NotADirectoryError
        for parent, folders, names in folder.walk():
            self._inside(unread, parent)
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for name in sorted(names):
                if name.startswith(".") or name == SECRETS_FILE:
                    continue
                if name.endswith(".yaml"):
                    data = self.value(self._include(unread, parent / name))
                    if data is not None:
                        yield parent / name, data
                elif name.lower().endswith(_SUFFIXES):
                    file = quote((parent / name).relative_to(self._folder).as_posix())
                    place = unread.tagged.place
                    self.skipped.append(Note("import_left_file", place, file))

    def _secret(self, unread: _Unread, base: Path) -> Secret:
        """Find a secret in the file's folder, or a parent up to the config folder."""
        name = unread.tagged.argument
        for folder in (base, *base.parents):
            if not folder.is_relative_to(self._folder):
                break
            if folder not in self._secrets:
                self._secrets[folder] = self._secrets_in(unread, folder / SECRETS_FILE)
            if name in self._secrets[folder]:
                return self._secrets[folder][name]
        raise unread.error("import_no_secret")

    def _secrets_in(self, unread: _Unread, path: Path) -> dict[str, Secret]:
        if not path.exists():
            return {}
        content = _read(self._inside(unread, path))
        try:
            # Use a separate reader, since notes and errors would quote the secrets.
            secrets = YamlReader(lambda _: None).load(content)
        except ProfileError as err:
            raise unread.error("import_broken_secrets", err.line) from None
        return {
            str(name): Secret(str(name), value)
            for name, value in (secrets.items() if isinstance(secrets, dict) else ())
            if isinstance(value, str | int | float)
        }

    def _inside(self, unread: _Unread, path: Path) -> Path:
        """Resolve a path; raise if it is outside, or hidden like .storage."""
        self._visits += 1
        if self._visits > MOST_FILES:
            raise unread.error("import_too_many_files", MOST_FILES)
        real = Path(os.path.realpath(path))
        if not real.is_relative_to(self._folder) or any(
            part.startswith(".") for part in real.relative_to(self._folder).parts
        ):
            raise unread.error("import_outside")
        return real


def _read(path: Path) -> bytes:
    """Return a file, or just enough of it to be refused as too large."""
    if not path.is_file():
        raise FileNotFoundError
    with path.open("rb") as file:
        return file.read(LARGEST + 1)
