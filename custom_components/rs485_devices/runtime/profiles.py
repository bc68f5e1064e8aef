"""The library of built-in models and profiles, and repair issues for faulty ones."""

import asyncio
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
)
from homeassistant.const import CONF_MODEL
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.dispatcher import (
    async_dispatcher_connect,
    async_dispatcher_send,
)
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.translation import async_get_cached_translations

from ..const import DOMAIN, SUBENTRY_DEVICE
from ..devices import MODELS
from ..driver.model import Model
from ..entities.markdown import Markdown
from ..entities.repairs import async_raise_repair, async_withdraw_repair, shown_title
from ..profiles.profile_errors import Note, ProfileError, quote
from .profile_files import SUFFIXES, ProfileFile, read_profiles, write_profile

SIGNAL_MODELS_CHANGED = f"{DOMAIN}_models_changed"


_MISSING, _BROKEN, _NOTED = "profile_missing", "profile_broken", "profile_notes"
_KINDS = (_MISSING, _BROKEN, _NOTED)
_NONE = "\N{EM DASH}"


class Library:
    """All device models, built-in or from profiles, by the name a subentry stores."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Start with the built-in models only; no file is read yet."""
        self._hass = hass
        self.folder = Path(hass.config.path(DOMAIN, "profiles"))
        self.files: dict[str, ProfileFile] = {}
        self.models: dict[str, Model[Any]] = dict(MODELS)
        """The usable models. A missing or broken profile has none."""
        self._busy = asyncio.Lock()
        async_dispatcher_connect(
            hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_entry_changed
        )

    async def async_reload(self) -> None:
        """Read the files again; the devices whose profile has changed restart."""
        await self._async_read(keep=())

    async def async_find_new(self) -> None:
        """Read the files again, but leave the profiles of loaded buses as they are."""
        loaded = self._hass.config_entries.async_loaded_entries(DOMAIN)
        await self._async_read(keep=_devices_by_model(self._hass, loaded))

    async def async_save(self, title: str, text: str) -> str:
        """Save a profile in a new file, and return its name; may raise OSError.

        The title only suggests the file's name, and cannot choose a folder.
        """
        async with self._busy:
            name = await self._hass.async_add_executor_job(
                write_profile, self.folder, title, text
            )
        await self.async_find_new()
        return name

    async def _async_read(self, keep: Collection[str]) -> None:
        async with self._busy:
            files = await self._hass.async_add_executor_job(
                read_profiles, self.folder, self.files
            )
            self.files = files | {
                name: file
                for name, file in self.files.items()
                if name in keep and file.model
            }
            before = self.models
            self.models = MODELS | {
                name: file.model for name, file in self.files.items() if file.model
            }
        self._async_report()
        if self.models != before:
            async_dispatcher_send(self._hass, SIGNAL_MODELS_CHANGED)

    @callback
    def _async_entry_changed(self, _: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.domain == DOMAIN and self.files:
            self._async_report()

    @callback
    def _async_report(self) -> None:
        entries = self._hass.config_entries.async_entries(DOMAIN)
        in_use = _devices_by_model(self._hass, entries)
        unusable = (self.files.keys() | in_use) - self.models.keys()
        noted = {name for name, file in self.files.items() if file.notes}
        files = {name: self.files.get(name) for name in unusable | noted}
        async_report_profiles(self._hass, files, in_use)


def _devices_by_model(
    hass: HomeAssistant, entries: Iterable[ConfigEntry]
) -> dict[str, list[str]]:
    """Return the names of these buses' devices, for each model that they use."""
    names: dict[str, list[str]] = {}
    for entry in entries:
        for device in entry.get_subentries_of_type(SUBENTRY_DEVICE):
            name = shown_title(hass, entry, device)
            names.setdefault(device.data[CONF_MODEL], []).append(name)
    return names


@callback
@singleton(f"{DOMAIN}_library")
def async_get_library(hass: HomeAssistant) -> Library:
    """Return the model library, which all buses share."""
    return Library(hass)


@callback
def async_get_model(hass: HomeAssistant, name: str) -> Model[Any] | None:
    """Return the model of this name, unless its profile is missing or broken."""
    return async_get_library(hass).models.get(name)


@callback
def async_report_profiles(
    hass: HomeAssistant,
    files: Mapping[str, ProfileFile | None],
    devices: Mapping[str, Sequence[str]],
) -> None:
    """Raise repair issues for just these profiles, naming the devices that use each."""
    wanted = {f"profile_{name}": name for name in files}
    for (domain, issue_id), issue in list(ir.async_get(hass).issues.items()):
        is_ours = domain == DOMAIN and issue.translation_key in _KINDS
        if is_ours and issue_id not in wanted:
            async_withdraw_repair(hass, issue_id)
    for issue_id, name in wanted.items():
        file, titles = files[name], devices.get(name, ())
        placeholders = {
            "file": Markdown(quote(_file_name(name))),
            "devices": ", ".join(titles) or _NONE,
        }
        kind = _MISSING
        if file and file.error:
            kind, placeholders["cause"] = _BROKEN, Markdown(_explain(hass, file.error))
        elif file:
            notes = (f"- {_explain(hass, note)}" for note in file.notes)
            kind, placeholders["notes"] = _NOTED, Markdown("\n".join(notes))
        is_error = titles and kind != _NOTED
        severity = ir.IssueSeverity.ERROR if is_error else ir.IssueSeverity.WARNING
        async_raise_repair(hass, issue_id, kind, placeholders, severity=severity)


def _file_name(model: str) -> str:
    stem = model.partition(":")[2] or model
    return stem if stem.lower().endswith(SUFFIXES) else f"{stem}.yaml"


def _explain(hass: HomeAssistant, error: ProfileError | Note) -> str:
    """Return the line, the entity and the cause, in Home Assistant's language."""
    texts = async_get_cached_translations(
        hass, hass.config.language, "exceptions", DOMAIN
    )
    text = texts.get(f"component.{DOMAIN}.exceptions.{error.key}.message")
    return text.format_map(error.details) if text else str(error)
