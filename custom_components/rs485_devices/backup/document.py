"""Builds a backup document, and validates one against a device."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches
import re
from typing import Any

from ..driver.base import Driver
from ..driver.restoring import Held, Restorer, Skip
from ..driver.settings import Rule, Span, Value
from ..profiles.profile_errors import quote
from .parsing import BackupError
from .values import read_value

FORMAT = "rs485_devices_backup"
VERSION = 1
_SECTIONS = ("settings", "units", "not_restorable")
_ENTRIES = ("format", "version", "model", "firmware", *_SECTIONS)


def compose(driver: Driver, held: Held) -> dict[str, Any]:
    """Return the backup of these values, ready to be an action's response.

    Values that could not be written back go into a section of their own.
    """
    rules = {key: driver.settings[key].rule for key in held}
    settings = {key: held[key] for key in held if _fits(rules[key], held[key])}
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "model": driver.model_name,
        "firmware": driver.identity.firmware,
        "settings": settings,
        "units": {key: unit for key in held if (unit := _unit(rules[key]))},
    }
    if others := {key: held[key] for key in held if key not in settings}:
        document["not_restorable"] = others
    return document


def interpret(
    restorer: Restorer[Driver], document: Mapping[str, Any]
) -> tuple[dict[str, Value], dict[str, Skip]]:
    """Check a parsed backup against a device, or raise BackupError.

    Return the values to restore, in the driver's order, and the settings to skip.
    """
    driver = restorer.driver
    _check_heading(driver, document)
    settings, units, unread = (_section(document, name) for name in _SECTIONS)
    known = {*driver.settings, *restorer.keys_of_other_variants()}
    _check_keys([*settings, *units, *unread], known)
    settings = restorer.adapt(settings)
    wanted = {}
    for key, setting in driver.settings.items():
        if key in settings:
            unit = _unit(setting.rule)
            if str(units.get(key, unit)).strip().lower() != str(unit).lower():
                found = quote(units[key])
                raise BackupError("backup_other_unit", setting=key, unit=found)
            wanted[key] = read_value(key, setting.rule, settings[key])
    skipped = {key: Skip.NOT_IN_BACKUP for key in unread if key not in settings}
    skipped |= {key: Skip.NOT_IN_DEVICE for key in settings if key not in wanted}
    return wanted, skipped


def _check_heading(driver: Driver, document: Mapping[str, Any]) -> None:
    version = re.fullmatch(r"\s*([1-9]\d{0,8})(\.0)?\s*", str(document.get("version")))
    if not version or _plain(document.get("format")) != _plain(FORMAT):
        raise BackupError("backup_not_a_backup")
    if int(version[1]) > VERSION:
        raise BackupError("backup_too_new", version=version[1], newest=VERSION)
    _check_keys(document, _ENTRIES)
    if not document.get("model") or "settings" not in document:
        raise BackupError("backup_not_a_backup")
    if _plain(document["model"]) != _plain(driver.model_name):
        found = quote(document["model"])
        raise BackupError("backup_other_model", found=found, model=driver.model_name)


def _check_keys(keys: Collection[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            entry = quote(key)
            if likely := get_close_matches(entry, known, n=1, cutoff=0.8):
                raise BackupError("backup_misspelt", entry=entry, likely=likely[0])
            raise BackupError("backup_unknown_entry", entry=entry)


def _section(document: Mapping[str, Any], name: str) -> Mapping[str, object]:
    section = document.get(name, {})
    if not isinstance(section, dict):
        raise BackupError("backup_bad_section", section=name)
    return section


def _plain(name: object) -> str:
    return re.sub(r"[\s_-]", "", str(name).lower())


def _unit(rule: Rule) -> str | None:
    return rule.unit if isinstance(rule, Span) else None


def _fits(rule: Rule, value: Value | None) -> bool:
    try:
        return rule(value) == value
    except ValueError:
        return False
