"""The entities that Home Assistant shows for each model."""

from collections.abc import Callable, Iterable
from typing import Any

from ..driver.base import Driver
from ..profiles import ProfileDriver
from . import mcd, mck107, mk22, om121, profile, uc3n
from .descriptions import Description

_DESCRIBERS: dict[type[Driver], Callable[[Any], Iterable[Description]]] = {
    om121.Om121: om121.describe,
    mck107.Mck107: mck107.describe,
    uc3n.Uc3n: uc3n.describe,
    mcd.Mcd: mcd.describe,
    mk22.Mk22: mk22.describe,
    ProfileDriver: profile.describe,
}


def describe_entities(driver: Driver) -> Iterable[Description]:
    """Return a device's entity descriptions, for what its driver has read so far."""
    kind = next(kind for kind in _DESCRIBERS if isinstance(driver, kind))
    return _DESCRIBERS[kind](driver)
