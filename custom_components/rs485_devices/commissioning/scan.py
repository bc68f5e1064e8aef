"""Searches a bus for devices. It only reads."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Iterable, Iterator, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ..bus import Bus, Framing, Line, Priority, at_priority
from ..bus.transport_errors import LinkError
from ..driver.base import Driver
from ..driver.line_settings import E1, N1, N2, O1
from .converter import converter_lines, first_to_answer, has_never_answered
from .probing import TIMEOUT_SHARE, Heard, bus_with_line, find_model, listen_at

USUAL_UNITS = (*range(1, 33), 247)
ALL_UNITS = range(1, 248)
USUAL_BAUDRATES = (9600, 19200, 38400, 4800, 2400, 57600, 115200)
_OTHER_PROTOCOLS = (
    (Framing.AP_ASCII, N1),
    (Framing.VIBROBIT_RTU, N2),
    (Framing.ASCII, N2),
)
RELOAD_WAIT = 0.5
# Load shedding gets no readings meanwhile, and a meter's factory trip delay is 1 s.
_LONGEST_WAIT_BESIDE_POWER = 0.8

type BusSource = Callable[[], AbstractAsyncContextManager[Bus]]


class Finding(NamedTuple):
    """A unit that a scan found; its model is None unless one driver recognises it."""

    line: Line
    unit_id: int
    model: str | None


def usual_lines(like: Line) -> Iterator[Line]:
    """Yield `like` with each of the settings that devices are commonly left at."""
    for baudrate in USUAL_BAUDRATES:
        for parity, stopbits in (N2, E1, O1):
            line = replace(like, baudrate=baudrate, parity=parity, stopbits=stopbits)
            yield replace(line, framing=Framing.RTU)
    for framing, (parity, stopbits) in _OTHER_PROTOCOLS:
        line = replace(like, baudrate=9600, parity=parity, stopbits=stopbits)
        yield replace(line, framing=framing)


class Scan:
    """One search for devices, over a range of unit ids and line settings.

    It asks `bus_source` for the bus at each address, so it survives a reload.
    """

    def __init__(
        self,
        bus_source: BusSource,
        drivers: Mapping[str, type[Driver]],
        on_progress: Callable[[float], None],
        may_use: Callable[[Line], bool],
        use: Callable[[Line], Awaitable[None]],
    ) -> None:
        """Prepare a scan for the models in `drivers`; `on_progress` gets 0 to 1.

        If a converter answers in another framing, `use` switches the bus to that line.
        Only lines that `may_use` allows are tried.
        """
        self.unreadable_at: int | None = None
        """The first unit id at which bytes came back that were not a valid reply."""
        self._bus_source = bus_source
        self._drivers = drivers
        self._on_progress = on_progress
        self._may_use = may_use
        self._use = use
        self._findings: list[Finding] = []
        self._progress = 0.0
        self._patient_tries = 1

    async def run(
        self, line: Line, units: Collection[int], *, other_lines: bool = False
    ) -> list[Finding]:
        """Return the units on `line`, and with `other_lines` on the usual settings."""
        factory = {driver.factory_unit_id for driver in self._drivers.values()}
        first = [unit for unit in units if unit in factory]
        rest = [unit for unit in units if unit not in factory]
        kinds = [k for k in converter_lines(line) if k == line or self._may_use(k)]
        share = 0.25 if other_lines else 0.4 if kinds else 1
        await self._scan_addresses([line], first + rest, until=share)
        if not self._findings:
            await self._scan_converters(line, kinds, first + rest)
        if other_lines:
            others = [other for other in usual_lines(line) if other != line]
            await self._scan_addresses(others, first, until=0.6)
            # Every address on every line takes minutes, so that is the last resort.
            if self._findings:
                others = [o for o in others if any(f.line == o for f in self._findings)]
            await self._scan_addresses(others, rest, until=1)
        return self._findings

    async def _scan_converters(
        self, own: Line, kinds: list[Line], units: list[int]
    ) -> None:
        """Try each converter framing with long waits; rescan on one that answers."""
        for line in kinds:
            async with self._bus_source() as bus:
                if not has_never_answered(bus):
                    return
                report = partial(self._report, self._progress, 0.3 / len(kinds))
                heard, unit_id = await first_to_answer(bus, line, units, report)
            if heard is Heard.UNREADABLE and line == own:
                self.unreadable_at = self.unreadable_at or unit_id
            if heard is not Heard.ANSWER:
                continue
            if line != own:
                await self._use(line)
            # That unit goes first, so that its answer gives the network's delay.
            units = sorted(units, key=lambda unit: unit != unit_id)
            self._patient_tries, self.unreadable_at = 2, None
            await self._scan_addresses([line], units, until=1)
            return

    def _report(self, start: float, span: float, share: float) -> None:
        self._progress = start + span * share
        self._on_progress(self._progress)

    async def _scan_addresses(
        self, lines: Iterable[Line], units: list[int], until: float
    ) -> None:
        places = [(line, unit_id) for line in lines for unit_id in units]
        start, self._progress = self._progress, until
        for done, (line, unit_id) in enumerate(places, 1):
            if finding := await self._examine(line, unit_id):
                self._findings.append(finding)
            self._on_progress(start + (until - start) * done / len(places))

    async def _examine(self, line: Line, unit_id: int) -> Finding | None:
        """Probe a unit id, and retry on the new bus if a reload interrupted that."""
        while True:
            async with self._bus_source() as bus:
                try:
                    finding = await self._try(bus, line, unit_id)
                except LinkError:
                    finding = None
                    # An adapter need not have every speed and character format.
                    if line == bus.line and not bus.is_closed:
                        raise
                if not bus.is_closed:
                    return finding
            await asyncio.sleep(RELOAD_WAIT)

    async def _try(self, own: Bus, line: Line, unit_id: int) -> Finding | None:
        async with bus_with_line(own, line) as bus:
            with at_priority(Priority.STATE):
                heard = await self._listen(bus, unit_id)
                if heard is Heard.UNREADABLE and line == own.line:
                    self.unreadable_at = self.unreadable_at or unit_id
                if heard is not Heard.ANSWER:
                    return None
                model = await find_model(bus, unit_id, self._drivers)
        return Finding(line, unit_id, model)

    async def _listen(self, bus: Bus, unit_id: int) -> Heard:
        """Probe a unit id. The scan's first probe gets a timeout for a slow network."""
        tries, self._patient_tries = self._patient_tries, 0
        wait = TIMEOUT_SHARE * bus.line.timeout
        if bus.scheduler.serves_power:
            wait = min(wait, _LONGEST_WAIT_BESIDE_POWER + bus.health.round_trip.usual)
        patience = bus.health.patient_timeout
        if not tries or patience <= bus.health.timeout:
            return await listen_at(bus, unit_id, wait)
        for _ in range(tries):
            if (heard := await listen_at(bus, unit_id, patience)) is Heard.ANSWER:
                return heard
        # Retry, since a gateway may drop the first request after connecting.
        return heard if tries > 1 else await listen_at(bus, unit_id, wait)
