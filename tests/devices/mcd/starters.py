"""Starters for the tests."""

from simulator.device import NoReply, Refusal
from simulator.mcd import Mcd

START, STOP, RESET, QUICK_STOP, FORCE_TRIP = ((1, code) for code in range(1, 6))


class Flaky(Mcd):
    """Treats writes as told: "drop" the reply, "ignore" the write, "deaf" or a code.

    Reads of an address in `answers` give that word, or raise that exception.
    """

    fate = None

    def __init__(self, **options):
        super().__init__(**options)
        self.hold(41, 62)
        self.answers = {}
        self.after_write = lambda: None

    def read_holding_registers(self, address, count):
        if isinstance(answer := self.answers.get(address), Exception):
            raise answer
        if answer is not None:
            return [answer]
        return super().read_holding_registers(address, count)

    def write_register(self, address, value):
        if isinstance(self.fate, int):
            raise Refusal(self.fate)
        if self.fate not in ("ignore", "deaf"):
            super().write_register(address, value)
        self.after_write()
        if self.fate in ("drop", "deaf"):
            raise NoReply
