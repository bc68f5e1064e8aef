"""The options and the output that the benchmarks in real processes share."""

import argparse
import asyncio
from collections.abc import Coroutine, Iterable, Sequence
from importlib.metadata import version
import math
import os
from pathlib import Path
import platform
import sys
from typing import Any

from simulator.demo.home_assistant import INTEGRATION
from simulator.demo.waiting import DemoError

SHORTEST_DURATION, LONGEST_DURATION = 10, 3600


def create_parser(
    name: str, description: str | None, duration: int
) -> argparse.ArgumentParser:
    """Return a parser that knows the duration and the integration's folder."""
    parser = argparse.ArgumentParser(f"scripts/benchmark {name}", None, description)
    parser.add_argument(
        "--duration",
        type=_duration,
        default=duration,
        metavar="SECONDS",
        help=f"how long to watch the steady state (default: {duration})",
    )
    parser.add_argument(
        "--integration",
        type=_integration,
        default=INTEGRATION,
        metavar="FOLDER",
        help="measure another copy of the integration",
    )
    return parser


def run[T](measurement: Coroutine[Any, Any, T]) -> T:
    """Run a measurement, or exit with the reason why it could not be made."""
    try:
        return asyncio.run(measurement)
    except DemoError as err:
        sys.exit(str(err))


def figure(value: float | None, unit: str = "") -> str:
    """Write a number with three digits that count, or a dash for none."""
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "never"
    text = f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"
    return f"{text} {unit}".strip()


def verdict(is_met: bool | None) -> str:
    """Say whether a requirement is met, if it could be judged."""
    return {True: "yes", False: "MISSED", None: ""}[is_met]


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a Markdown table whose columns line up."""
    table = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    table.insert(1, ["-" * width for width in widths])
    print()
    for row in table:
        print("|", " | ".join(map(str.ljust, row, widths, strict=True)), "|")


def print_hardware() -> None:
    """Print what the figures were measured on."""
    processor, details = platform.machine(), Path("/proc/cpuinfo")
    for line in details.read_text().splitlines() if details.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    _, load, _ = os.getloadavg()
    print(
        f"\n{processor}, {os.cpu_count()} cores (load average {load:.1f}),"
        f" {platform.system()}, Python {platform.python_version()},"
        f" Home Assistant {version('homeassistant')}"
    )


def _duration(text: str) -> int:
    if not text.isdecimal() or not SHORTEST_DURATION <= int(text) <= LONGEST_DURATION:
        raise argparse.ArgumentTypeError(
            f"give whole seconds from {SHORTEST_DURATION} to {LONGEST_DURATION}"
        )
    return int(text)


def _integration(text: str) -> Path:
    if not (Path(text) / "manifest.json").is_file():
        raise argparse.ArgumentTypeError(f"{text} holds no manifest.json")
    return Path(text).resolve()
