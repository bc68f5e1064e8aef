"""What a visitor gets on top of the bare plant: loads, controls and a dashboard."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace

from simulator.om121 import Om121

from .controls import build_controls, create_helpers, helper_id
from .dashboard import install_dashboard
from .follower import follow
from .house import CAR_CURRENT, CAR_LAG, CAR_SWITCH, SHEDDABLE, WATTS_AN_AMPERE, House
from .panels import fill_energy_panel
from .plant import METER, build_plant, build_profile_units, device_of
from .provisioning import add_shedding, find_device, install_blueprints
from .session import Demo, run_demo

TOKEN_DAYS = 3650
LAST_CHANNELS = ("channel_3_value", "channel_4_value")
# Short times, so that a visitor sees the loads return.
SHEDDING = {
    "loads": [
        {
            "entity_id": helper_id(CAR_CURRENT),
            "switch": helper_id(CAR_SWITCH),
            "watts_per_unit": WATTS_AN_AMPERE,
            "reaction_time": 1.5 * CAR_LAG,
        },
        *({"entity_id": helper_id(e.name), "power": e.watts} for e in SHEDDABLE),
    ],
    "margin": 200,
    "min_on_time": 5,
    "min_off_time": 10,
}


@dataclass(frozen=True)
class Showcase(Demo):
    """The demo as `scripts/demo` runs it."""

    house: House
    token: str
    """Signs in again after a restart."""


@asynccontextmanager
async def run_showcase(port: int = 0) -> AsyncIterator[Showcase]:
    """Run the whole plant, with the controls acting on it."""
    plant = build_plant() + build_profile_units()
    house = House(device_of((unit.device for unit in plant), Om121))
    tasks = [asyncio.create_task(house.run())]
    token = ""

    async def furnish(demo: Demo) -> None:
        nonlocal token
        client, home_assistant = demo.client, demo.home_assistant
        controls = build_controls(house, demo.wire)
        await create_helpers(client, controls)
        await add_shedding(client, demo.entry_id, SHEDDING)
        token = await client.command(
            "auth/long_lived_access_token", client_name="Simulator", lifespan=TOKEN_DAYS
        )
        tasks.append(asyncio.create_task(follow(home_assistant.url, token, controls)))
        await install_blueprints(client, demo.entry_id)

    try:
        async with run_demo(plant, port, furnish) as demo:
            # The dashboard is stored as it is, and a channel appears once it is read.
            turbine = next(unit for unit in plant if unit.model == "mk22")
            await find_device(
                demo.client, demo.entry_id, replace(turbine, keys=LAST_CHANNELS)
            )
            await install_dashboard(demo.client, demo.devices[METER])
            await fill_energy_panel(demo.client, demo.devices[METER])
            yield Showcase(**vars(demo), house=house, token=token)
    finally:
        for task in tasks:
            if not task.cancel():
                task.result()  # They run for ever, so this one has failed.
