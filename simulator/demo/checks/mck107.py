"""Check the MCK-107: a pump starts, and stops for the switch and a dry well."""

from simulator.demo.controls import DRY_WELL
from simulator.demo.plant import Unit
from simulator.demo.session import Demo
from simulator.mck107 import Mck107
from simulator.mck107.tables import RESET_TIME

from .expect import expect_state, passed, toggle


async def check_mck107(demo: Demo, unit: Unit) -> None:
    """Empty the tank, and hold the pumps off in both ways."""
    controller, client = unit.device, demo.client
    assert isinstance(controller, Mck107)
    entity_ids = demo.devices[unit.name].entity_ids
    flow, pump_rate = controller.flow, controller.pump_rate

    controller.hold(10)
    await expect_state(client, entity_ids["tank_level"], "low")
    await expect_state(client, entity_ids["fault"], "off")
    pump = entity_ids[f"pump_{controller.pumps.index(True) + 1}_running"]
    await expect_state(client, pump, "on")
    passed(f"{unit.name}: a pump runs when the tank is low")

    for state in ("off", "on"):
        await client.call_action(
            f"switch.turn_{state}", entity_id=entity_ids["pumping"]
        )
        await expect_state(client, entity_ids["pumping"], state)
        await expect_state(client, pump, state)
    passed(f"{unit.name}: the pumping switch stops and releases it")

    controller.settings[RESET_TIME] = 0  # Or it waits a minute after a dry run.
    for dry, running in (("on", "off"), ("off", "on")):
        await toggle(client, DRY_WELL, dry)
        await expect_state(client, entity_ids["dry_run"], dry)
        await expect_state(client, pump, running)
    passed(f"{unit.name}: the dry well control stops it until the water is back")
    controller.flow, controller.pump_rate = flow, pump_rate
