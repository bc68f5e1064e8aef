"""CPU and memory with 5, 32 and 247 devices, and with ten buses."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
import sys
from typing import NamedTuple

from simulator.demo.plant import Unit
from simulator.wire import Wire

from .fleet import build_fleet
from .report import create_parser, figure, print_hardware, print_table, run, verdict
from .stage import Stage, Usage, run_stage, serve_units, stored_buses
from .wire_log import Window, load_percent

MEGABYTES_A_DEVICE = 1.5
SHARED_WIRE_PERCENT = 50
MEMORY_GROWTH_PERCENT = 2
# CPU time varies by this factor between two runs of the same thing.
CPU_NOISE = 1.25


class Layout(NamedTuple):
    """So many buses with so many devices each."""

    buses: int
    devices_a_bus: int
    shared: bool = False

    @property
    def devices(self) -> int:
        """The devices on all of the buses."""
        return self.buses * self.devices_a_bus


EMPTY, SMALL = "empty", "5"
LAYOUTS = {
    EMPTY: Layout(1, 0),
    SMALL: Layout(1, 5),
    "32": Layout(1, 32),
    "247": Layout(1, 247),
    "10x5": Layout(10, 5),
    "shared": Layout(1, 5, shared=True),
}
LARGER = ("32", "247", "10x5")

type Buses = Sequence[tuple[Sequence[Unit], Wire]]


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What one layout cost."""

    startup_cpu_seconds: float
    cpu_percent: float
    megabytes: float
    growth_percent: float
    load_percent: float


async def measure(
    names: Sequence[str], duration: float, integration: Path, *, restart: bool
) -> dict[str, Figures]:
    """Start a process for each layout, then watch them all over the same time."""
    async with AsyncExitStack() as stack:
        running = {}
        # The largest go first, since they take longest to find their devices.
        for name in sorted(names, key=lambda name: -LAYOUTS[name].devices):
            print(f"Starting {name}", file=sys.stderr)
            running[name] = await _start(stack, LAYOUTS[name], integration)
        if restart:
            await asyncio.sleep(duration / 2)
            for stage, _ in running.values():
                await stage.home_assistant.stop()
                await stage.home_assistant.start()
        print(f"Measuring for {duration * 1.5:g} s", file=sys.stderr)
        results = await asyncio.gather(
            *(_watch(*r, duration) for r in running.values())
        )
    by_name = dict(zip(running, results, strict=True))
    return {name: by_name[name] for name in names}


async def _start(
    stack: AsyncExitStack, layout: Layout, integration: Path
) -> tuple[Stage, Buses]:
    buses, served = [], []
    for number in range(layout.buses):
        units = build_fleet(layout.devices_a_bus, f"Bus {number}")
        wire, server = await stack.enter_async_context(serve_units(units))
        buses.append((units, wire))
        served.append((server, units))
    files = stored_buses(served, shared=layout.shared)
    return await stack.enter_async_context(run_stage(files, integration)), buses


async def _watch(stage: Stage, buses: Buses, duration: float) -> Figures:
    """Let it settle for half the duration, and then measure."""
    usages: list[Usage] = []
    for _ in range(3):
        await asyncio.sleep(duration / 2)
        usages.append(stage.usage())
    first, middle, last = usages
    window = Window(first.time, last.time)
    cpu_percent = last.cpu_percent_since(first)
    # The others take their last usage before this one's sums hold up the wires.
    await asyncio.sleep(1)
    return Figures(
        startup_cpu_seconds=first.cpu_seconds,
        cpu_percent=cpu_percent,
        megabytes=last.megabytes,
        growth_percent=100 * (last.megabytes / middle.megabytes - 1),
        load_percent=fmean(load_percent(wire.log, window) for _, wire in buses),
    )


def per_device(results: dict[str, Figures], name: str, field: str) -> float | None:
    """Return what each device adds to the empty bus.

    The CPU of a larger layout is taken over the bus of five, to compare it with that.
    """
    if name == EMPTY:
        return None
    base = SMALL if name in LARGER and field == "cpu_percent" else EMPTY
    added: float = getattr(results[name], field) - getattr(results[base], field)
    return added / (LAYOUTS[name].devices - LAYOUTS[base].devices)


def requirements(results: dict[str, Figures]) -> Iterator[tuple[str, bool]]:
    """Yield each requirement that these results bear on, and whether it is met."""
    small_cpu = per_device(results, SMALL, "cpu_percent") or 0
    for name, result in results.items():
        if name == EMPTY:
            continue
        yield (
            f"{name}: memory grows under {MEMORY_GROWTH_PERCENT}% in the second half",
            result.growth_percent < MEMORY_GROWTH_PERCENT,
        )
        if name in LARGER:
            yield (
                f"{name}: CPU a device is no more than with five",
                (per_device(results, name, "cpu_percent") or 0)
                <= CPU_NOISE * small_cpu,
            )
            # Five devices alone would carry the code and translations that all share.
            yield (
                f"{name}: memory is under {MEGABYTES_A_DEVICE:g} MB a device",
                (per_device(results, name, "megabytes") or 0) < MEGABYTES_A_DEVICE,
            )
        if LAYOUTS[name].shared:
            yield (
                f"{name}: at most {SHARED_WIRE_PERCENT}% of the wire is taken",
                result.load_percent <= SHARED_WIRE_PERCENT,
            )


def print_costs(results: dict[str, Figures]) -> None:
    """Print what each layout takes of the machine and of the wire."""
    header = ["Layout", "CPU", "a device", "CPU to start", "Memory", "a device"]
    print_table(
        [*header, "Growth", "Wire in use"],
        (
            [
                name,
                figure(result.cpu_percent, "%"),
                figure(per_device(results, name, "cpu_percent"), "%"),
                figure(result.startup_cpu_seconds, "s"),
                figure(result.megabytes, "MB"),
                figure(per_device(results, name, "megabytes"), "MB"),
                f"{result.growth_percent:.1f} %",
                f"{result.load_percent:.1f} %",
            ]
            for name, result in results.items()
        ),
    )


def main() -> int:
    """Print the figures, and fail if a requirement is missed."""
    parser = create_parser("scale", __doc__, duration=200)
    parser.add_argument(
        "--only",
        choices=[name for name in LAYOUTS if name != EMPTY],
        help="measure this layout, and the two that it is judged against",
    )
    parser.add_argument(
        "--restart",
        action="store_true",
        help="measure after a second start, which registers no entities",
    )
    options = parser.parse_args()
    names = [n for n in LAYOUTS if options.only in {None, n} or n in {EMPTY, SMALL}]
    results = run(
        measure(names, options.duration, options.integration, restart=options.restart)
    )
    print_costs(results)
    judged = dict(requirements(results))
    print_table(["Required", "Met"], ([k, verdict(met)] for k, met in judged.items()))
    print_hardware()
    return int(not all(judged.values()))


if __name__ == "__main__":
    sys.exit(main())
