"""Decides when an overload is cut, and sends again the cuts that do not show."""

from collections.abc import Iterator
import math

from .circuit import NOISE, Circuit
from .demand import Decision, ListedLoad
from .plan import plan
from .readings import Overload
from .record import Step

TICK = 0.25
"""The most that passes between two decisions in an overload."""
# A shorter trip delay leaves no time to see whether an overload passes by itself.
_SHORTEST_DELAY_TO_WAIT = 3.0
# After so many repeats in one overload, a load is asked only once in a while.
_MOST_REPEATS, _UNRESPONSIVE_REST = 3, 300.0


def note_refusal(circuit: Circuit, key: str) -> None:
    """Note that a command failed, so that nobody waits for its effect."""
    if cut := circuit.cuts.get(key):
        cut.is_awaited = False


def is_due(circuit: Circuit, overload: Overload) -> bool:
    """Return whether only the time is left to try each running load in turn."""
    delay = overload.trip_delay
    if not (overload.was_start_seen and _SHORTEST_DELAY_TO_WAIT <= delay < math.inf):
        return True
    turns = [
        load.reaction_time + max(circuit.readings.period, TICK)
        for load in circuit.loads.values()
        if load.level > load.lowest or load.id in circuit.cuts
    ]
    # One more turn is for a second cut, or for a command that was lost.
    needed = max(sum(turns) + max(turns, default=0), delay / 3)
    return overload.time_left <= min(needed, delay - min(delay / 5, 1.0))


def shed(circuit: Circuit, overload: Overload, now: float) -> list[Decision]:
    """Cut what the plan says, and each load whose last call has come."""
    power, cuts, demands = circuit.readings.power, circuit.cuts, {}
    time_left = overload.time_left if overload.cuts_supply else math.inf
    decisions = list(_repeat(circuit, overload, time_left, now))
    if overload.trip_delay < _SHORTEST_DELAY_TO_WAIT:
        for cut in cuts.awaited:
            cut.is_awaited = now - cut.asked_at < overload.trip_delay / 4
    for load in circuit.in_order(now, is_overload=True):
        demand = load.demand(load.believed_draw(power), power, now)
        follows = load.record.step and (load.effect or 0) >= 0.5
        is_spared = load.is_promoted(now) and time_left == math.inf
        if is_spared or load.id in circuit.unlisted:
            demand = demand._replace(lowest=load.level)
        elif time_left <= _last_call(load, overload) and not follows:
            # A charger is not paused on a reading that is older than its cut's effect.
            is_old = now - circuit.readings.read_at > 1 and load.id in cuts
            runs_on = is_old and load.record.step and load.level
            level = max(load.minimum, load.lowest) if runs_on else load.lowest
            demand = demand._replace(lowest=level, highest=level)
        demands[load.id] = demand
    to_come = sum(cut.unshown for cut in cuts.awaited)
    noise = NOISE * power if cuts.awaited else 0.0
    room = circuit.readings.room + to_come + noise
    for key, level in reversed(plan(demands, room).items()):
        if level < demands[key].level:
            circuit.jump = overload.jump
            decisions += circuit.move(key, level, now, is_overload=True)
    return decisions


def _repeat(
    circuit: Circuit, overload: Overload, time_left: float, now: float
) -> Iterator[Decision]:
    """Send a cut again that nothing shows, and each cut once at its last call."""
    for load in circuit.loads.values():
        cut = circuit.cuts.get(load.id)
        gap = max(min(load.reaction_time / 2, time_left / 4), TICK)
        for key, record in load.parts.items():
            if (waited := now - record.sent_at) < gap or record.shown is None:
                continue
            is_lost = record.shown_excess > 0 and (
                record.is_disputed or not record.has_followed
            )
            # Some loads show "off" as soon as they are asked, heard or not.
            may_be_lost = (
                cut and record.is_lowered and not (record.step and cut.is_awaited)
            )
            is_last_call = time_left <= _last_call(load, overload)
            has_tries = record.repeats < _MOST_REPEATS or waited > _UNRESPONSIVE_REST
            if is_last_call and not record.had_last_call and (is_lost or may_be_lost):
                record.had_last_call = True
            elif not is_lost or not has_tries or record.is_sending:
                continue
            elif cut and cut.is_awaited and not record.repeats:
                # The first repeat gets its own time, before another load has to go.
                cut.asked_at, cut.due = now, now + load.reaction_time
            record.sent_at, record.repeats = now, record.repeats + 1
            yield Step.REPEAT, key


def _last_call(load: ListedLoad, overload: Overload) -> float:
    """Return how many seconds before a trip a load must be asked, to be in time."""
    return min(load.reaction_time + TICK, overload.trip_delay / 2)
