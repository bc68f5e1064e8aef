"""Derives trip and reclose events from successive readings of an OM-121's status."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from enum import StrEnum
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from .registers import Status


class Phase(StrEnum):
    """The state of the meter's protection, from normal to locked out."""

    NORMAL = "normal"
    ABOUT_TO_TRIP = "about_to_trip"
    TRIPPED = "tripped"
    LOCKED_OUT = "locked_out"


RESTORED = "restored"
UNKNOWN_CAUSE = "unknown_cause"


class _Cause(NamedTuple):
    fault: Status
    reclose: Status


_CAUSES = {
    "overvoltage": _Cause(
        Status.OVERVOLTAGE | Status.VOLTAGE_SURGE, Status.VOLTAGE_RECLOSE_PENDING
    ),
    "undervoltage": _Cause(
        Status.UNDERVOLTAGE | Status.VOLTAGE_DIP, Status.VOLTAGE_RECLOSE_PENDING
    ),
    "overpower": _Cause(Status.OVERPOWER, Status.POWER_RECLOSE_PENDING),
    "overcurrent": _Cause(
        Status.OVERCURRENT | Status.CURRENT_OVERLOAD, Status.CURRENT_RECLOSE_PENDING
    ),
    "overfrequency": _Cause(Status.OVERFREQUENCY, Status.FREQUENCY_RECLOSE_PENDING),
    "underfrequency": _Cause(Status.UNDERFREQUENCY, Status.FREQUENCY_RECLOSE_PENDING),
}
CAUSES = (*_CAUSES, UNKNOWN_CAUSE)

_TRIP_PENDING = (
    Status.VOLTAGE_TRIP_PENDING
    | Status.CURRENT_TRIP_PENDING
    | Status.POWER_TRIP_PENDING
    | Status.FREQUENCY_TRIP_PENDING
)
_RECLOSE_PENDING = (
    Status.VOLTAGE_RECLOSE_PENDING
    | Status.CURRENT_RECLOSE_PENDING
    | Status.POWER_RECLOSE_PENDING
    | Status.FREQUENCY_RECLOSE_PENDING
)
_FAULTS = reduce(or_, (cause.fault for cause in _CAUSES.values()))
_OPEN = (Phase.TRIPPED, Phase.LOCKED_OUT)


@dataclass(frozen=True, slots=True)
class Sample:
    """One reading of the status."""

    status: Status
    relay_mode: str | None
    reclose_count: int
    reclose_countdown: int
    """Seconds until a reclose after a trip on power or current."""
    readings: Mapping[str, float | None]


class Change(NamedTuple):
    """A step from one phase to another, with the readings that led to it."""

    kind: str
    cause: str
    readings: Mapping[str, float | None]


class TripWatcher:
    """Turns successive status samples into trip events; the first sample gives none."""

    def __init__(self) -> None:
        """Create a watcher whose phase is unknown until the first sample."""
        self._last: Sample | None = None
        self.phase: Phase | None = None
        self.cause: str | None = None

    @property
    def has_tripped(self) -> bool:
        """Whether the protection is tripped or locked out."""
        return self.phase in _OPEN

    def snapshot(self) -> dict[str, Any] | None:
        """Return the watcher's state as JSON, to resume from after a reload."""
        if self._last is None:
            return None
        return {"sample": asdict(self._last), "phase": self.phase, "cause": self.cause}

    def resume(self, snapshot: Mapping[str, Any]) -> None:
        """Restore the state that snapshot() returned."""
        sample = {each.name: snapshot["sample"][each.name] for each in fields(Sample)}
        self._last = Sample(**sample | {"status": Status(sample["status"])})
        self.phase, self.cause = Phase(snapshot["phase"]), snapshot["cause"]

    def observe(self, sample: Sample) -> list[Change]:
        """Process the next sample, and return the phase changes since the last one."""
        changes = []
        if (last := self._last) is not None:
            for unseen in self._unseen_steps(last, sample):
                changes += self._step(unseen)
        return changes + self._step(sample)

    def _unseen_steps(self, last: Sample, sample: Sample) -> list[Sample]:
        """Return the states that the device must have been in between two samples."""
        faults = _CAUSES[self.cause].fault if self.cause in _CAUSES else Status(0)
        closed = replace(last, status=faults, relay_mode=None)
        is_open = _phase(sample, self.phase) in _OPEN
        # The reclose count and its reset timer change with a trip or with its reclose.
        # So only a rise between two samples that are both tripped, or both not, shows a
        # missed trip and reclose. The timer's own register is not used: it may count up
        # or down.
        timer = Status.RECLOSE_COUNT_RESET_PENDING
        missed_a_trip = sample.reclose_count > last.reclose_count or (
            timer in sample.status and timer not in last.status
        )
        if self.phase is Phase.TRIPPED and is_open:
            restarted = sample.reclose_countdown > last.reclose_countdown and not (
                sample.status & last.status & _FAULTS
            )
            locked = Status.LOCKED_OUT in sample.status
            return [closed] if missed_a_trip or restarted or locked else []
        if missed_a_trip and self.phase not in _OPEN and not is_open:
            faults = (last.status | sample.status) & _FAULTS
            timers = [c.reclose for c in _CAUSES.values() if faults & c.fault]
            return [replace(last, status=faults | next(iter(timers), _RECLOSE_PENDING))]
        return []

    def _step(self, sample: Sample) -> list[Change]:
        last, self._last = self._last, sample
        before, self.phase = self.phase, _phase(sample, self.phase)
        phase, earlier_cause = self.phase, self.cause or UNKNOWN_CAUSE
        if phase is before:
            return []
        if phase is Phase.NORMAL:
            self.cause = None
        elif not (before in _OPEN and phase in _OPEN):
            self.cause = _cause(sample.status, last.status if last else Status(0))
        if last is None:
            return []
        cause = self.cause or UNKNOWN_CAUSE
        changes = []
        if before in _OPEN and phase not in _OPEN:
            changes.append(Change(RESTORED, earlier_cause, sample.readings))
        if phase is Phase.ABOUT_TO_TRIP:
            changes.append(Change(phase.value, cause, sample.readings))
        # The load is now cut off, so the previous sample shows what caused the trip.
        if phase in _OPEN and before not in _OPEN:
            changes.append(Change(Phase.TRIPPED.value, cause, last.readings))
        if phase is Phase.LOCKED_OUT:
            changes.append(Change(phase.value, cause, last.readings))
        return changes


def _phase(sample: Sample, before: Phase | None) -> Phase:
    status = sample.status
    if Status.LOCKED_OUT in status:
        return Phase.LOCKED_OUT
    if status & _RECLOSE_PENDING:
        return Phase.TRIPPED
    # A trip opens the relay of a limiter and closes that of an alarm. But so does
    # a change of mode, so the relay alone proves nothing.
    acted = sample.relay_mode == ("limiter" if Status.RELAY_OPEN in status else "alarm")
    if acted and (status & _FAULTS or before is not Phase.NORMAL):
        return Phase.TRIPPED
    return Phase.ABOUT_TO_TRIP if status & _TRIP_PENDING else Phase.NORMAL


def _cause(status: Status, earlier: Status) -> str:
    """Return the cause of a trip, preferring faults whose reclose timer is running."""
    timed = {name: c for name, c in _CAUSES.items() if status & c.reclose}
    for faults in (status, earlier):
        for name, cause in (timed or _CAUSES).items():
            if faults & cause.fault:
                return name
    return next(iter(timed)) if len(timed) == 1 else UNKNOWN_CAUSE
