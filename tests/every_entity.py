"""Simulated devices that between them show every entity of each model."""

from simulator.mcd import Mcd
from simulator.mck107 import Mck107
from simulator.mk22 import Mk22
from simulator.om121 import Om121
from simulator.uc3n import Uc3n

from .rig import model_of


def variants():
    """Return the devices; the first of each model is the one that the docs describe."""
    with_alarm_relay = Mck107(3)
    with_alarm_relay.write_register(153, 0)
    counting = Uc3n(5)
    for mode in (0x110, 0x120):
        counting.write_register(mode, ord("C"))
    with_pin_and_angle = Mk22(9)
    with_pin_and_angle.ram.put_words(0x0B02, 2)
    with_pin_and_angle.ram.put_words(0x0D02, 3)
    with_pin_and_angle.ram.put_text(0x0D0C, "", 8)
    return [
        Om121(1),
        Mck107(2),
        with_alarm_relay,
        Uc3n(4),
        counting,
        Mcd(6),
        Mcd(7, model=3000),
        Mk22(8),
        with_pin_and_angle,
        Mk22(10, version=1.40),
    ]


async def entities_by_model(rig):
    """Return, for each model, the registry entries of each variant by key."""
    devices, found = variants(), {}
    await rig.start(*devices, baudrate=38400, settle=30)
    for device in devices:
        found.setdefault(model_of(device), []).append(rig.entities(device))
    return found
