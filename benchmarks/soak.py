"""A million transactions under random faults, with standing faults in stretches."""

import argparse
import asyncio
from collections import Counter
import logging
import random
import sys
from typing import NamedTuple

from custom_components.rs485_devices.bus import Bus, Framing, Line, Parity
from simulator.clock import fast_clock
from simulator.faults import Fault, Faults
from simulator.server import serve_tcp
from simulator.wire import Wire

from .soak_trial import (
    Checker,
    Machine,
    add_random_faults,
    failures,
    longest_delay,
    run_soak,
)

_ON_ANY_NETWORK = (Fault.SLOW_NETWORK, Fault.DEAF_AT_FIRST, Fault.SECOND_MASTER)
# Each framing's share of the transactions, and the standing faults that it can have.
RUNS = {
    Framing.RTU: (0.7, _ON_ANY_NETWORK),
    Framing.ASCII: (0.1, _ON_ANY_NETWORK),
    Framing.MODBUS_TCP: (0.2, (*_ON_ANY_NETWORK, Fault.FIXED_LENGTH)),
}
STRETCH_SECONDS = (60, 300)
CASES_SHOWN = 10


class _Stretch(NamedTuple):
    """A standing fault, and when it was on."""

    fault: Fault
    start: float
    end: float


async def _draw_stretches(
    faults: Faults,
    standing: tuple[Fault, ...],
    seed: int,
    stretches: list[_Stretch],
) -> None:
    """Add a standing fault to the random ones in every second stretch."""
    chance = random.Random(seed)
    while True:
        faults.clear()
        add_random_faults(faults)
        await asyncio.sleep(chance.uniform(*STRETCH_SECONDS))
        faults.add(fault := chance.choice(standing))
        now, seconds = (
            asyncio.get_running_loop().time(),
            chance.uniform(*STRETCH_SECONDS),
        )
        stretches.append(_Stretch(fault, now, now + seconds))
        await asyncio.sleep(seconds)


def _set_apart(checker: Checker, stretches: list[_Stretch]) -> int:
    """Strike off and count the wrong values that were read beside a second master."""
    wrong = checker.wrong
    checker.wrong = [
        value
        for value in wrong
        if not any(
            # Its last reply may still be on its way as the stretch ends.
            fault is Fault.SECOND_MASTER and start <= value.at <= end + 1
            for fault, start, end in stretches
        )
    ]
    return len(wrong) - len(checker.wrong)


async def _soak(framing: Framing, transactions: int, seed: int) -> bool:
    """Print the counts of one framing's run, and return whether it passed."""
    share, standing = RUNS[framing]
    machines = [Machine(unit_id) for unit_id in (1, 2, 3)]
    wire, counts, passed = Wire(machines, seed=seed), Counter[str](), True
    stretches: list[_Stretch] = []
    with fast_clock():
        async with serve_tcp(wire, framing.value) as server:
            bus = Bus(
                Line(
                    host=server.host,
                    port=server.port,
                    framing=framing,
                    baudrate=wire.baudrate,
                    parity=Parity.NONE,
                    stopbits=2,
                )
            )
            drawing = asyncio.create_task(
                _draw_stretches(wire.faults, standing, seed, stretches)
            )
            results = await run_soak(bus, machines, round(share * transactions))
            drawing.cancel()
    counts["transactions"] = bus.counters.requests
    counts["random faults"] = wire.faults.struck.total()
    counts.update(f"stretches of {each.fault}" for each in stretches)
    counts["wrong values beside a second master"] = sum(
        _set_apart(checker, stretches) for _, checker in results
    )
    print(framing.value)
    for machine, checker in results:
        counts["values checked"] += checker.values_checked
        counts["commands called"] += len(checker.calls)
        counts["commands carried out"] += len(machine.carried_out)
        for kind, cases in failures(machine, checker).items():
            counts[kind] += len(cases)
            passed = False
            print(f"  FAILED, {kind}:", *cases[:CASES_SHOWN], sep="\n    ")
    print(f"  slowest command: {max(longest_delay(*each) for each in results):.2f} s")
    for name, number in sorted(counts.items()):
        print(f"  {name}: {number:,}", flush=True)
    return passed


def main() -> None:
    """Run each framing on virtual time, and exit with 1 on a failure."""
    parser = argparse.ArgumentParser("scripts/benchmark soak", description=__doc__)
    parser.add_argument("--transactions", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=485)
    args = parser.parse_args()
    logging.basicConfig(level=logging.ERROR)
    passed = [asyncio.run(_soak(each, args.transactions, args.seed)) for each in RUNS]
    if not all(passed):
        sys.exit(1)
    print("No other wrong value, no doubled or late command, and no false success.")


if __name__ == "__main__":
    main()
