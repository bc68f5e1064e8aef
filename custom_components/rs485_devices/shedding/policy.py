"""Decides which loads to turn off and on. It does no I/O, and is told the time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
import math

from .choice import levels_that_cover, lowest_level
from .holds import Hold, Reason, hold_or_level, watts_to_reach
from .measurement import SETTLE_TIME, Measurement
from .readings import CALM_TIME, Overload, Reading, Readings
from .record import BY_HAND_REST, RAMP_DOWN_TIME, Phase, Record, Step
from .rules import Load, Rules

# Enough to shed, to repeat a lost command, and to shed another load in its place.
TIME_TO_SHED = 3 * SETTLE_TIME
# With so little time left before the trip, spared loads may go, and then all do.
LAST_RESORT, LAST_MOMENT = 3.0, 1.0
SHORTEST_WAIT, SHORTEST_REPEAT = 0.1, 0.25
# After so many repeats in one overload, a load is asked only once in a while.
MOST_REPEATS, UNRESPONSIVE_REST = 3, 300.0

type Decision = tuple[Step, str]
type OtherMeters = Callable[[str], Sequence[Policy | None]]
"""Gives the policy of each other meter that lists a load; None if it is not running."""


class Policy:
    """One meter's decisions: it sheds as late and as little as is safe.

    A decision is noted in the load's record, whose `asked` is the level to send.
    """

    def __init__(
        self,
        rules: Rules,
        records: Mapping[str, Record],
        clock: Callable[[], float],
        other_meters: OtherMeters = lambda _: (),
    ) -> None:
        """Go on from a record for each load, and for any that the rules have lost."""
        self.records = records
        self.enabled = True
        """While false nothing more is shed, and the rest returns as room allows."""
        self._rules = rules
        self._clock = clock
        self._other_meters = other_meters
        listed = {load.id: load for load in rules.loads}
        self._loads = listed | {
            key: Load(key, record.rated)
            for key, record in records.items()
            if key not in listed
        }
        unrated = sum(not load.power for load in rules.loads)
        self._time_to_switch = TIME_TO_SHED + unrated * SETTLE_TIME
        has_number = any(load.is_number for load in rules.loads)
        self._readings = Readings(self._time_to_switch + has_number * RAMP_DOWN_TIME)
        self._wait_until = -math.inf
        self._measurement: Measurement | None = None
        self._lowered_in_overload: set[str] = set()
        for load in rules.loads:
            records[load.id].rated = load.power or 0.0
        for record in records.values():
            record.bring_back_to(clock(), max(BY_HAND_REST, rules.min_on_time))

    @property
    def shed(self) -> list[str]:
        """The loads that we hold off or down."""
        return [load for load, record in self.records.items() if record.is_held]

    @property
    def is_measuring(self) -> bool:
        """Whether readings still change the records of the loads shed last."""
        return self._measurement is not None

    @property
    def spare_time(self) -> float:
        """The seconds until every load must go, to be in time for the trip."""
        overload = self._readings.overload(self._clock())
        return _spare_time(overload) if overload else math.inf

    def holds(self) -> dict[str, Hold]:
        """Return why each shed load is off, and when it may return."""
        verdicts = dict(self._verdicts())
        return {
            load: hold
            if isinstance(hold := verdicts.get(load), Hold)
            else Hold(Reason.RETURNING)
            for load in self.shed
        }

    def refused(self, load: str) -> None:
        """Note that a command failed, so that nobody waits for its effect."""
        if (record := self.records[load]).phase == Phase.SHEDDING:
            self._wait_until = -math.inf
            record.repeats = max(record.repeats, 1)

    def check_loads(self) -> list[Decision]:
        """Return what time alone decides, with or without a reading."""
        now, decisions = self._clock(), []
        for load, record in self.records.items():
            if step := record.check_response(now):
                decisions.append((step, load))
            is_done = record.phase == Phase.SHED and now - record.since >= CALM_TIME
            if record.never_restore and is_done:
                record.let_go(now)
                decisions.append((Step.LEAVE_OFF, load))
        return decisions

    def decide(self, readings: Sequence[Reading]) -> list[Decision]:
        """Take a reading for each protection, or none if they cannot be trusted."""
        now, decisions = self._clock(), self.check_loads()
        had_readings = self._readings.are_fresh(now)
        self._readings.take(readings, now)
        if not readings:
            if had_readings:
                self._forget_measurements(now)
            return decisions
        if self._measurement and self._measurement.take(readings[0].power, now):
            self._measurement = None
        if (overload := self._readings.overload(now)) is None:
            self._end_overload()
            return decisions + self._restore_one(now)
        if self.enabled and overload.is_due and now >= self._wait_until:
            decisions += self._shed(overload, now)
        return decisions

    def _forget_measurements(self, now: float) -> None:
        self._measurement = None
        for record in self.records.values():
            # What was measured may have been the trip itself.
            if now - record.since < CALM_TIME:
                record.measured = record.doubtful = 0.0

    def _end_overload(self) -> None:
        self._lowered_in_overload.clear()
        for record in self.records.values():
            record.repeats = 0

    def _shed(self, overload: Overload, now: float) -> list[Decision]:
        records, spare_time = self.records, _spare_time(overload)
        running = [
            load
            for load in self._rules.loads
            if (record := records[load.id]).level is not None
            and record.position > lowest_level(load, record)
        ]
        again = self._to_repeat(overload, now)
        # A command that was lost is sent again before another load has to go for it.
        missed = [k for k in again if not (records[k].repeats or records[k].has_obeyed)]
        candidates = self._candidates(running, overload, now)
        if spare_time <= 0:
            levels = {c.id: lowest_level(c, records[c.id]) for c in candidates}
        elif missed or self._may_wait_for_number(overload, now):
            levels = {}
        else:
            levels = levels_that_cover(candidates, records, overload.excess)
        for key, level in levels.items():
            records[key].lower(level, now)
        self._lowered_in_overload.update(levels if spare_time > 0 else ())
        again = [key for key in again if key not in levels]
        for key in again:
            records[key].sent_at = now
            records[key].repeats += 1
        if batch := list(levels) or missed:
            rounds = max(len(running) - len(levels), 1)
            self._await_effect(batch, spare_time / rounds, now)
            power = self._readings.latest[0].power
            self._measurement = Measurement(
                [records[key] for key in batch], power, overload.jump, now
            )
        return [(Step.REPEAT, k) for k in again] + [(Step.TURN_OFF, k) for k in levels]

    def _may_wait_for_number(self, overload: Overload, now: float) -> bool:
        """Return whether a cut may yet show, with time left to switch loads if not."""
        has_time = overload.time_left > self._time_to_switch - LAST_MOMENT
        return has_time and any(r.is_ramping_down(now) for r in self.records.values())

    def _candidates(
        self, running: Sequence[Load], overload: Overload, now: float
    ) -> list[Load]:
        """Return the running loads that may go, in the order in which they would."""
        records = self.records
        spared = [
            load
            for load in running
            if records[load.id].spared_until > now or records[load.id].is_overdue
        ]
        candidates = [load for load in running if load not in spared]
        # A trip would take the spared loads too, and everything else with them.
        if overload.time_left <= LAST_RESORT:
            candidates += sorted(spared, key=lambda s: records[s.id].spared_until)
        return candidates

    def _to_repeat(self, overload: Overload, now: float) -> list[str]:
        """Return the loads whose command is to be sent again."""
        again, left = [], overload.time_left
        gap = min(max(left / 4, SHORTEST_REPEAT), SETTLE_TIME)
        for load, record in self.records.items():
            waited = now - record.sent_at
            if not record.is_lowered or waited < gap:
                continue
            if load in self._lowered_in_overload and _spare_time(overload) <= 0:
                # Some loads show "off" as soon as they are asked, heard or not.
                self._lowered_in_overload.remove(load)
                again.append(load)
            elif (
                record.phase == Phase.SHEDDING
                and (record.repeats < MOST_REPEATS or waited >= UNRESPONSIVE_REST)
                and (left <= LAST_RESORT or not record.is_sending)
            ):
                again.append(load)
        return again

    def _await_effect(self, loads: list[str], longest: float, now: float) -> None:
        wait = min(max(longest, SHORTEST_WAIT), SETTLE_TIME)
        self._wait_until, self._readings.calm_since = now + wait, now
        for load in loads:
            for other in filter(None, self._other_meters(load)):
                other.note_switching(wait)

    def note_switching(self, wait: float) -> None:
        """Hear that another meter has switched a load which this one lists too."""
        self._readings.calm_since = now = self._clock()
        self._wait_until = max(self._wait_until, now + min(wait, self.spare_time / 2))

    def reserve(self, load: str, level: float) -> None:
        """Keep room at this meter for a load that is about to be given a level."""
        now, record = self._clock(), self.records[load]
        watts = watts_to_reach(level, self._loads[load], record, now)
        self._readings.reserve(watts, now)

    def judge(self, load: str, kept: float = 0.0) -> Hold | float:
        """Return what holds a lowered load at this meter, or the level it may have."""
        return hold_or_level(
            self._loads[load],
            self.records[load],
            self._rules,
            self._readings,
            self._clock(),
            kept,
        )

    def _verdicts(self) -> Iterator[tuple[str, Hold | float]]:
        """Judge the lowered loads at all their meters, the most important first."""
        kept = 0.0
        for load in reversed(self._loads):
            if not self.records[load].is_lowered:
                continue
            verdict = self.judge(load, kept)
            if not isinstance(verdict, Hold):
                verdict = self._judge_elsewhere(load, verdict)
            elif verdict.until is not None:
                # Its room is kept from less important loads.
                kept += verdict.watts
            yield load, verdict

    def _judge_elsewhere(self, load: str, level: float) -> Hold | float:
        for other in self._other_meters(load):
            verdict = other.judge(load) if other else Hold(Reason.NO_READING)
            if isinstance(verdict, Hold):
                return verdict._replace(is_at_other_meter=True)
            level = min(level, verdict)
        return level

    def _restore_one(self, now: float) -> list[Decision]:
        for load, verdict in self._verdicts():
            if not isinstance(verdict, Hold):
                for meter in filter(None, (self, *self._other_meters(load))):
                    meter.reserve(load, verdict)
                step = self.records[load].restore(verdict, now, self._rules.min_on_time)
                return [(step, load)]
        return []


def _spare_time(overload: Overload) -> float:
    return overload.time_left - min(LAST_MOMENT, overload.trip_delay / 2)
