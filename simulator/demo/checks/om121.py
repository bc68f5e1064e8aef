"""Check the OM-121: its readings, load shedding, a trip and a reclose."""

from simulator.demo.controls import helper_id
from simulator.demo.house import CAR_CURRENT, CAR_SWITCH, OVEN, SHEDDABLE, Mains
from simulator.demo.plant import Unit
from simulator.demo.showcase import Showcase
from simulator.demo.waiting import DemoError, wait_until
from simulator.om121_tables import POWER_LIMIT

from .expect import expect_state, passed, toggle

BASE_WATTS, VOLTS, HERTZ, POWER_FACTOR = 2550, 212.5, 49.37, 0.8
WATTS = BASE_WATTS + sum(each.watts for each in SHEDDABLE)
SHED_LOADS = "sensor.mains_meter_load_shedding_shed_loads"


async def check_om121(demo: Showcase, unit: Unit) -> None:
    """Change the mains and see it shown; change a setting and see it obeyed."""
    meter, client = demo.house.meter, demo.client
    entity_ids = demo.devices[unit.name].entity_ids

    async def expect(key: str, value: str | float, tolerance: float = 0) -> None:
        await expect_state(client, entity_ids[key], value, tolerance)

    async def set_threshold(watts: int) -> None:
        await client.call_action(
            "number.set_value", entity_id=entity_ids["power_threshold"], value=watts
        )
        await wait_until(
            lambda: meter.ram[POWER_LIMIT] == watts, f"the meter to hold {watts} W"
        )
        await expect("power_threshold", watts)

    usual_threshold = meter.ram[POWER_LIMIT]
    await expect("power_threshold", usual_threshold)
    await expect("status", "normal")

    demo.house.held = Mains(BASE_WATTS, VOLTS, HERTZ)
    meter.power_factor = POWER_FACTOR
    await expect("active_power", WATTS)
    await expect("voltage", VOLTS, 0.01)
    await expect("current", WATTS / POWER_FACTOR / VOLTS, 0.05)
    await expect("frequency", HERTZ, 0.001)
    await expect("active_energy", meter.active_energy, 0.25)  # It goes on counting.
    passed(f"{unit.name}: five readings follow the simulator")

    await _check_shedding(demo, unit)
    await _check_charger(demo, unit)

    await set_threshold(WATTS // 2)
    await wait_until(lambda: not meter.relay_closed, "the meter to trip")
    await expect("status", "tripped")
    await expect("relay", "off")
    await expect("active_power", 0)
    passed(f"{unit.name}: trips when the power threshold is lowered beyond shedding")

    await set_threshold(usual_threshold)
    await wait_until(lambda: meter.relay_closed, "the meter to reclose")
    await expect("status", "normal")
    await expect("relay", "on")
    await expect("active_power", BASE_WATTS)
    passed(f"{unit.name}: recloses when it is raised again")


async def _check_shedding(demo: Showcase, unit: Unit) -> None:
    """Pass the limit by what the two least important loads draw, nearly."""
    client, power = demo.client, demo.devices[unit.name].entity_ids["active_power"]
    *first_to_go, kept = SHEDDABLE

    await toggle(client, OVEN.name, "on")
    for load in first_to_go:
        await expect_state(client, helper_id(load.name), "off")
    await expect_state(client, SHED_LOADS, len(first_to_go))
    await expect_state(client, power, BASE_WATTS + kept.watts + OVEN.watts)
    passed(f"{unit.name}: the overload control sheds two loads, and spares the third")

    await toggle(client, OVEN.name, "off")
    await expect_state(client, SHED_LOADS, 0)
    await expect_state(client, power, WATTS)
    if demo.house.meter.trips:
        raise DemoError("The meter tripped in spite of load shedding.")
    passed(f"{unit.name}: they return afterwards, and the meter never tripped")


async def _check_charger(demo: Showcase, unit: Unit) -> None:
    """Start the car at 16 A, in a house that has room for 6 A."""
    client, power = demo.client, demo.devices[unit.name].entity_ids["active_power"]
    await toggle(client, CAR_SWITCH, "on")
    await expect_state(client, helper_id(CAR_CURRENT), 6)
    await expect_state(client, power, WATTS + 6 * 230)
    await expect_state(client, SHED_LOADS, 1)
    await toggle(client, CAR_SWITCH, "off")
    await expect_state(client, power, WATTS)
    if demo.house.meter.trips:
        raise DemoError("The meter tripped in spite of load shedding.")
    passed(f"{unit.name}: the car is turned down to the current that fits")
