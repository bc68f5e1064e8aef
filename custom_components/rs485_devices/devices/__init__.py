"""The supported models: what each one's registers mean and how it is commanded."""

from typing import Any

from ..driver.base import Driver
from ..driver.model import Model
from . import mcd, mck107, mk22, om121, uc3n

# The built-in models, by the name that a device's config subentry stores.
MODELS: dict[str, Model[Any]] = {
    "om121": om121.MODEL,
    "mck107": mck107.MODEL,
    "uc3n": uc3n.MODEL,
    "mcd": mcd.MODEL,
    "mk22": mk22.MODEL,
}
DRIVERS: dict[str, type[Driver]] = {
    name: model.driver for name, model in MODELS.items()
}
