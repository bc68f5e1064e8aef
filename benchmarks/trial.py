"""Put masters through a steady load, steps, commands and a dead device.

The sides start one after the other. Once each has asked for nothing new for 10 s, they
go through four phases at the same time, since a machine's speed varies by the minute:

- Steady, 60 s: 2 kW ± 1%, 230 ± 0.3 V and 50 ± 0.01 Hz; the other devices go on
  working. No API calls.
- Steps, 15 s: The load jumps by kilowatts at random moments.
- Commands, 30 s: The MCK-107's `pumping` is switched off and on at random moments.
- UC-3N off, 75 s: The load jumps again. The phase starts at the moment of switching
  off.

The measures:

- Power reading: Time since the meter sampled the newest reading that has reached Home
  Assistant, averaged over time. Load shedding acts on this reading.
- Load step to entity: From a jump in the load until the entity shows it or a later one,
  by the recorder's timestamps.
- Power entity at steady load: Time since the meter sampled the value that the entity
  shows. It is long by design: drift is published calmly, to spare the recorder.
- Action call to wire: From sending the REST request to the first byte of the write.
- Run and fault state: The oldest that any status register of a working device gets.
- Process CPU: User and system time of all threads, Home Assistant's own work included.
- Wire in use: Requests, turnarounds, replies and the 3.5 characters of silence after
  each.
- Bus time: The time from one request to the next where they run back to back, over the
  least that the wire allows for them.
- Recorder rows: Rows of the `states` table from the steady phase, scaled to an hour.
"""

import asyncio
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
import math
from pathlib import Path
import random
from statistics import fmean, median
import time

from simulator.demo.plant import Unit, build_plant
from simulator.demo.waiting import DemoError
from simulator.om121 import Om121
from simulator.om121_tables import POWER_LIMIT
from simulator.wire import Transaction, Wire

from .stage import Row, Stage, run_stage, serve_units, stored_buses
from .wire_log import (
    POWER,
    RUN_AND_FAULT_STATE,
    Sample,
    Window,
    ages,
    first_requests,
    least_time,
    load_percent,
    samples_of,
    time_against_least,
)
from .yaml_hub import yaml_files

# A master has settled once it has asked for nothing new for so many seconds.
SETTLED, LONGEST_SETTLING = 10, 120
STEADY_WATTS, NOISE_PERIOD = 2000, 0.1
HIGHEST_LIMIT = 14000


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What one master achieved; times are in seconds."""

    entities: int
    first_round: float
    first_round_wire_time: float
    power_age: float
    power_age_with_dead_unit: float
    entity_age_on_steady_load: float
    step_delay: float
    step_delay_with_dead_unit: float
    command_delay: float
    state_age: float
    state_age_with_dead_unit: float
    cpu_percent: float
    load_percent: float
    time_against_least: float
    rows_per_hour: float

    @property
    def first_round_against_least(self) -> float:
        """The time until everything is read, over what those reads need of the wire."""
        return self.first_round / self.first_round_wire_time


async def run_trials(
    sides: Sequence[str], duration: float, integration: Path
) -> dict[str, Figures]:
    """Measure "ours", "yaml" or both, which takes three times the duration."""
    async with AsyncExitStack() as stack:
        trials, together = [], asyncio.Barrier(len(sides))
        for side in sides:
            plant = build_plant()
            # Before the start: a later change would add rows when it is found.
            _meter_of(plant).ram[POWER_LIMIT] = HIGHEST_LIMIT
            wire, server = await stack.enter_async_context(serve_units(plant))
            files = (
                yaml_files(server, plant)
                if side == "yaml"
                else stored_buses([(server, plant)])
            )
            stage = await stack.enter_async_context(run_stage(files, integration))
            trials.append(trial := _Trial(plant, wire, stage))
            await trial.settle()
        figures = await asyncio.gather(*(t.run(duration, together) for t in trials))
    return dict(zip(sides, figures, strict=True))


def _meter_of(plant: Sequence[Unit]) -> Om121:
    return next(unit.device for unit in plant if isinstance(unit.device, Om121))


class _Trial:
    def __init__(self, plant: Sequence[Unit], wire: Wire, stage: Stage) -> None:
        self._devices = {unit.model: unit.device for unit in plant}
        self._wire = wire
        self._stage = stage
        self._chance = random.Random(0)
        self._firsts: list[Transaction] = []
        self._steps: dict[int, float] = {}
        """When the load stepped to each level; no level is used twice."""
        self._meter = _meter_of(plant)

    async def run(self, duration: float, together: asyncio.Barrier) -> Figures:
        stage, log, firsts = self._stage, self._wire.log, self._firsts
        power, switch, entities = await self._find_entities()
        await self._hold_load(2)
        before = stage.usage()
        steady = await self._hold_load(duration)
        after = stage.usage()
        if refusals := [e for e in self._wire.refusals if steady.holds(e.time)]:
            raise DemoError(f"The master is set up wrongly: {refusals[0]}")
        stepping = await self._step_load(duration / 4)
        delays = await self._send_commands(switch, duration / 2)
        self._devices["uc3n"].powered = False
        dead = await self._step_load(duration * 5 / 4)
        # Shutting down would take the processor from a side that is still measured.
        await together.wait()
        rows = await stage.stop_and_read_recorder()

        reads = samples_of(log, self._meter.unit_id, POWER)
        shown = [r for r in rows if r.entity_id == power and r.state.isdecimal()]
        recorded = sum(steady.holds(row.time) for row in rows)
        return Figures(
            entities=entities,
            first_round=firsts[-1].time + least_time(firsts[-1]) - firsts[0].time,
            first_round_wire_time=sum(map(least_time, firsts)),
            power_age=ages(reads, steady)[0],
            power_age_with_dead_unit=ages(reads, dead)[0],
            entity_age_on_steady_load=ages(_published(reads, shown), steady)[0],
            step_delay=self._step_delay(shown, stepping),
            step_delay_with_dead_unit=self._step_delay(shown, dead),
            command_delay=median(delays),
            state_age=self._state_age(steady, uc3n=True),
            state_age_with_dead_unit=self._state_age(dead, uc3n=False),
            cpu_percent=after.cpu_percent_since(before),
            load_percent=load_percent(log, steady),
            time_against_least=time_against_least(log, steady),
            rows_per_hour=recorded * 3600 / steady.seconds,
        )

    async def settle(self) -> None:
        """Wait out the start, and keep the first request for each thing."""
        deadline = time.monotonic() + LONGEST_SETTLING
        while (now := (await self._hold_load(1)).end) < deadline:
            firsts = first_requests(self._wire.log)
            if firsts and now - firsts[-1].time > SETTLED:
                self._firsts = firsts
                return
        raise self._stage.home_assistant.failure("The master did not settle")

    async def _find_entities(self) -> tuple[str, str, int]:
        """Return the power sensor, the pump's switch and the number of entities."""
        enabled = [
            entity
            for entity in await self._stage.client.command(
                "config/entity_registry/list"
            )
            if entity["platform"] in {"modbus", "rs485_devices"}
            and not entity["disabled_by"]
        ]

        def find(model: str, key: str) -> str:
            ending = f"unit{self._devices[model].unit_id}_{key}"
            for entity in enabled:
                if entity["unique_id"].endswith(ending):
                    return str(entity["entity_id"])
            raise self._stage.home_assistant.failure(f"The {model} has no {key}")

        return find("om121", "active_power"), find("mck107", "pumping"), len(enabled)

    async def _hold_load(self, seconds: float) -> Window:
        """Keep the load steady, with a meter's usual jitter."""
        start, jitter = time.monotonic(), self._chance.uniform
        while (now := time.monotonic()) < start + seconds:
            self._meter.load = STEADY_WATTS * jitter(0.99, 1.01)
            self._meter.voltage = jitter(229.7, 230.3)
            self._meter.frequency = jitter(49.99, 50.01)
            await asyncio.sleep(NOISE_PERIOD)
        return Window(start, now)

    async def _step_load(self, seconds: float) -> Window:
        """Step the load by kilowatts at random moments."""
        start = time.monotonic()
        while (now := time.monotonic()) < start + seconds:
            # A stride through a prime number of levels, all above the steady load.
            watts = 2100 + len(self._steps) * 4409 % 11897
            self._meter.load, self._steps[watts] = watts, now
            await asyncio.sleep(self._chance.uniform(0.1, 0.9))
        return Window(start, now)

    async def _send_commands(self, switch: str, seconds: float) -> list[float]:
        """Return how long each call, at a random moment, took to reach the wire."""
        delays: list[float] = []
        end = time.monotonic() + seconds
        while time.monotonic() < end or len(delays) % 2:
            await asyncio.sleep(self._chance.uniform(0, 1))
            action = "turn_on" if len(delays) % 2 else "turn_off"
            called = time.monotonic()
            await self._stage.client.post(
                f"/api/services/switch/{action}", {"entity_id": switch}
            )
            sent = (write.time for write in self._wire.writes if write.time >= called)
            delays.append(next(sent, math.inf) - called)
        return delays

    def _step_delay(self, shown: Sequence[Row], window: Window) -> float:
        """Return the mean time until the entity shows a step or a later one."""
        arrivals = [
            (self._steps[int(row.state)], row.time)
            for row in shown
            # The load before the trial may have happened to equal a step's level.
            if self._steps.get(int(row.state), math.inf) <= row.time
        ]
        delays = [
            # A step that the trial's end cut short counts as shown at that end.
            next((at for step, at in arrivals if step >= moment), window.end) - moment
            for moment in self._steps.values()
            if window.holds(moment)
        ]
        return fmean(delays)

    def _state_age(self, window: Window, *, uc3n: bool) -> float:
        """Return the greatest age of any run or fault state."""
        return max(
            ages(samples_of(self._wire.log, device.unit_id, register), window)[1]
            for model, device in self._devices.items()
            if uc3n or model != "uc3n"
            for register in RUN_AND_FAULT_STATE[model]
        )


def _published(reads: Sequence[Sample], shown: Sequence[Row]) -> list[Sample]:
    """Return the reads that became a state, as delivered at that moment."""
    arrivals = [read.delivered for read in reads]
    return [
        Sample(reads[position - 1].taken, row.time)
        for row in shown
        if (position := bisect_right(arrivals, row.time))
    ]
