"""Check the OM-121: its readings, a trip and a reclose."""

from simulator.demo.plant import Unit
from simulator.demo.session import Demo
from simulator.demo.waiting import wait_until
from simulator.om121 import Om121
from simulator.om121_tables import POWER_LIMIT

from .expect import expect_state, passed

WATTS, VOLTS, HERTZ, POWER_FACTOR = 2500, 212.5, 49.37, 0.8


async def check_om121(demo: Demo, unit: Unit) -> None:
    """Change the mains and see it shown; change a setting and see it obeyed."""
    meter, client = unit.device, demo.client
    assert isinstance(meter, Om121)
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

    meter.load, meter.voltage, meter.frequency = WATTS, VOLTS, HERTZ
    meter.power_factor = POWER_FACTOR
    await expect("active_power", WATTS)
    await expect("voltage", VOLTS, 0.01)
    await expect("current", WATTS / POWER_FACTOR / VOLTS, 0.05)
    await expect("frequency", HERTZ, 0.001)
    await expect("active_energy", meter.active_energy, 0.25)  # It goes on counting.
    passed(f"{unit.name}: five readings follow the simulator")

    await set_threshold(WATTS // 2)
    await wait_until(lambda: not meter.relay_closed, "the meter to trip")
    await expect("status", "tripped")
    await expect("relay", "off")
    await expect("active_power", 0)
    passed(f"{unit.name}: trips when the power threshold is lowered")

    await set_threshold(usual_threshold)
    await wait_until(lambda: meter.relay_closed, "the meter to reclose")
    await expect("status", "normal")
    await expect("relay", "on")
    await expect("active_power", WATTS)
    passed(f"{unit.name}: recloses when it is raised again")
