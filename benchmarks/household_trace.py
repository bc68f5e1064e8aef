"""Reads a trace in the form of the UCI household power consumption data set."""

import csv
import io
import math
from pathlib import Path
from typing import NamedTuple

LARGEST_FILE = 10_000_000
SUB_METERS = ("sub_metering_1", "sub_metering_2", "sub_metering_3")
_COLUMNS = ("global_active_power", "global_reactive_power", "voltage", *SUB_METERS)


class TraceError(Exception):
    """The file is not a trace."""


class Minute(NamedTuple):
    """One minute's averages, with all powers in W."""

    power: float
    power_factor: float
    voltage: float
    sub_meters: tuple[float, ...]

    @property
    def fixed_power(self) -> float:
        """What no sub-meter covers, and so cannot be shed."""
        return self.power - sum(self.sub_meters)


def read_trace(path: Path) -> list[Minute]:
    """Return a row for each minute, or raise a TraceError that names the cause."""
    lines = _read_text(path).splitlines()
    start = next((n for n, s in enumerate(lines) if _COLUMNS[0] in s.lower()), None)
    if start is None:
        raise TraceError(f"No line names the column {_COLUMNS[0]}")
    separator = max(";,\t|", key=lines[start].count)
    rows = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=separator)
    header = [name.strip().lower() for name in next(rows)]
    if missing := [name for name in _COLUMNS if name not in header]:
        raise TraceError(f"The columns {', '.join(missing)} are missing")
    minutes = [
        _minute(dict(zip(header, row, strict=False)), start + rows.line_num)
        for row in rows
        if "".join(row).strip()
    ]
    if not minutes:
        raise TraceError("There is no row under the header")
    return minutes


def _read_text(path: Path) -> str:
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise TraceError(f"A trace may have at most {LARGEST_FILE:,} bytes")
        data = path.read_bytes()
    except OSError as err:
        raise TraceError(err.strerror) from err
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return data.decode("utf-16" if is_wide else "utf-8-sig", "replace")


def _minute(row: dict[str, str], line: int) -> Minute:
    numbers = []
    for name in _COLUMNS:
        text = row.get(name, "")
        try:
            # No column reaches a thousand, so a comma is a decimal one.
            number = float(text.replace(",", "."))
        except ValueError:
            number = math.nan
        if not 0 <= number < 1000:
            raise TraceError(f"Line {line}: {text!r} is no value for {name}")
        numbers.append(number)
    kilowatts, kilovars, voltage, *watt_hours = numbers
    apparent = math.hypot(kilowatts, kilovars)
    return Minute(
        power=1000 * kilowatts,
        power_factor=kilowatts / apparent if kilowatts else 1,
        voltage=voltage,
        sub_meters=tuple(60 * each for each in watt_hours),
    )
