"""The models that can be simulated."""

from .device import SimulatedDevice
from .om121 import Om121

MODELS: dict[str, type[SimulatedDevice]] = {
    "om121": Om121,
}
