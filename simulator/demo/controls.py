"""Toggle helpers in Home Assistant, and what each does to the simulator."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from simulator.mcd import Mcd
from simulator.mck107 import Mck107
from simulator.wire import Wire

from .client import Client
from .house import OVEN, SHEDDABLE, House
from .plant import device_of

DRY_WELL, MOTOR_TRIP, PULLED_CABLE = "Dry well", "Motor trip", "Pulled cable"
PHASE_IMBALANCE = 4


class Control(NamedTuple):
    """A toggle; applying the same position twice does no harm."""

    name: str
    icon: str
    apply: Callable[[bool], None]
    starts_on: bool = False


def helper_id(name: str) -> str:
    """Return the entity id that Home Assistant gives the toggle of this name."""
    return f"input_boolean.{name.lower().replace(' ', '_')}"


def build_controls(house: House, wire: Wire) -> list[Control]:
    """Return the house's loads and the four kinds of trouble."""
    well, starter = device_of(wire.devices, Mck107), device_of(wire.devices, Mcd)

    def dry_well(on: bool) -> None:
        well.well_dry = on

    def trip_motor(on: bool) -> None:
        if on:
            starter.trip(PHASE_IMBALANCE, lasting=True)
        else:
            starter.clear_cause()

    def pull_cable(on: bool) -> None:
        wire.cable_pulled = on

    return [
        *(
            Control(each.name, each.icon, partial(house.switch, each), each is not OVEN)
            for each in (*SHEDDABLE, OVEN)
        ),
        Control(DRY_WELL, "mdi:water-off", dry_well),
        Control(MOTOR_TRIP, "mdi:engine-off", trip_motor),
        Control(PULLED_CABLE, "mdi:ethernet-cable-off", pull_cable),
    ]


async def create_helpers(client: Client, controls: list[Control]) -> None:
    """Create the toggles, with no `initial`, so that they last through a restart."""
    for control in controls:
        await client.command(
            "input_boolean/create", name=control.name, icon=control.icon
        )
    running = [helper_id(each.name) for each in controls if each.starts_on]
    await client.call_action("input_boolean.turn_on", entity_id=running)
