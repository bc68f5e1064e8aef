"""A UC-3N that holds still, and whose writes can be made to fail."""

import pytest

from simulator.uc3n import Uc3n


class Station(Uc3n):
    """Each entry of `mishaps` is for one write: None, or (is stored, what to raise)."""

    def __init__(self, **options):
        super().__init__(**options)
        self.frozen = True
        self.mishaps, self.pauses, self.forced = [], [], {}

    def read_holding_registers(self, address, count):
        if address in self.forced:
            return [self.forced[address]]
        return super().read_holding_registers(address, count)

    def write_register(self, address, value):
        self._attempt(super().write_register, address, value)
        self.pauses.append(self.channels[0].pause)

    def write_coil(self, address, on):
        self._attempt(super().write_coil, address, on)

    def _attempt(self, write, *request):
        is_stored, error = (self.mishaps and self.mishaps.pop(0)) or (True, None)
        if is_stored:
            write(*request)
        if error:
            raise error


@pytest.fixture
def station():
    return Station()
