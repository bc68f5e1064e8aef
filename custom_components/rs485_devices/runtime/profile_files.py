"""Reads and writes profile files. Every function here does blocking I/O."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import count
import os
from pathlib import Path
from typing import Any

from homeassistant.util import slugify

from .. import profiles as profile_package
from ..driver.model import Model
from ..entities.profile_checks import check_entity
from ..profiles import model_for
from ..profiles.model import Profile
from ..profiles.parsing import load_profile
from ..profiles.profile_errors import Note, ProfileError
from ..profiles.yaml_text import LARGEST

# What a subentry's `model` begins with. The built-in models' names have no colon.
BUNDLED, CUSTOM = "profile:", "custom:"
BUNDLED_FOLDER = Path(profile_package.__file__).with_name("bundled")
SUFFIXES = (".yaml", ".yml")
LONGEST_STEM = 60


@dataclass(frozen=True, slots=True)
class ProfileFile:
    """A profile file as last read, with its model or the error that prevents one."""

    path: Path
    content: bytes | None
    profile: Profile | None = None
    model: Model[Any] | None = None
    error: ProfileError | None = None

    @property
    def notes(self) -> tuple[Note, ...]:
        """The warnings about what was guessed or ignored in the file."""
        return self.profile.notes if self.profile else ()


def read_profiles(
    folder: Path, known: Mapping[str, ProfileFile]
) -> dict[str, ProfileFile]:
    """Return the bundled profiles and a folder's, by the name that a subentry stores.

    A file whose profile equals the one in `known` keeps the same model object.
    """
    return _read_bundled() | {
        name: _read(path, known.get(name)) for name, path in _files_in(folder, CUSTOM)
    }


def write_profile(folder: Path, title: str, text: str) -> str:
    """Save a new file named after a title, overwriting none, and return its name."""
    folder.mkdir(parents=True, exist_ok=True)
    base = slugify(title[:LONGEST_STEM])[:LONGEST_STEM] or "profile"
    taken = {path.stem.lower() for path in folder.iterdir()}
    stems = (f"{base}_{number}" if number > 1 else base for number in count(1))
    stem = next(each for each in stems if each not in taken)
    with (folder / f"{stem}.yaml").open("x", encoding="utf-8") as file:
        file.write(text)
    return f"{CUSTOM}{stem}"


@cache
def _read_bundled() -> dict[str, ProfileFile]:
    return {name: _read(path) for name, path in _files_in(BUNDLED_FOLDER, BUNDLED)}


def _files_in(folder: Path, prefix: str) -> Iterator[tuple[str, Path]]:
    """Yield each profile's model name and path. The name drops a `.yaml` suffix."""
    for path in sorted(folder.glob("[!.]*")):
        if path.suffix.lower() in SUFFIXES and path.is_file():
            yield f"{prefix}{_shown_name(path).removesuffix('.yaml')}", path


def _shown_name(path: Path) -> str:
    """Return a file's name, with any byte that is not UTF-8 spelt out in hex."""
    return os.fsencode(path.name).decode(errors="backslashreplace")


def _read(path: Path, known: ProfileFile | None = None) -> ProfileFile:
    if _shown_name(path) != path.name:
        return ProfileFile(path, None, error=ProfileError("profile_name_not_utf8"))
    try:
        with path.open("rb") as file:
            # Just enough for the parser to see that it is too long.
            content = file.read(LARGEST + 1)
    except OSError as err:
        error = ProfileError("profile_unreadable", cause=str(err.strerror))
        return ProfileFile(path, None, error=error)
    if known and known.content == content:
        return known
    try:
        is_bundled = path.parent == BUNDLED_FOLDER
        profile = replace(load_profile(content), is_bundled=is_bundled)
        for entity in profile.entities:
            check_entity(entity)
    except ProfileError as err:
        return ProfileFile(path, content, error=err)
    is_same = known is not None and known.profile == profile
    model = known.model if known and is_same else model_for(profile)
    return ProfileFile(path, content, profile, model)
