"""Decides which load returns or yields while there is room, and says why not."""

from collections.abc import Mapping
from enum import StrEnum, auto
import math
from typing import NamedTuple

from .circuit import Circuit
from .demand import Decision, ListedLoad
from .plan import Demand, plan
from .readings import CALM_TIME


class Reason(StrEnum):
    """Why a load is held off or down."""

    NEVER_RESTORED = auto()
    OUTDATED = auto()
    UNAVAILABLE = auto()
    NO_READING = auto()
    NO_ROOM = auto()
    OFF_TIME = auto()
    SETTLING = auto()
    RETURNING = auto()


class PassedOver(StrEnum):
    """Why a load is not shed while others are."""

    UNAVAILABLE = auto()
    NOT_RESPONDING = auto()
    NOTHING_TO_CUT = auto()
    PROMOTED = auto()
    ON_TIME = auto()
    FITS = auto()


class Hold(NamedTuple):
    """What keeps a load from returning."""

    reason: Reason
    until: float | None = None
    """When it may return at the earliest, if only time is lacking."""
    watts: float = 0.0
    """The room that it needs."""
    is_at_other_meter: bool = False


def _obstacle(circuit: Circuit, load: ListedLoad, now: float) -> Reason | None:
    """Return what keeps a lowered load down, whatever the room."""
    records = load.parts.values()
    if any(record.never_restore for record in records):
        return Reason.NEVER_RESTORED
    if any(record.is_outdated for record in records):
        return Reason.OUTDATED
    if not load.is_available:
        return Reason.UNAVAILABLE
    if not circuit.readings.are_fresh(now):
        return Reason.NO_READING
    if any(r.is_sending or (r.is_disputed and r.shown_excess < 0) for r in records):
        return Reason.SETTLING
    return None


def _plan(
    circuit: Circuit, highest: Mapping[str, float], now: float, *, yields: bool
) -> dict[str, float]:
    """Plan with these loads free to rise, and the others to yield or else stay."""
    readings, demands = circuit.readings, {}
    for load in circuit.in_order(now, is_overload=False):
        demand = _calm_demand(circuit, load, now, yields=yields and circuit.enabled)
        demands[load.id] = demand._replace(
            highest=max(highest.get(load.id, 0), load.level)
        )
    if readings.room == math.inf:
        return {key: demand.highest for key, demand in demands.items()}
    to_come = sum(each.unshown for each in circuit.raises.awaited)
    reserve = readings.room - readings.least_room + to_come + circuit.rules.margin
    return plan(demands, readings.room, reserve)


def _calm_demand(
    circuit: Circuit, load: ListedLoad, now: float, *, yields: bool
) -> Demand:
    """Return a load's demand, counting only what it was seen to draw."""
    power, given = circuit.readings.power, circuit.raises.get(load.id)
    draw = load.believed_draw(power, given.unshown if given else 0.0)
    if given and not load.power:
        draw = given.shown + given.late
    demand = load.demand(draw if yields else 0.0, power, now)
    stays_on = now < load.on_since(by_us=False) + circuit.rules.min_on_time
    is_unsure = load.record.never_restore or load.record.is_disputed
    if not yields or is_unsure or load.id in circuit.unlisted:
        return demand._replace(lowest=load.level)
    if stays_on:
        return demand._replace(lowest=min(load.minimum, load.level))
    return demand


def _offer(circuit: Circuit, now: float, *, yields: bool) -> dict[str, float]:
    """Return the level that this source alone would give each load."""
    highest = {
        load.id: load.wish
        for load in circuit.loads.values()
        if load.is_lowered and not _obstacle(circuit, load, now)
    }
    as_it_is = _plan(circuit, highest, now, yields=False) if highest else {}
    if not (yields and highest):
        return as_it_is
    # Nothing yields to a load that has left its last raise unused.
    for key in highest.keys() & circuit.raises.keys():
        if circuit.raises[key].unshown > circuit.raises[key].watts / 2:
            highest[key] = as_it_is[key]
    return _plan(circuit, highest, now, yields=True)


def _agreed(
    circuit: Circuit, key: str, level: float, now: float, *, yields: bool
) -> float:
    """Return a level, or less if another source of the load has less room."""
    for other in circuit.other_sources(key):
        is_ready = other and (yields or _is_calm(other, now))
        offered = _offer(other, now, yields=yields) if other and is_ready else {}
        level = min(level, offered.get(key, 0.0))
    return level


def _is_calm(circuit: Circuit, now: float) -> bool:
    """Return whether the readings show what the last commands did."""
    return now >= circuit.readings.calm_since + CALM_TIME


def rebalance(circuit: Circuit, now: float) -> list[Decision]:
    """Let lesser loads yield to those that may return, or else raise one."""
    rested = [
        load.id
        for load in circuit.loads.values()
        if load.is_lowered and now >= load.rests_until(circuit.rules.min_off_time)
    ]
    if not (rested and _is_calm(circuit, now)):
        return []
    # The offer keeps room for the greater loads that are still resting.
    offered = _offer(circuit, now, yields=True)
    highest = {
        k: _agreed(circuit, k, offered.get(k, 0), now, yields=True) for k in rested
    }
    levels = _plan(circuit, highest, now, yields=True)
    rises = [key for key in levels if levels[key] > circuit.loads[key].level]
    cuts = [key for key in levels if levels[key] < circuit.loads[key].level]
    if cuts and not (rises and _may_try_first(circuit, rises[0], cuts)):
        circuit.jump = 0.0
        return [each for key in cuts for each in circuit.move(key, levels[key], now)]
    for key, level in levels.items():
        if level > (present := circuit.loads[key].level) and (
            (level := _agreed(circuit, key, level, now, yields=False)) > present
        ):
            return circuit.move(key, level, now)
    return []


def _may_try_first(circuit: Circuit, key: str, lesser: list[str]) -> bool:
    """Return whether a load may go on before the lesser ones have made room.

    One that drew nothing when it was cut may draw nothing now. If it does draw, they
    have to be quick enough to go well before the trip.
    """
    delay = min(reading.trip_delay for reading in circuit.readings.latest)
    loads = [circuit.loads[each] for each in lesser]
    are_quick = all((each.took or each.reaction_time) <= delay / 3 for each in loads)
    return circuit.loads[key].was_idle and are_quick and not circuit.other_sources(key)


def holds(circuit: Circuit, now: float) -> dict[str, Hold]:
    """Return why each shed load is off or down, and when it may return."""
    offered = _offer(circuit, now, yields=True)
    return {
        key: _hold(circuit, circuit.loads[key], offered, now) for key in circuit.shed
    }


def _hold(
    circuit: Circuit, load: ListedLoad, offered: Mapping[str, float], now: float
) -> Hold:
    if not load.is_lowered:
        return Hold(Reason.RETURNING)
    if reason := _obstacle(circuit, load, now):
        return Hold(reason)
    units = (load.record.step or 1) if load.level else load.minimum
    watts = units * load.watts_to_rise(now)
    if offered[load.id] <= load.level:
        return Hold(Reason.NO_ROOM, watts=watts)
    for other in circuit.other_sources(load.id):
        if not (other and other.readings.are_fresh(now)):
            return Hold(Reason.NO_READING, is_at_other_meter=True)
    if _agreed(circuit, load.id, offered[load.id], now, yields=True) <= load.level:
        return Hold(Reason.NO_ROOM, watts=watts, is_at_other_meter=True)
    until, reason = max(
        (load.rests_until(circuit.rules.min_off_time), Reason.OFF_TIME),
        (circuit.readings.calm_since + CALM_TIME, Reason.SETTLING),
    )
    return Hold(reason, until, watts) if now < until else Hold(Reason.RETURNING)


def why_not_shed(circuit: Circuit, key: str, now: float) -> PassedOver:
    """Return why a load that is not held off has been passed over."""
    load = circuit.loads[key]
    has_rested = now >= load.on_since(by_us=False) + circuit.rules.min_on_time
    reasons = {
        PassedOver.UNAVAILABLE: not load.is_available,
        PassedOver.NOT_RESPONDING: any(r.is_overdue for r in load.parts.values()),
        PassedOver.NOTHING_TO_CUT: load.level <= load.lowest,
        PassedOver.PROMOTED: load.is_promoted(now),
        PassedOver.ON_TIME: not has_rested,
    }
    return next((reason for reason, holds in reasons.items() if holds), PassedOver.FITS)
