"""An OM-121 whose registers can be made to read wrong."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import override

from .om121 import Om121

ENERGY_REGISTERS = (22, 23)
LIVE_REGISTERS = range(5, 28)


class StuckMeter(Om121):
    """Goes on metering, but answers with the words in `stuck`."""

    stuck: Mapping[int, int] = MappingProxyType({})

    @override
    def read_holding_registers(self, address: int, count: int) -> Sequence[int]:
        """Lay the stuck words over the true ones."""
        words = super().read_holding_registers(address, count)
        return [self.stuck.get(at, word) for at, word in enumerate(words, address)]
