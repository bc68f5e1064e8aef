"""Filters an energy counter's readings into a total that ignores false jumps.

Counts are in the device's steps of 0.1 kWh. A small change is accepted at once, and a
larger rise if it is plausible (see energy_evidence.py). Any other reading is accepted
only once it is seen counting, which a stuck value never does, and the jump to it is not
added to the total. A new meter's zero is shown though it may be stuck, so until the
counter has moved, only the measured power can justify a rise from it.
"""

from dataclasses import asdict, dataclass, replace
from typing import NotRequired, TypedDict

from .energy_evidence import (
    DAY,
    IDLE_POWER,
    POWER_MARGIN,
    TOLERANCE,
    Evidence,
    Usage,
    steps,
)
from .registers import ENERGY_STEP

# The count after ten years at the highest power that the device survives.
HIGHEST_COUNT = 20_000_000
# Between readings more seconds apart than this, the power counts as unmeasured.
LONGEST_GAP = 90.0
READS_TO_CONFIRM = 3
# A jump of the wall clock by this many seconds means that the clock has been set.
CLOCK_STEP = 60.0
# A longer downtime may come from a clock that is ahead, so wait CLOCK_WAIT seconds for
# the clock to be corrected.
LONGEST_LIKELY_OFF = 45 * DAY
CLOCK_WAIT = 900.0
# The counter is compared with the power once both of these have passed.
COMPARISON_STEPS = 5
COMPARISON_TIME = 900.0
MISMATCHES_TO_REPORT = 3


class StoredCount(TypedDict):
    """The last accepted count, its timestamp, and the offset that gives the total."""

    count: int
    time: float
    offset: int
    usage: NotRequired[dict[str, float]]
    firmware: NotRequired[str | None]
    is_first_zero: NotRequired[bool]


@dataclass(slots=True)
class _Candidate:
    """An unexpected reading, held back until later ones confirm it."""

    count: int
    rise: int
    evidence: Evidence
    """A copy of the evidence from when the reading first appeared."""
    follows_start: bool
    reads: int = 1


@dataclass(slots=True)
class _Comparison:
    """The energy by the measured power and by the counter, over one period."""

    since: float
    measured: float = 0
    counted: int = 0


class EnergyGuard:
    """Filters one counter's readings into `total`, the kWh that its sensor shows.

    Each `now` is monotonic time. `wall` is wall-clock time, which may be wrong and be
    set at any moment, and is used only to work out how long Home Assistant was off.
    """

    def __init__(self, stored: StoredCount | None, now: float) -> None:
        """Create a filter that resumes from the stored count, if there is one."""
        self.stored = stored
        self.total: float | None = None
        self._usage = Usage(**stored.get("usage", {})) if stored else Usage()
        self._firmware = stored.get("firmware") if stored else None
        self._is_first_zero = bool(stored and stored.get("is_first_zero"))
        self._stopped_at = stored["time"] if stored else None
        self._started_at = self._seen_at = now
        self._wall_lead = 0.0
        self.was_clock_set = False
        """Whether the wall clock was set just before the last poll."""
        self._evidence = Evidence()
        self._had_power = False
        self._candidate: _Candidate | None = None
        self._refused_at_start: _Candidate | None = None
        self._fraction = 0.0
        self._comparison = _Comparison(now)
        self._jumps = self._mismatches = 0

    @property
    def disagrees(self) -> bool:
        """Whether the counter keeps disagreeing with the measured power."""
        return max(self._jumps, self._mismatches) >= MISMATCHES_TO_REPORT

    @property
    def is_backwards(self) -> bool:
        """Whether the meter seems to measure all consumption as export."""
        return self._usage.is_backwards

    def reset(self, count: int = 0) -> None:
        """Set the total to a count that is known for certain, as after a reset."""
        self._accept(count, count)

    def note_firmware(self, firmware: str | None) -> None:
        """Record the firmware version; only a change of it identifies a new meter."""
        if self._firmware not in (None, firmware):
            self._evidence.is_other_meter = True
        self._firmware = firmware

    def observe(
        self,
        count: int | None,
        watts: float | None,
        now: float,
        wall: float | None = None,
    ) -> None:
        """Update the total from one poll; None is unknown, and export is negative."""
        elapsed, self._seen_at = now - self._seen_at, now
        self._follow_wall_clock(0 if wall is None else wall - now)
        measured = self._gather(watts, elapsed, is_read=count is not None)
        if count is not None:
            # A counter that runs backwards in export goes on below zero.
            count -= (count >> 31) << 32
            reach = TOLERANCE + POWER_MARGIN * steps(abs(watts or 0), elapsed)
            self._check_count(count, int(reach))
        self._compare(measured, now)

    @property
    def _steps(self) -> int:
        return self.stored["count"] + self.stored["offset"] if self.stored else 0

    @property
    def _time_off(self) -> float:
        if self._stopped_at is None:
            return 0
        off = self._started_at + self._wall_lead - self._stopped_at
        may_yet_be_set = self._seen_at - self._started_at < CLOCK_WAIT
        return 0 if off < 0 or (off > LONGEST_LIKELY_OFF and may_yet_be_set) else off

    def _follow_wall_clock(self, lead: float) -> None:
        """Correct the stored timestamp, and recheck a rise rejected at start-up."""
        step, self._wall_lead = lead - self._wall_lead, lead
        self.was_clock_set = self.total is not None and abs(step) >= CLOCK_STEP
        if self.stored is None or self.total is None:
            return
        if self._seen_at - self._started_at > DAY:
            self._refused_at_start = None
        if (refused := self._refused_at_start) and self._is_plausible_rise(refused):
            self._refused_at_start = None
            self._store(self.stored["count"], self._steps + refused.rise)
        elif self.was_clock_set:
            self._store(self.stored["count"], self._steps)

    def _gather(
        self, watts: float | None, elapsed: float, is_read: bool
    ) -> float | None:
        """Add a poll to the evidence, and return the imported steps, if measured."""
        evidence = self._evidence
        evidence.watts = max(watts or 0, 0)
        if watts is not None and (elapsed > LONGEST_GAP or not self._had_power):
            was_export = self._usage.export_time > 0
            evidence.is_gap_in_export = was_export and watts < -IDLE_POWER
        self._had_power = watts is not None
        self._usage.note_direction(watts or 0, min(elapsed, LONGEST_GAP))
        if watts is None or elapsed > LONGEST_GAP:
            evidence.silent += elapsed
            evidence.has_gap = True
            # With a long poll interval, single readings are all there is to learn from.
            self._usage.add(evidence.watts, 0 if watts is None else LONGEST_GAP)
            return None
        # While the counter reads wrong, the power beside it may be wrong too.
        if not is_read or self._candidate is not None:
            evidence.silent += elapsed
        if watts or (is_read and self._candidate is None):
            self._usage.add(evidence.watts, elapsed)
        if watts < 0:
            evidence.exported += steps(-watts, elapsed)
            return None
        evidence.imported += steps(watts, elapsed)
        return steps(watts, elapsed)

    def _check_count(self, count: int, reach: int) -> None:
        """Accept a count or hold it back; `reach` is the most that one poll can add."""
        back = -reach if self._evidence.has_export else 0
        rise = count - self.stored["count"] if self.stored else count
        candidate = self._candidate
        if self.stored and rise == 0:
            self._keep_count()
        elif self.stored and max(back, -TOLERANCE) <= rise <= TOLERANCE:
            self._accept(count, self._steps + self._gain(rise))
        elif candidate is None or not back <= count - candidate.count <= reach:
            self._hold_back(count, rise)
        elif self._is_plausible_rise(candidate):
            candidate.reads += 1
            if count != candidate.count or candidate.reads >= READS_TO_CONFIRM:
                self._accept(count, self._steps + self._gain(rise))
        elif count != candidate.count:
            self._accept_jump(candidate, count)

    def _keep_count(self) -> None:
        # The counter is unchanged, so no energy flowed during any gap in the readings.
        self._evidence.silent, self._evidence.has_gap = 0, False
        self._evidence.is_gap_in_export = False
        self._candidate, self._jumps = None, 0
        self.total = round(self._steps * ENERGY_STEP, 1)

    def _hold_back(self, count: int, rise: int) -> None:
        if self._candidate is not None and count > self._candidate.count > 0:
            self._jumps += 1
        self._candidate = _Candidate(
            count, rise, replace(self._evidence), follows_start=self.total is None
        )

    def _evidence_for(self, candidate: _Candidate) -> Evidence:
        if self._is_first_zero:
            return replace(candidate.evidence, silent=0)
        off = self._time_off if candidate.follows_start else 0
        return replace(candidate.evidence, off=off)

    def _is_plausible_rise(self, candidate: _Candidate) -> bool:
        if self.stored is None:
            return 0 <= candidate.count < HIGHEST_COUNT
        return self._evidence_for(candidate).allows_rise(candidate.rise, self._usage)

    def _gain(self, rise: int) -> int:
        """Return how many steps of an accepted rise count as consumption."""
        # In export a counter may stop, rise or fall, so use the measured power.
        evidence = self._evidence
        is_measured = self.total is not None and not evidence.has_gap
        is_export = evidence.has_export and (is_measured or rise < 0)
        if is_export or evidence.hides_export(self._usage):
            return self._take_measured()
        return rise

    def _take_measured(self) -> int:
        whole, self._fraction = divmod(self._evidence.imported + self._fraction, 1)
        return int(whole)

    def _accept_jump(self, candidate: _Candidate, count: int) -> None:
        """Accept a counter that has jumped and is counting on from its new value."""
        if self.stored is None:
            if count < 0:
                self._accept(count, self._gain(0))
                self.total = 0
            return
        # A counter that fell back in a power cut keeps most of its count.
        is_near_zero = 10 * candidate.count < self.stored["count"]
        evidence = self._evidence_for(candidate)
        if (
            is_near_zero
            and count > candidate.count
            and evidence.suggests_reset(candidate.count, self._usage)
        ):
            # Home Assistant's statistics start a new cycle only on a drop of over 10%.
            if 2 * count < self._steps:
                self._accept(count, count)
                self.total = 0
            else:
                self._accept(count, self._steps + count)
            return
        is_unproven = self._is_first_zero or evidence.hides_export(self._usage)
        if candidate.follows_start and not is_unproven:
            self._refused_at_start = candidate
        counted = 0 if self._evidence.has_export else count - candidate.count
        self._accept(count, self._steps + max(self._take_measured(), counted))

    def _accept(self, count: int, total: int) -> None:
        rise = count - self.stored["count"] if self.stored else 0
        if self.total is None or self._evidence.has_gap or rise != total - self._steps:
            self._comparison = _Comparison(self._seen_at)
        elif self._candidate and self._candidate.evidence.silent > LONGEST_GAP:
            # The counter read wrong for a while, but counted correctly all along.
            self._comparison, self._mismatches = _Comparison(self._seen_at), 0
        else:
            self._comparison.counted += rise
        if self._evidence.has_export:
            self._usage.rise_in_export += rise
        if self._evidence.is_export_alone and self.total is not None and rise > 0:
            self._usage.export_counted += rise
        self._usage.peak = max(self._usage.peak, self._evidence.watts)
        self._is_first_zero = self.stored is None and count == 0
        self._store(count, total)
        # A step just crossed backwards takes next to no energy to cross again.
        self._evidence = Evidence(
            began_backwards=-TOLERANCE <= rise < 0 and self._evidence.has_export
        )
        self._candidate, self._jumps = None, 0

    def _store(self, count: int, total: int) -> None:
        self.stored = StoredCount(
            count=count,
            time=self._seen_at + self._wall_lead,
            offset=total - count,
            usage=asdict(self._usage),
            firmware=self._firmware,
            is_first_zero=self._is_first_zero,
        )
        self.total = round(total * ENERGY_STEP, 1)

    def _compare(self, measured: float | None, now: float) -> None:
        comparison = self._comparison
        if measured is None:
            self._comparison = _Comparison(now)
            return
        comparison.measured += measured
        most = max(comparison.measured, comparison.counted)
        if most >= COMPARISON_STEPS and now - comparison.since >= COMPARISON_TIME:
            agrees = (
                abs(comparison.counted - comparison.measured) <= TOLERANCE + most / 4
            )
            self._mismatches = 0 if agrees else self._mismatches + 1
            self._comparison = _Comparison(now)
