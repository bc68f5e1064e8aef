"""Turns each reading into decisions. It does no I/O, and is told the time.

The plan gives the levels. A cut waits until an overload has lasted, and a raise until
the power has been calm. Each is noted in the load's record, as the level to send.
"""

from collections.abc import Sequence

from .circuit import Circuit
from .cutting import is_due, shed
from .demand import Decision
from .readings import Reading
from .restoring import rebalance


def check_loads(circuit: Circuit, now: float) -> list[Decision]:
    """Return what time alone decides, with or without a reading."""
    for load in circuit.loads.values():
        if load.is_paused:  # A new current for it is no wish to charge at once.
            load.record.promoted_until = 0.0
    records = circuit.records.items()
    return [(step, key) for key, record in records if (step := record.check(now))]


def decide(
    circuit: Circuit, readings: Sequence[Reading], now: float, *, is_new: bool = True
) -> list[Decision]:
    """Take a reading for each protection, or none if they cannot be trusted."""
    decisions = check_loads(circuit, now)
    circuit.readings.take(readings, now, is_new=is_new)
    if circuit.readings.was_interrupted:
        for record in circuit.records.values():
            record.note_power_cut(now)
    if not readings:
        circuit.forget_cuts(now)
        return decisions
    if is_new:
        circuit.follow_changes(now)
        decisions += circuit.settle_disputes(now)
    if overload := circuit.readings.overload(now):
        if circuit.enabled and is_due(circuit, overload):
            decisions += shed(circuit, overload, now)
        return decisions
    for load in circuit.loads.values():
        load.end_overload()
    return decisions + rebalance(circuit, now) if is_new else decisions
