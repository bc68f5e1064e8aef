"""Says why a shed load is still off, or else how far it may come back."""

from enum import StrEnum
import math
from typing import NamedTuple

from .readings import CALM_TIME, Readings
from .record import RESPONSE_TIME, Phase, Record
from .rules import Load, Rules

FIRST_PENALTY, LONGEST_PENALTY = 60.0, 1800.0
# A load that shows no sign of having obeyed may yet do so for this long.
LATEST_STOP_REPORT = 330.0
# Something else may have stopped at the same moment, so a measured drop fades.
MEASUREMENT_HALF_LIFE = 3600.0
# A load that may have been measured with the overload's cause is tried after this long.
DOUBT_TIME = 600.0
# For the same reason, a drop outweighs a rated power only by this factor for each
# relapse, and only until the longest penalty is over.
RATING_DOUBT = 1.5


class Reason(StrEnum):
    """Why a load is off or down."""

    NEVER_RESTORED = "never_restored"
    OUTDATED = "outdated"
    UNAVAILABLE = "unavailable"
    NO_READING = "no_reading"
    NO_ROOM = "no_room"
    UNCONFIRMED = "unconfirmed"
    OFF_TIME = "off_time"
    SETTLING = "settling"
    RETURNING = "returning"


class Hold(NamedTuple):
    """What keeps a load from returning."""

    reason: Reason
    until: float | None = None
    """When it may return at the earliest, if only time is lacking."""
    watts: float = 0.0
    """The room that it needs."""
    is_at_other_meter: bool = False


def hold_or_level(
    load: Load,
    record: Record,
    rules: Rules,
    readings: Readings,
    now: float,
    kept: float,
) -> Hold | float:
    """Judge a lowered load at one meter, where some room is kept for other loads."""
    if record.never_restore:
        return Hold(Reason.NEVER_RESTORED)
    if record.is_outdated:
        return Hold(Reason.OUTDATED)
    if record.level is None:
        return Hold(Reason.UNAVAILABLE)
    if not readings.are_fresh(now):
        return Hold(Reason.NO_READING)
    if record.seems_back:
        return Hold(Reason.SETTLING)
    room = readings.room - rules.margin - kept
    level = _next_level(load, record, room)
    needed = watts_to_reach(level, load, record, now)
    if needed > room:
        return Hold(Reason.NO_ROOM, watts=needed)
    until, reason = max(
        (_confirmed_at(record), Reason.UNCONFIRMED),
        (_rested_at(record, rules), Reason.OFF_TIME),
        (readings.calm_since + CALM_TIME, Reason.SETTLING),
    )
    return Hold(reason, until, needed) if now < until else level


def _next_level(load: Load, record: Record, room: float) -> float:
    """Return the level to come back to."""
    if record.step and (rated := load.power):
        steps = max(min(room / rated, record.full - record.asked) / record.step, 1)
        level = record.asked + math.floor(round(steps, 6)) * record.step
        return min(round(level, 6), record.full)
    return record.full


def watts_to_reach(level: float, load: Load, record: Record, now: float) -> float:
    """Return the room that a lowered load takes to come back to a level."""
    rated = load.power or 0.0
    if record.step and rated:
        return (level - record.asked) * rated
    if not record.has_obeyed:
        # Either it is drawing already, or it was idle and does not show that it is off.
        return 0.0
    # Go by the rated power, unless there is none or it has proved too low.
    age = max(now - record.since, 0)
    if rated:
        doubts = min(record.relapses, 10) if age < LONGEST_PENALTY else 0
        most = rated * RATING_DOUBT**doubts
        return max(rated, min(record.measured, most))
    watts = record.measured - (record.doubtful if age >= DOUBT_TIME else 0.0)
    return watts * math.pow(0.5, age // MEASUREMENT_HALF_LIFE)


def _confirmed_at(record: Record) -> float:
    """Return when to stop waiting for a load's state to show the shed."""
    if record.phase == Phase.SHED:
        return -math.inf
    return record.since + (RESPONSE_TIME if record.has_obeyed else LATEST_STOP_REPORT)


def _rested_at(record: Record, rules: Rules) -> float:
    if record.restored_at >= record.since:
        return -math.inf  # A number that is on its way up has had its rest.
    doublings = min(record.relapses - 1, 10)
    penalty = FIRST_PENALTY * 2.0**doublings if record.relapses else 0
    return record.since + rules.min_off_time + min(penalty, LONGEST_PENALTY)
