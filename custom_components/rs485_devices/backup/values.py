"""Converts a backup's value to its setting's type, and refuses an ambiguous one."""

import math
import re

from ..driver.settings import Choice, Flag, Rule, Span, Text, Value
from ..profiles.profile_errors import quote
from .parsing import BackupError

_BOOLEANS = {
    **dict.fromkeys(("true", "on", "yes"), True),
    **dict.fromkeys(("false", "off", "no"), False),
}
_NUMBER = re.compile(
    r"[-+]?(\d+([.,]\d*)?|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE
)
# Ambiguous: thousands or decimals; octal or decimal; min:sec or YAML's base 60.
_AMBIGUOUS_NUMBER = re.compile(r"[-+]?([1-9]\d{0,2},\d{3}|0\d+|\d+(:\d+)+(\.\d*)?)")
# No export pads its decimals, so the dot may be a European thousands separator.
_DOTTED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d\d0")
_LONGEST_NUMBER = 64


class _AmbiguousError(ValueError):
    """A value can be read in two ways."""


def read_value(key: str, rule: Rule, written: object) -> Value:
    """Return a value as the device would hold it, or raise BackupError."""
    details = {"setting": key, "value": quote(written)}
    try:
        match rule:
            case Span():
                return _number(rule, written)
            case Choice():
                return _option(rule, written)
            case Flag():
                return rule((_BOOLEANS | {"0": False, "1": True}).get(_word(written)))
            case Text():
                return _text(rule, written)
    except _AmbiguousError:
        raise BackupError("backup_ambiguous", **details) from None
    except ValueError:
        raise BackupError(
            "backup_invalid_value", **details, allowed=_allowed(rule)
        ) from None


def _allowed(rule: Rule) -> str:
    if isinstance(rule, Span):
        return f"{rule} {rule.unit or ''}".strip() + f" (Δ {rule.step})"
    return str(rule)


def _word(written: object) -> str:
    if isinstance(written, float) and written.is_integer():
        written = int(written)
    return re.sub(r"[ -]", "_", str(written).strip().lower())


def _number(rule: Span, written: object) -> float:
    if isinstance(written, bool):
        raise _AmbiguousError
    number = _read_number(rule, written) if isinstance(written, str) else written
    stored = rule(number)
    assert isinstance(number, int | float)
    # Rounding would hide a value that was meant in another unit.
    if not math.isclose(stored, number, rel_tol=2e-7, abs_tol=1e-9):
        raise ValueError(written)
    return stored


def _read_number(rule: Span, written: str) -> float:
    text = written.strip().removesuffix(rule.unit or "").strip()
    text = text.replace("\N{MINUS SIGN}", "-")
    if len(text) > _LONGEST_NUMBER:
        raise ValueError(written)
    if _AMBIGUOUS_NUMBER.fullmatch(text) or (
        _DOTTED_THOUSANDS.fullmatch(text)
        and rule.minimum <= float(text) * 1000 <= rule.maximum
    ):
        raise _AmbiguousError
    if not _NUMBER.fullmatch(text):
        raise ValueError(written)
    return float(text.replace(",", "."))


def _option(rule: Choice, written: object) -> str:
    options = {_word(option): option for option in rule.options}
    word = _word(written)
    # YAML makes a boolean of a bare "off", and other tools then write "false".
    if word not in options and word in _BOOLEANS:
        word = "on" if _BOOLEANS[word] else "off"
    return rule(options.get(word))


def _text(rule: Text, written: object) -> str:
    # Text that was parsed as a boolean or a float has lost its original spelling.
    if isinstance(written, bool | float):
        raise _AmbiguousError
    return rule(str(written) if isinstance(written, int) else written)
