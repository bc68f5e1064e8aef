"""Check the MCD: its readings, a trip, a reset and a start."""

from simulator.demo.controls import MOTOR_TRIP
from simulator.demo.plant import Unit
from simulator.demo.session import Demo
from simulator.demo.waiting import wait_until
from simulator.mcd import Mcd, State

from .expect import expect_state, passed, toggle

AMPERES = 23


async def check_mcd(demo: Demo, unit: Unit) -> None:
    """Change the load and see it shown; trip the starter and start it again."""
    starter, client = unit.device, demo.client
    assert isinstance(starter, Mcd)
    entity_ids = demo.devices[unit.name].entity_ids

    async def expect(key: str, value: str | float) -> None:
        await expect_state(client, entity_ids[key], value)

    await expect("state", "running")
    starter.load = AMPERES
    await expect("motor_current", AMPERES)
    starter.load = None
    passed(f"{unit.name}: the current follows the simulator")

    await toggle(client, MOTOR_TRIP, "on")
    await expect("trip_reason", "phase_imbalance")
    await expect("motor", "off")
    await toggle(client, MOTOR_TRIP, "off")
    await client.call_action("button.press", entity_id=entity_ids["reset_trip"])
    await expect("state", "ready")
    passed(f"{unit.name}: the motor trip control trips it, and it resets")

    await client.call_action("switch.turn_on", entity_id=entity_ids["motor"])
    await wait_until(lambda: starter.state is State.RUNNING, "the motor to run")
    await expect("motor", "on")
    passed(f"{unit.name}: starts the motor")
