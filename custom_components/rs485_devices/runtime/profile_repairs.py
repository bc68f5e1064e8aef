"""Raises a repair for each profile that is missing, broken or read with a guess."""

from collections.abc import Mapping, Sequence

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.translation import async_get_cached_translations

from ..const import DOMAIN
from ..devices.profile.profile_errors import Note, ProfileError, quote
from ..entities.markdown import Markdown
from ..entities.repairs import async_raise_repair, async_withdraw_repair
from .profile_files import SUFFIXES, ProfileFile

_MISSING, _BROKEN, _NOTED = "profile_missing", "profile_broken", "profile_notes"
_KINDS = (_MISSING, _BROKEN, _NOTED)
_NONE = "\N{EM DASH}"


@callback
def async_report_profiles(
    hass: HomeAssistant,
    files: Mapping[str, ProfileFile | None],
    devices: Mapping[str, Sequence[str]],
) -> None:
    """Show a repair for just these profiles, naming the devices that use each."""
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
