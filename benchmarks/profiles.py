"""An SDM630's wire time against YAML Modbus, and the CPU for 200 and 2,000 entities."""

import argparse
import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine
from concurrent.futures import ProcessPoolExecutor
from contextlib import asynccontextmanager
import gc
from pathlib import Path
import sys
import time
from typing import Any, NamedTuple

from homeassistant.const import STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant
from homeassistant.setup import async_setup_component
import yaml

from custom_components.rs485_devices.bus import Line
from custom_components.rs485_devices.const import DOMAIN
from custom_components.rs485_devices.profiles.parsing import dump_profile
from simulator.clock import fast_clock
from simulator.demo.home_assistant import INTEGRATION
from simulator.demo.plant import Unit
from simulator.device import SimulatedDevice
from simulator.register_device import RegisterDevice
from simulator.sdm630 import Sdm630
from simulator.server import serve_tcp
from simulator.wire import Wire

from .in_process import run_bus, run_core
from .report import figure, print_hardware, print_table, verdict

SDM630 = INTEGRATION / "profiles/bundled/eastron_sdm630.yaml"
INTERVAL, ROUNDS = 30, 10
FEW, MANY = 200, 2000
LEAST_WIRE_RATIO = 3
# Ten times, and what CPU time varies by between two runs of the same thing.
MOST_CPU_RATIO = 12.5

type Json = dict[str, Any]


class Round(NamedTuple):
    """What reading every value once takes."""

    requests: int
    wire_time: float


class Cpu(NamedTuple):
    """Seconds of CPU in the event loop, the simulator's included."""

    set_up: float
    a_round: float


def whole_sdm630() -> Json:
    """Return the bundled profile with every sensor enabled, at one interval."""
    document = yaml.safe_load(SDM630.read_bytes())
    sensors = [
        {key: value for key, value in each.items() if key != "enabled"}
        | {"scan_interval": INTERVAL}
        for each in document["sensors"]
    ]
    return {**document, "sensors": sensors}


@asynccontextmanager
async def _run_profile(
    hass: HomeAssistant, profile: Json, device: SimulatedDevice
) -> AsyncIterator[Wire]:
    """Run one device on a bus of its own, from when all of its sensors have a value."""
    name = profile["model"]
    path = Path(hass.config.path(DOMAIN, "profiles", f"{name}.yaml"))

    def save() -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dump_profile(profile))

    await hass.async_add_executor_job(save)
    unit, wire = Unit(f"custom:{name}", name, device, keys=()), Wire([device])
    async with run_bus(hass, [unit], {}, wire=wire):
        await asyncio.sleep(INTERVAL / 2)
        _require_values(hass, f"sensor.{name.lower()}_", len(profile["sensors"]))
        yield wire


def _require_values(hass: HomeAssistant, prefix: str, count: int) -> None:
    shown = sum(
        state.entity_id.startswith(prefix)
        and not state.entity_id.endswith("_unit_address")
        and state.state != STATE_UNAVAILABLE
        for state in hass.states.async_all()
    )
    if shown != count:
        sys.exit(f"{shown} of {count} sensors have a value")


async def _next_round(wire: Wire) -> Round:
    """Watch for one interval; each request is followed by the least silence."""
    requests, busy_time = len(wire.log), wire.busy_time
    await asyncio.sleep(INTERVAL)
    requests = len(wire.log) - requests
    return Round(requests, wire.busy_time - busy_time + requests * Line().gap)


async def read_by_profile(profile: Json) -> Round:
    """Measure one round of this integration."""
    async with run_core() as hass:
        with fast_clock():
            async with _run_profile(hass, profile, Sdm630()) as wire:
                return await _next_round(wire)


async def read_by_yaml(profile: Json) -> Round:
    """Measure one round of the built-in integration, given the same sensors."""
    wire = Wire([Sdm630()])
    async with run_core() as hass:
        with fast_clock():
            async with serve_tcp(wire) as server:
                hub = {"type": "rtuovertcp", "host": server.host, "port": server.port}
                config = {"modbus": [hub | {"sensors": profile["sensors"]}]}
                await async_setup_component(hass, "modbus", config)
                await asyncio.sleep(INTERVAL / 2)
                _require_values(hass, "sensor.", len(profile["sensors"]))
                return await _next_round(wire)


async def run_entities(count: int) -> Cpu:
    """Measure so many sensors, each of which has a new value in every round."""
    sensors = [{"name": f"value {at}", "address": at} for at in range(count)]
    profile = {"version": 1, "model": "many", "scan_interval": INTERVAL}
    device = RegisterDevice()
    async with run_core() as hass:
        with fast_clock():
            # This loads the code and the translations, which any number would share.
            first = profile | {"model": "first", "sensors": sensors[:1]}
            async with _run_profile(hass, first, device):
                pass
            # One sweep of all that is loaded would outweigh a run, wherever it fell.
            gc.collect()
            gc.freeze()
            started = time.thread_time()
            async with _run_profile(hass, profile | {"sensors": sensors}, device):
                set_up = time.thread_time()
                for value in range(1, ROUNDS + 1):
                    device.holding = {at: at + value for at in range(count)}
                    await asyncio.sleep(INTERVAL)
                cpu = Cpu(set_up - started, (time.thread_time() - set_up) / ROUNDS)
                for at, word in device.holding.items():
                    if not hass.states.is_state(f"sensor.many_value_{at}", str(word)):
                        sys.exit(f"Sensor {at} does not show the last round's value")
                return cpu


def _run[A, T](measurement: Callable[[A], Coroutine[Any, Any, T]], argument: A) -> T:
    return asyncio.run(measurement(argument))


def main() -> int:
    """Print the figures, and fail if a requirement is missed."""
    parser = argparse.ArgumentParser("scripts/benchmark profiles", description=__doc__)
    parser.parse_args()
    meter = whole_sdm630()
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        theirs = pool.submit(_run, read_by_yaml, meter).result()
        ours = pool.submit(_run, read_by_profile, meter).result()
        few, many = (pool.submit(_run, run_entities, n).result() for n in (FEW, MANY))
    ratio = theirs.wire_time / ours.wire_time
    met = [ratio >= LEAST_WIRE_RATIO]
    times = [figure(each.wire_time, "s") for each in (theirs, ours)]
    print_table(
        [f"SDM630, {len(meter['sensors'])} values", "YAML", "Profile", "Ratio", "Met"],
        [
            ["Requests", str(theirs.requests), str(ours.requests), "", ""],
            ["Wire time", *times, figure(ratio), verdict(met[0])],
        ],
    )
    rows = []
    for title, small, large in zip(("Set-up", "A round"), few, many, strict=True):
        met.append(large / small <= MOST_CPU_RATIO)
        times = [figure(small, "s"), figure(large, "s")]
        rows.append([title, *times, figure(large / small), verdict(met[-1])])
    print_table(["CPU", f"{FEW} entities", f"{MANY:,} entities", "Ratio", "Met"], rows)
    print_hardware()
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
