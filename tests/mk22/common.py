"""Simulated modules for the MK22's tests."""

from homeassistant.helpers import issue_registry as ir

from simulator.device import NoReply, Refusal
from simulator.mk22 import Mk22

PERMIT, BLOCK, RELEASE = (0xFF03, 0x3C), (0xFF02, 0x33), (0xFF02, 0xCC)


class Module(Mk22):
    """Holds still; `fates` has "drop", "deaf", "ignore" or a code, by address."""

    def __init__(self, unit_id=4, **options):
        super().__init__(unit_id, **options)
        self.still, self.fates = True, {}

    def write_register(self, address, value):
        self._write(super().write_register, address, value)

    def write_registers(self, address, values):
        self._write(super().write_registers, address, values)

    def _write(self, write, address, value):
        fate = self.fates.get(address)
        if isinstance(fate, int):
            raise Refusal(fate)
        if fate not in ("ignore", "deaf"):
            write(address, value)
        if fate in ("drop", "deaf"):
            raise NoReply


def repairs(rig):
    return {issue.translation_key for issue in ir.async_get(rig.hass).issues.values()}
