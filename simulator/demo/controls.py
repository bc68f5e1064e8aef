"""Toggle helpers in Home Assistant, and what each does to the simulator."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from simulator.mcd import Mcd
from simulator.mck107 import Mck107
from simulator.wire import Wire

from .client import Client
from .house import CAR_AMPERES, CAR_CURRENT, CAR_SWITCH, OVEN, SHEDDABLE, House
from .plant import device_of

DRY_WELL, MOTOR_TRIP, PULLED_CABLE = "Dry well", "Motor trip", "Pulled cable"
PHASE_IMBALANCE = 4


class Control(NamedTuple):
    """A toggle or a number; applying the same position twice does no harm."""

    name: str
    icon: str
    apply: Callable[[Any], None]
    starts_on: bool = False


def helper_id(name: str) -> str:
    """Return the entity id that Home Assistant gives the helper of this name."""
    domain = "input_number" if name == CAR_CURRENT else "input_boolean"
    return f"{domain}.{name.lower().replace(' ', '_')}"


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
        Control(CAR_SWITCH, "mdi:ev-station", partial(house.charge, CAR_SWITCH)),
        Control(CAR_CURRENT, "mdi:current-ac", partial(house.charge, CAR_CURRENT)),
        Control(DRY_WELL, "mdi:water-off", dry_well),
        Control(MOTOR_TRIP, "mdi:engine-off", trip_motor),
        Control(PULLED_CABLE, "mdi:ethernet-cable-off", pull_cable),
    ]


async def create_helpers(client: Client, controls: list[Control]) -> None:
    """Create the toggles, with no `initial`, so that they last through a restart."""
    least, most = CAR_AMPERES
    amperes = {"min": least, "max": most, "unit_of_measurement": "A"}
    for control in controls:
        domain = helper_id(control.name).partition(".")[0]
        more: dict[str, Any] = amperes if control.name == CAR_CURRENT else {}
        await client.command(
            f"{domain}/create", name=control.name, icon=control.icon, **more
        )
    await client.call_action(
        "input_number.set_value",
        entity_id=helper_id(CAR_CURRENT),
        value=most,
    )
    running = [helper_id(each.name) for each in controls if each.starts_on]
    await client.call_action("input_boolean.turn_on", entity_id=running)
