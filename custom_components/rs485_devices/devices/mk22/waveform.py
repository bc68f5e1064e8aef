"""Captures the signal of an MK22's bow channel, and splits it into harmonics."""

import cmath
import math
from typing import NamedTuple

from ...bus import Priority, at_priority
from ...driver.base import Driver
from ...driver.device_errors import DeviceError, NotAllowedError
from . import jobs, registers as reg
from .layout import Layout
from .readings import STATE, Readings
from .registers import Function, ModuleStatus, Result

CAPTURE_TIME, CAPTURE_REVOLUTIONS = 5.0, 4
# Bytes per read: few enough to occupy the bus no longer than the state poll does.
CHUNK = 128


# The highest harmonic that the module itself reports.
HIGHEST_ORDER = 5


class Waveform(NamedTuple):
    """The signal of channel 3 over one or two revolutions."""

    samples: list[float | None]
    speed: float | None
    revolutions: int | None


async def capture(driver: Driver, readings: Readings, layout: Layout) -> Waveform:
    """Record the signal, and fetch it between other requests."""
    await driver.refresh("channel_3")
    if not readings.measures(3, Function.BOW):
        raise NotAllowedError("needs_bow_mode")
    await driver.refresh(STATE)
    rpm = readings.result(3, Result.EXTRA_2) or math.inf
    turning = CAPTURE_REVOLUTIONS * 60 / max(rpm, reg.SLOWEST_BOW_RPM)
    job = jobs.Job(
        reg.CAPTURE,
        busy=ModuleStatus.CAPTURING,
        ended=ModuleStatus.CAPTURE_READY,
        seconds=CAPTURE_TIME + turning,
    )
    if not await jobs.run(job, driver, readings):
        raise DeviceError("capture_not_finished")
    with at_priority(Priority.READING):
        return await _fetch(layout)


async def _fetch(layout: Layout) -> Waveform:
    sampling = await layout.read(*reg.SAMPLING)
    samples: list[float | None] = []
    for start in range(0, reg.WAVEFORM.size, CHUNK):
        piece = await layout.read(reg.WAVEFORM.address + start, CHUNK)
        samples += map(piece.real, range(0, CHUNK, 4))
    return Waveform(samples, sampling.real(0), {0: 2, 1: 1}.get(sampling.word(4)))


class Harmonic(NamedTuple):
    """One harmonic of a waveform, which repeats `order` times per revolution."""

    order: float
    hertz: float | None
    peak_to_peak: float


def harmonics(waveform: Waveform) -> list[Harmonic]:
    """Return the harmonics, or none if a sample or the revolutions are unknown.

    Two revolutions show the half orders too.
    """
    samples = [sample for sample in waveform.samples if sample is not None]
    if not waveform.revolutions or len(samples) < len(waveform.samples):
        return []
    found = []
    for cycles in range(1, HIGHEST_ORDER * waveform.revolutions + 1):
        step = -math.tau * cycles / len(samples)
        total = sum(cmath.rect(sample, step * n) for n, sample in enumerate(samples))
        order = cycles / waveform.revolutions
        hertz = order * waveform.speed / 60 if waveform.speed else None
        found.append(Harmonic(order, hertz, 4 * abs(total) / len(samples)))
    return found
