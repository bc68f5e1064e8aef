"""Simulated modules for the MK22's tests."""

from homeassistant.helpers import issue_registry as ir

from simulator.device import NoReply, Refusal
from simulator.mk22 import Mk22
from simulator.mk22.memory import ALARM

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


def fresh(unit_id=4, **options):
    """Return a module from the factory, with only its interface set up."""
    return Module(unit_id, commissioned=False, **options)


def watching_speed(route=4 | ALARM, **options):
    """Return a fresh module whose channel 1 has been set to trip above 3300 rpm."""
    module = fresh(**options)
    ram = module.ram
    ram.put_words(0x0A00, 1, 1)
    ram.put_reals(0x0A04, 0, 4000)
    ram.put_words(0x0A20, 1)
    ram.put_reals(0x0A28, 3300)
    ram.put_words(0x0E30, route)
    module.eeprom = {address: ram.word(address) for address in module.eeprom}
    module.channels[0].recalculate()
    return module


def driver_of(rig, device=None):
    return rig.entry.runtime_data.devices[rig.subentry_id(device)].driver


def repairs(rig):
    return {issue.translation_key for issue in ir.async_get(rig.hass).issues.values()}
