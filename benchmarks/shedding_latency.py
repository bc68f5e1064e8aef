"""Time from an overload to the turn-off call, in real time.

The five-device bus is read by its OM-121, and then with an SDM630 added by that one's
power sensor, with a trip delay of 1 s.
"""

import argparse
import asyncio
import random
from statistics import median, quantiles
import sys
import time

from homeassistant.const import EVENT_CALL_SERVICE
from homeassistant.core import Event, callback

from simulator.demo.plant import build_plant, build_profile_units
from simulator.om121 import Om121
from simulator.om121_tables import POWER_LIMIT
from simulator.sdm630 import Sdm630

from .in_process import add_loads, run_bus, run_core

LIMIT, USUAL, OVERLOAD = 4000, 2000, 5000
REQUIRED = {"OM-121": 0.5, "SDM630": 1.0}
BY_SENSOR = {
    "power_sensor": "sensor.workshop_meter_power",
    "limit": LIMIT,
    "trip_delay": 1,
}


async def measure(overloads: int, model: str) -> list[float]:
    """Return the seconds that each overload took to be answered."""
    plant, chance, delays = build_plant(), random.Random(0), []
    meter = plant[0].device
    assert isinstance(meter, Om121)
    meter.ram[POWER_LIMIT], meter.load = LIMIT, USUAL
    turned_off, source = asyncio.Event(), None
    if model == "SDM630":
        plant, source = [*plant, build_profile_units()[0]], BY_SENSOR

    def draw(watts: float) -> None:
        if isinstance(last := plant[-1].device, Sdm630):
            last.load = (watts, 0, 0)
        else:
            meter.load = watts

    @callback
    def on_call(event: Event) -> None:
        if event.data["service"] == "turn_off":
            turned_off.set()

    async with run_core() as hass:
        (heater,) = await add_loads(hass, ["heater"], lambda: None)
        hass.bus.async_listen(EVENT_CALL_SERVICE, on_call)
        async with run_bus(hass, plant, {heater: OVERLOAD - USUAL}, source=source):
            await asyncio.sleep(15)
            for _ in range(overloads):
                await asyncio.sleep(chance.uniform(0.5, 1.5))
                turned_off.clear()
                draw(OVERLOAD)
                started = time.monotonic()
                await asyncio.wait_for(turned_off.wait(), 10)
                delays.append(time.monotonic() - started)
                draw(USUAL)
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
    passed = True
    for model, required in REQUIRED.items():
        delays = asyncio.run(measure(overloads, model))
        slow = quantiles(delays, n=20, method="inclusive")[-1]
        print(
            f"{model}, {overloads} overloads: median {median(delays):.2f} s,"
            f" 95th percentile {slow:.2f} s, longest {max(delays):.2f} s"
        )
        passed &= slow < required
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
