"""A device that is none of our models."""

from simulator.device import SimulatedDevice


class Stranger(SimulatedDevice):
    """Holds the same word in every register."""

    functions = frozenset({3})

    def __init__(self, unit_id, word):
        super().__init__(unit_id)
        self.word = word

    def read_holding_registers(self, address, count):
        return [self.word] * count
