"""Time from an overload to the turn-off call, on the five-device bus in real time."""

import argparse
import asyncio
import random
from statistics import median, quantiles
import sys
import time

from homeassistant.const import EVENT_CALL_SERVICE
from homeassistant.core import Event, callback

from simulator.demo.plant import build_plant
from simulator.om121 import Om121
from simulator.om121_tables import POWER_LIMIT

from .in_process import add_loads, run_bus, run_core

LIMIT, USUAL, OVERLOAD = 4000, 2000, 5000
REQUIRED = 0.5


async def measure(overloads: int) -> list[float]:
    """Return the seconds that each overload took to be answered."""
    plant, chance, delays = build_plant(), random.Random(0), []
    meter = plant[0].device
    assert isinstance(meter, Om121)
    meter.ram[POWER_LIMIT], meter.load = LIMIT, USUAL
    turned_off = asyncio.Event()

    @callback
    def on_call(event: Event) -> None:
        if event.data["service"] == "turn_off":
            turned_off.set()

    async with run_core() as hass:
        (heater,) = await add_loads(hass, ["heater"], lambda: None)
        hass.bus.async_listen(EVENT_CALL_SERVICE, on_call)
        async with run_bus(hass, plant, {heater: OVERLOAD - USUAL}):
            await asyncio.sleep(15)
            for _ in range(overloads):
                await asyncio.sleep(chance.uniform(0.5, 1.5))
                turned_off.clear()
                meter.load, started = OVERLOAD, time.monotonic()
                await asyncio.wait_for(turned_off.wait(), 10)
                delays.append(time.monotonic() - started)
                meter.load = USUAL
                await asyncio.sleep(0.4)
                # Taking the load over and back spares us its minimum off time.
                for action in ("turn_off", "turn_on"):
                    await hass.services.async_call(
                        "input_boolean", action, {"entity_id": heater}, blocking=True
                    )
    return delays


def main() -> int:
    """Print the delays, and fail if the 95th percentile is too long."""
    parser = argparse.ArgumentParser(
        prog="scripts/benchmark shedding_latency", description=__doc__
    )
    parser.add_argument("--overloads", type=int, default=100, help="default: 100")
    if (overloads := parser.parse_args().overloads) < 2:
        parser.error("at least 2 overloads are needed")
    delays = asyncio.run(measure(overloads))
    slow = quantiles(delays, n=20, method="inclusive")[-1]
    print(
        f"{overloads} overloads: median {median(delays):.2f} s,"
        f" 95th percentile {slow:.2f} s, longest {max(delays):.2f} s"
    )
    return 0 if slow < REQUIRED else 1


if __name__ == "__main__":
    sys.exit(main())
