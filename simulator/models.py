"""The models that can be simulated."""

from .device import SimulatedDevice
from .mcd import Mcd
from .mck107 import Mck107
from .mk22 import Mk22
from .om121 import Om121
from .uc3n import Uc3n

MODELS: dict[str, type[SimulatedDevice]] = {
    "om121": Om121,
    "mck107": Mck107,
    "uc3n": Uc3n,
    "mcd": Mcd,
    "mk22": Mk22,
}
