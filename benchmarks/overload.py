"""How the polling intervals stretch with 32 and 247 devices, on a fast clock."""

import argparse
import asyncio
from collections import deque
from concurrent.futures import ProcessPoolExecutor
import sys

from simulator.clock import fast_clock
from simulator.wire import Wire

from .fleet import PROBES, Service, build_fleet, count_reads, service_of
from .in_process import run_bus, run_core
from .report import figure, print_table, verdict
from .wire_log import Window

# The devices on the bus, and the seconds to settle and then to count.
RUNS = {5: (120, 600), 32: (600, 3600), 247: (3600, 14400)}


async def _measure(devices: int) -> dict[str, Service]:
    units, (settle, duration) = build_fleet(devices, "Bus"), RUNS[devices]
    wire = Wire(unit.device for unit in units)
    wire.log = deque()
    async with run_core() as hass:
        with fast_clock() as clock:
            async with run_bus(hass, units, {}, wire=wire):
                await asyncio.sleep(settle)
                window = Window(clock.time(), clock.time() + duration)
                await asyncio.sleep(duration)
    return {
        priority: service_of(count_reads(units, wire.log, window, priority), window)
        for priority in PROBES
    }


def measure(devices: int) -> dict[str, Service]:
    """Return how each priority was served, in a Home Assistant of its own."""
    return asyncio.run(_measure(devices))


def main() -> int:
    """Print the mean intervals, and fail unless they stretch fairly."""
    argparse.ArgumentParser(
        "scripts/benchmark overload", description=__doc__
    ).parse_args()
    with ProcessPoolExecutor() as pool:
        results = dict(zip(RUNS, pool.map(measure, RUNS), strict=True))
    rows, usual, passed = [], results[min(RUNS)], True
    for devices, served in results.items():
        stretch = {
            name: served[name].interval / usual[name].interval for name in served
        }
        is_fair = all(service.is_fair for service in served.values())
        settings_first = stretch["setting"] >= stretch["state"]
        passed &= is_fair and settings_first
        cells = [
            f"{figure(interval, 's')} ({fewest}-{most})"
            for interval, fewest, most in served.values()
        ]
        rows.append([str(devices), *cells, verdict(is_fair), verdict(settings_first)])
    titles = [priority.title() for priority in PROBES]
    print_table(["Devices", *titles, "Equal turns", "Settings first"], rows)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
