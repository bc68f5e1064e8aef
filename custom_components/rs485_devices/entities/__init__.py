"""The supported models, each with its driver and its entities."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..devices.driver import Driver
from . import om121
from .descriptions import Description


class Model(NamedTuple):
    """A driver, and what Home Assistant shows of it."""

    driver: type[Driver]
    describe: Callable[[Any], Iterable[Description]]


MODELS = {
    "om121": Model(om121.Om121, om121.describe),
}
