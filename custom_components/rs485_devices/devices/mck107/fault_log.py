"""Reads the MCK-107's fault log, and finds the records that are new."""

from collections import Counter
from collections.abc import Sequence
from itertools import batched
from typing import Any, NamedTuple

from ...bus import Unit
from ...driver.device_errors import DeviceError
from .registers import LONGEST_READ
from .status import FAULTS

UNKNOWN_FAULT = "unknown_fault"
_REGISTERS = range(260, 340)
_RECORD_SIZE = 4
_EMPTY = 40
_BEFORE_POWER_ON = 5_000_000
_READ_ATTEMPTS = 4


class Record(NamedTuple):
    """One record of the fault log. A power cut erases the time of every record."""

    code: int
    minutes: int | None

    @property
    def fault(self) -> str:
        """The fault's name."""
        return FAULTS.get(self.code, UNKNOWN_FAULT)

    @property
    def details(self) -> dict[str, Any]:
        """The record's fields for event data and action responses."""
        return {"code": self.code, "minutes_after_power_on": self.minutes}


type Log = Sequence[Record]


def decode(words: Sequence[int]) -> list[Record]:
    """Return a record for each of the log's slots, empty or not."""
    records = []
    for code, _, high, low in batched(words, _RECORD_SIZE, strict=True):
        minutes = high << 16 | low
        is_timed = code != _EMPTY and minutes < _BEFORE_POWER_ON
        records.append(Record(code, minutes if is_timed else None))
    return records


async def read_log(unit: Unit, known: Log | None) -> list[Record]:
    """Read until two readings agree, since a fault can move records in between."""
    for _ in range(_READ_ATTEMPTS):
        blocks = [
            await unit.read_holding_registers(block[0], len(block))
            for block in batched(_REGISTERS, LONGEST_READ, strict=False)
        ]
        log = decode([word for block in blocks for word in block])
        if log == known or (known is None and await _is_consistent(unit, blocks)):
            return log
        known = log
    raise DeviceError("fault_log_changing")


async def _is_consistent(unit: Unit, blocks: Sequence[list[int]]) -> bool:
    """Verify the first read of the log, which emits no events, with one more request.

    Records that move change the first block too, and a glitch leaves a block blank.
    """
    if any(len(set(block)) == 1 for block in blocks):
        return False
    return await unit.read_holding_registers(_REGISTERS[0], LONGEST_READ) == blocks[0]


async def has_log(unit: Unit) -> bool:
    """Return whether the first registers of the log hold plausible records."""
    words = await unit.read_holding_registers(_REGISTERS[0], LONGEST_READ)
    codes, reserved = words[::_RECORD_SIZE], words[1::_RECORD_SIZE]
    return any(words) and max(codes) <= _EMPTY and not any(reserved)


def oldest_first(log: Log) -> list[Record]:
    """Return the records in use by their time; those without one come first."""
    return sorted(
        (record for record in log if record.code != _EMPTY),
        key=lambda record: -1 if record.minutes is None else record.minutes,
    )


def new_records(before: Log, now: Log) -> list[Record]:
    """Return what was logged in between, whether the log shifts or is a ring."""
    if _lost_power(before, now):
        before = [Record(record.code, None) for record in before]
    return oldest_first(list((Counter(now) - Counter(before)).elements()))


def _lost_power(before: Log, now: Log) -> bool:
    """Return whether a record without a time shows a power cut between two reads."""
    gained = Counter(now) - Counter(before)
    # Whether the log shifts or is a ring, only a later record overwrites a slot.
    replacing_timed = (
        new for old, new in zip(before, now, strict=True) if old.minutes is not None
    )
    return any(
        record.minutes is None and record.code != _EMPTY
        for record in (*gained, *replacing_timed)
    )
