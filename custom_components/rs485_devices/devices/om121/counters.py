"""Feeds the meter's two energy counters to their guards, and stores the totals."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
import time
from typing import Literal

from ...driver.base import Driver
from .energy import EnergyGuard
from .registers import Command
from .word_order import reread

type Counter = Literal["active_energy", "reactive_energy"]

# The least time between two saves of a counter, to spare an SD card.
SAVE_INTERVAL = 60.0
_RESET_COMMANDS: dict[Counter, Command] = {
    "active_energy": Command.RESET_ACTIVE_ENERGY,
    "reactive_energy": Command.RESET_REACTIVE_ENERGY,
}


class SavedTotal:
    """One counter's total, shown only once it is saved, so no kill takes it back."""

    def __init__(self, meter: Driver, name: Counter) -> None:
        """Go on from what was stored."""
        self._meter = meter
        # What was counted in the other word order means nothing in this one.
        self._key = f"{name}_swapped" if meter.options.get("low_word_first") else name
        self._saved = meter.memory.data.get(self._key)
        self._guard = EnergyGuard(self._saved, meter.clock())
        self._save_due = asyncio.Event()
        self._clock_was_set = asyncio.Event()
        self.total: float | None = None

    @property
    def disagrees(self) -> bool:
        """Whether the counter keeps disagreeing with the measured power."""
        return self._guard.disagrees

    @property
    def is_backwards(self) -> bool:
        """Whether the meter seems to take all consumption for export."""
        return self._guard.is_backwards

    def observe(self, count: int | None, watts: float | None) -> None:
        """Take in one poll."""
        guard = self._guard
        guard.note_firmware(self._meter.identity.firmware)
        guard.observe(count, watts, self._meter.clock(), time.time())
        if guard.stored == self._saved:
            self.total = guard.total
        else:
            self._save_due.set()
            if guard.was_clock_set:
                self._clock_was_set.set()

    def correct_first_count(self) -> None:
        """Drop a total that is only a new meter's count in the wrong word order.

        The statistics take the fall for a new cycle, and gain 1.5 kWh at most.
        """
        stored = self._guard.stored
        if stored and not stored["offset"] and (count := reread(stored["count"])):
            self._guard.reset(count)

    async def reset(self) -> None:
        """Show zero, after the device has confirmed our reset."""
        self._guard.reset()
        await self._save()

    async def run(self) -> None:
        """Save each new total; not in the poll, which a slow disk must not hold up."""
        while await self._save_due.wait():
            await self._save()
            # A kill must not find a date of the old clock, which hides the time off.
            with suppress(TimeoutError):
                async with asyncio.timeout(SAVE_INTERVAL):
                    await self._clock_was_set.wait()

    async def _save(self) -> None:
        self._save_due.clear()
        self._clock_was_set.clear()
        stored, total = self._guard.stored, self._guard.total
        self._meter.memory.data[self._key] = stored
        await self._meter.memory.flush()
        self._saved, self.total = stored, total
        self._meter.updates.notify("live")


class EnergyCounters:
    """The active and the reactive energy, by name."""

    def __init__(
        self,
        meter: Driver,
        count: Callable[[Counter], int | None],
        reading: Callable[[str], float | None],
    ) -> None:
        """Go on from what was stored; `count` and `reading` give the latest poll."""
        self._meter, self._count, self._reading = meter, count, reading
        self._totals = {name: SavedTotal(meter, name) for name in _RESET_COMMANDS}

    def __getitem__(self, name: Counter) -> SavedTotal:
        """Return one counter."""
        return self._totals[name]

    def follow(self) -> None:
        """Take in the latest poll."""
        for name, total in self._totals.items():
            power = self._reading(name.removesuffix("_energy"))
            if power is not None and name == "reactive_energy":
                power = abs(power)  # Its sign tells a capacitor from a coil.
            total.observe(self._count(name), power)

    def correct_first_counts(self) -> None:
        """Take in that the low word has turned out to come first."""
        for total in self._totals.values():
            total.correct_first_count()

    async def run(self) -> None:
        """Save the totals as they change."""
        async with asyncio.TaskGroup() as tasks:
            for total in self._totals.values():
                tasks.create_task(total.run())

    async def reset(
        self, name: Counter, write: Callable[[Command], Awaitable[None]]
    ) -> None:
        """Set a counter to zero, with `write` to send the command."""
        await self._meter.commands.start(
            name,
            partial(write, _RESET_COMMANDS[name]),
            poll="live",
            done=lambda: self._count(name) == 0,
        )
        await self._totals[name].reset()
