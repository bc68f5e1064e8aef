"""The real bus, poller and driver on a faulty wire, with each value checked."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
import math
from typing import NamedTuple, override

from modbus_connection import ModbusError

from custom_components.rs485_devices.bus import Bus, Priority, Unit
from custom_components.rs485_devices.driver.base import Driver, Poll
from custom_components.rs485_devices.driver.device_errors import DeviceError
from custom_components.rs485_devices.driver.poller import Poller
from simulator.device import SimulatedDevice
from simulator.faults import STANDING, UNDETECTABLE, Fault, Faults

# A device that acts late by itself is none of the bus's doing.
_LEFT_OUT = STANDING | UNDETECTABLE | {Fault.SLOW_TO_STORE}
RANDOM_FAULTS = [fault for fault in Fault if fault not in _LEFT_OUT]
COMMAND, LAST_COMMAND = 100, 101


def add_random_faults(faults: Faults) -> None:
    """Let the passing faults strike 5% of the requests between them."""
    for fault in RANDOM_FAULTS:
        faults.add(fault, 0.05 / len(RANDOM_FAULTS))


def signature(unit_id: int, address: int) -> int:
    """Return the value that only this register of this unit holds."""
    return 0x8000 | unit_id << 8 | address


class Machine(SimulatedDevice):
    """Notes when it carries out each numbered command."""

    functions = frozenset({3, 6})

    def __init__(self, unit_id: int) -> None:
        """Start with no command carried out."""
        super().__init__(unit_id)
        self.carried_out = defaultdict[int, list[float]](list)
        self.last = 0

    @override
    def read_holding_registers(self, address: int, count: int) -> list[int]:
        if address == LAST_COMMAND:
            return [self.last]
        return [signature(self.unit_id, address + n) for n in range(count)]

    @override
    def write_register(self, address: int, value: int) -> None:
        self.last = value
        self.carried_out[value].append(asyncio.get_running_loop().time())


class WrongValue(NamedTuple):
    """Words that the bus passed on, and that these registers do not hold."""

    at: float
    unit_id: int
    addresses: tuple[int, ...]
    words: list[int]


@dataclass(slots=True)
class Call:
    """One command, as its caller saw it."""

    began: float
    ended: float = math.inf
    succeeded: bool = False

    def is_in_time(self, at: float) -> bool:
        """Return whether the caller was still waiting at this moment."""
        return self.began <= at <= self.ended


class Checker(Driver):
    """Reads registers whose replies look alike, and keeps every wrong value."""

    model_name = "machine"

    @override
    def declare(self) -> None:
        self.wrong: list[WrongValue] = []
        self.calls: dict[int, Call] = {}
        self.values_checked = self.last = 0
        unit = self.unit
        reads = {
            (1,): partial(unit.read_holding_registers, 1, 1),
            (2,): partial(unit.read_holding_registers, 2, 1),
            (4, 3): partial(unit.read_in_order, 4, 3),
            (10, 11): partial(unit.read_holding_registers, 10, 2),
            (20, 21): partial(unit.read_holding_registers, 20, 2),
        }
        self.polls = {
            str(addresses): Poll(
                Priority.STATE, partial(self._check, addresses, read), always=True
            )
            for addresses, read in reads.items()
        }
        self.polls["last"] = Poll(Priority.READING, self._read_last)

    @override
    async def identify(self) -> None:
        await self.polls["(1,)"].read()

    async def command_for_ever(self) -> None:
        """Send a numbered command every few seconds."""
        for number in count(1):
            await asyncio.sleep(3)
            call = self.calls[number] = Call(self.clock())
            try:
                with suppress(ModbusError, DeviceError):
                    await self.commands.start(
                        "machine",
                        partial(self.unit.write_register, COMMAND, number),
                        poll="last",
                        done=partial(self._is_last, number),
                    )
                    call.succeeded = True
            finally:
                call.ended = self.clock()

    def _is_last(self, number: int) -> bool:
        return self.last == number

    async def _check(
        self, addresses: tuple[int, ...], read: Callable[[], Awaitable[list[int]]]
    ) -> None:
        words, unit_id = await read(), self.unit.unit_id
        self.values_checked += len(words)
        if words != [signature(unit_id, each) for each in addresses]:
            self.wrong.append(WrongValue(self.clock(), unit_id, addresses, words))

    async def _read_last(self) -> None:
        words = await self.unit.read_holding_registers(LAST_COMMAND, 1)
        (self.last,) = words
        if self.last > len(self.calls):
            unit_id = self.unit.unit_id
            self.wrong.append(WrongValue(self.clock(), unit_id, (LAST_COMMAND,), words))


def failures(machine: Machine, checker: Checker) -> dict[str, Sequence[object]]:
    """Return each kind of failure that occurred at a machine, with its cases."""
    calls, done = checker.calls, machine.carried_out
    found: dict[str, Sequence[object]] = {
        "wrong values": checker.wrong,
        "doubled commands": [calls[n] for n, times in done.items() if len(times) > 1],
        "late commands": [
            (calls[n], times)
            for n, times in done.items()
            if not all(map(calls[n].is_in_time, times))
        ],
        "false successes": [
            call for n, call in calls.items() if call.succeeded and n not in done
        ],
    }
    return {kind: cases for kind, cases in found.items() if cases}


def longest_delay(machine: Machine, checker: Checker) -> float:
    """Return the most seconds between a call and its command's being carried out."""
    done = machine.carried_out.items()
    return max((times[-1] - checker.calls[n].began for n, times in done), default=0.0)


async def run_soak(
    bus: Bus, machines: Sequence[Machine], transactions: int
) -> list[tuple[Machine, Checker]]:
    """Return each machine with its driver, after so many transactions."""
    drivers = [Checker(Unit(bus, each.unit_id, writable=True)) for each in machines]
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(Poller(each, "machine").run()) for each in drivers]
        tasks += [group.create_task(each.command_for_ever()) for each in drivers]
        while bus.counters.requests < transactions:  # noqa: ASYNC110
            await asyncio.sleep(10)
        for task in tasks:
            task.cancel()
    await bus.close()
    return list(zip(machines, drivers, strict=True))
