"""Judges whether a jump of an energy counter is plausible, from the measured power.

Energy is in the counter's steps of 0.1 kWh, power in watts and time in seconds.

The meter has no serial number, so a rise after a time without readings counts as energy
only up to the larger of the two limits below, and never above 22.4 kW. A new meter that
reads within that is treated as the old one, unless its firmware differs.

- Up to 12 hours: 1.5 times the highest power seen, and at least 14 kW.
- The whole time: Twice the last week's mean, or 1.25 times the present power.
  With under a day of history, at least 2.5 kW while Home Assistant was off.
  After a time without replies, the rise must also be at least half the mean.

A counter that fell below a tenth is taken to have counted from zero if its reading fits
the house's mean for that time.

The wall clock is used only for the time that Home Assistant was off. If the clock is
corrected within a day of the start, a rejected rise is checked again. A downtime of
more than 45 days is accepted only after 15 minutes, in case the clock is ahead.

A counter that rises in export cannot show which way the energy flowed during an outage.
If it has been seen to do so, and there was export both before and after, the rise is
left out, with any consumption in it. Otherwise it is taken for consumption.
"""

from dataclasses import dataclass

from .registers import ENERGY_STEP

HOUR = 3600
DAY = 24 * HOUR
# 80 A at 280 V, the most that the device survives.
HIGHEST_POWER = 22_400
# Steps that a count may be off by rounding.
TOLERANCE = 2
# A factor for the meter's accuracy and for what happens between two readings.
POWER_MARGIN = 1.5
# Less export than this is the noise of an idle meter.
LEAST_EXPORT = 0.05
# How long a heavy load, such as a car charger, may run.
LONGEST_PEAK = 12 * HOUR
# The peak power allowed for even if never measured: the meter's highest threshold.
UNSEEN_PEAK = 14_000
# The mean power assumed until there is a day of history.
ASSUMED_MEAN = 1250
# A power within this many watts of zero counts as neither import nor export.
IDLE_POWER = 10
# A house with solar panels imports at some time before it has exported for this long.
LONGEST_EXPORT = DAY


def steps(watts: float, seconds: float) -> float:
    """Return the energy, in counter steps, of a power that lasts for `seconds`."""
    return watts * seconds / (3.6e6 * ENERGY_STEP)


@dataclass(slots=True)
class Usage:
    """Statistics of the house's power use, by which a jump of the counter is judged."""

    mean: float = 0
    """The mean power in watts, over about the last week."""
    peak: float = 0
    watched: float = 0
    export_time: float = 0
    """The seconds of export since the last import."""
    rise_in_export: float = 0
    """The steps that the counter has gained during `export_time`."""
    export_counted: float = 0
    """The steps ever gained during pure export; some counters never gain any."""

    @property
    def is_backwards(self) -> bool:
        """Whether only export was measured for too long, while the counter rose."""
        return self.export_time >= LONGEST_EXPORT and self.rise_in_export > TOLERANCE

    def note_direction(self, watts: float, seconds: float) -> None:
        """Add to `export_time` on export (negative watts), and reset it on import."""
        if watts > IDLE_POWER:
            self.export_time = self.rise_in_export = 0
        elif watts < -IDLE_POWER:
            self.export_time += seconds

    def add(self, watts: float, seconds: float) -> None:
        """Update the mean with a power that was drawn for `seconds`."""
        if seconds > 0:
            self.watched = min(self.watched + seconds, 7 * DAY)
            self.mean += (watts - self.mean) * seconds / self.watched


@dataclass(slots=True)
class Evidence:
    """The energy measured and the time unobserved since the last accepted count."""

    imported: float = 0
    exported: float = 0
    silent: float = 0
    """Seconds in which Home Assistant ran, but had no valid reading."""
    off: float = 0
    """Seconds in which Home Assistant did not run, by the wall clock."""
    watts: float = 0
    """The latest imported power."""
    has_gap: bool = False
    """Whether the power went unmeasured since the counter was last read."""
    is_gap_in_export: bool = False
    """Whether there was export on both sides of the time that went unmeasured."""
    began_backwards: bool = False
    is_other_meter: bool = False

    @property
    def has_export(self) -> bool:
        """Whether the counter's move may be due to export."""
        return self.began_backwards or self.exported >= LEAST_EXPORT

    @property
    def is_export_alone(self) -> bool:
        """Whether the power was measured all along, and was never import."""
        return self.exported >= LEAST_EXPORT and not (self.imported or self.silent)

    def hides_export(self, usage: Usage) -> bool:
        """Return whether a rise during a gap in the readings is likely to be export."""
        return self.is_gap_in_export and usage.export_counted > 0

    def allows_rise(self, rise: int, usage: Usage) -> bool:
        """Return whether the house could have used `rise` steps in this period."""
        if self.is_other_meter or rise <= 0:
            return False
        peak = max(POWER_MARGIN * max(usage.peak, self.watts), UNSEEN_PEAK)
        mean = max(2 * usage.mean, 1.25 * self.watts)
        assumed = 2 * ASSUMED_MEAN if usage.watched < DAY else 0
        unexplained = (
            rise
            - TOLERANCE
            - POWER_MARGIN * self.imported
            - _most(self.off, peak, max(mean, assumed))
        )
        if unexplained <= _most(self.silent, peak, 0):
            return True
        # A meter that kept counting through a long outage shows about the usual amount.
        least = steps(usage.mean or self.watts, self.silent) / 2
        return least <= rise and unexplained <= _most(self.silent, 0, mean)

    def suggests_reset(self, count: int, usage: Usage) -> bool:
        """Return whether a counter that fell may have counted this much from zero."""
        while_off = steps(usage.mean, self.off)
        if count <= POWER_MARGIN * (self.imported + while_off) + TOLERANCE:
            return count >= 0
        # A meter that did not answer may have been off, so require the usual amount.
        usual = while_off + steps(usage.mean, self.silent)
        return abs(count - usual) <= usual / 10


def _most(seconds: float, peak: float, mean: float) -> float:
    """Return the most steps that could be used in `seconds` without readings.

    That is `peak` for up to 12 hours or `mean` throughout, whichever is more.
    """
    return min(
        max(steps(peak, min(seconds, LONGEST_PEAK)), steps(mean, seconds)),
        steps(HIGHEST_POWER, seconds),
    )
