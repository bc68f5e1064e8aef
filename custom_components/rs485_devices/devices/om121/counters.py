"""Publishes, stores and resets the totals of the OM-121's two energy counters."""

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
    """One energy total, published only after it is on disk, so no crash lowers it."""

    def __init__(self, meter: Driver, name: Counter) -> None:
        """Load the stored total of the counter `name` from the meter's stored data."""
        self._meter = meter
        # A count stored under the other word order is meaningless, so use another key.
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
        """Whether the meter seems to measure all consumption as export."""
        return self._guard.is_backwards

    def observe(self, count: int | None, watts: float | None) -> None:
        """Update the total from one poll, and schedule a save if it changed."""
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
        """Correct a total that is just a new meter's count in the wrong word order.

        Home Assistant's statistics treat the drop as a new cycle, and gain 1.5 kWh at
        most.
        """
        stored = self._guard.stored
        if stored and not stored["offset"] and (count := reread(stored["count"])):
            self._guard.reset(count)

    async def reset(self) -> None:
        """Set the total to zero and save it, once the meter has confirmed a reset."""
        self._guard.reset()
        await self._save()

    async def run(self) -> None:
        """Save each new total, outside the poll so that a slow disk cannot delay it."""
        while await self._save_due.wait():
            await self._save()
            # Save at once if the wall clock is set: after a crash, a timestamp from the
            # old clock would hide the downtime.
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
    """The active and the reactive energy totals, by counter name."""

    def __init__(
        self,
        meter: Driver,
        count: Callable[[Counter], int | None],
        reading: Callable[[str], float | None],
    ) -> None:
        """Load both stored totals.

        `count` and `reading` return a counter and a power from the latest poll, by
        name.
        """
        self._meter, self._count, self._reading = meter, count, reading
        self._totals = {name: SavedTotal(meter, name) for name in _RESET_COMMANDS}

    def __getitem__(self, name: Counter) -> SavedTotal:
        """Return the total of one counter."""
        return self._totals[name]

    def follow(self) -> None:
        """Update both totals from the latest poll."""
        for name, total in self._totals.items():
            power = self._reading(name.removesuffix("_energy"))
            if power is not None and name == "reactive_energy":
                power = abs(power)  # The sign only means capacitive or inductive.
            total.observe(self._count(name), power)

    def correct_first_counts(self) -> None:
        """Correct both totals after the word order turns out to be low word first."""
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
