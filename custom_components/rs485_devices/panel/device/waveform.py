"""Captures an MK22's waveform, and gives it as a plot, harmonics and a CSV file."""

import csv
from dataclasses import asdict
from io import StringIO
from typing import Any

from ...devices.mk22 import Mk22
from ...devices.mk22.waveform import harmonics
from ...entities.mk22.plot import lay_out
from ...entities.mk22.waveform import Capture, capture
from ...runtime.unit_device import UnitDevice
from .command import Fields, device_command, file_name


@device_command("waveform", driver=Mk22)
async def ws_waveform(device: UnitDevice, _: Fields) -> dict[str, Any]:
    """Do what the action `capture_waveform` does."""
    assert isinstance(device.driver, Mk22)
    return describe_capture(device, await capture(device.driver))


def describe_capture(device: UnitDevice, taken: Capture) -> dict[str, Any]:
    """Return all that the panel shows of a waveform."""
    return {
        "time": taken.time,
        "name": taken.name,
        "unit": taken.unit,
        "speed": taken.waveform.speed,
        "plot": asdict(lay_out(taken.waveform)),
        "harmonics": [each._asdict() for each in harmonics(taken.waveform)],
        "file": {"name": file_name(device, "csv", taken.time), "text": as_csv(taken)},
    }


def as_csv(taken: Capture) -> str:
    """Return the samples as CSV, with a BOM so that spreadsheets detect UTF-8."""
    samples, speed, revolutions = taken.waveform
    file = StringIO()
    writer = csv.writer(file)
    writer.writerow(("sample", "angle (°)", "time (ms)", _heading(taken)))
    for n, sample in enumerate(samples):
        turns = n * revolutions / len(samples) if revolutions else None
        angle = None if turns is None else 360 * turns
        time = 60_000 * turns / speed if speed and turns is not None else None
        numbers = (angle, time, sample)
        writer.writerow((n, *("" if x is None else f"{x:.7g}" for x in numbers)))
    return f"\ufeff{file.getvalue()}"


def _heading(taken: Capture) -> str:
    """Return the signal's column heading, sanitised against CSV formula injection.

    A spreadsheet may split at commas, semicolons or tabs, and runs a cell that begins
    with a sign as a formula. So no text from the device may begin a cell.
    """
    words = filter(None, ("channel 3", taken.name, taken.unit and f"({taken.unit})"))
    return "".join(
        c if c.isprintable() and c not in ',;"=' else " " for c in " ".join(words)
    )
