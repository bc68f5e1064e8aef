"""Where one load stands with shedding. It does no I/O, and is told the time.

A load has a level: 0 or 1 if it is switched, and its value if it is a number. All the
meters that list a load share its record.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum
import math
from typing import Any

# How long a load may take to show a command in its state, before the user is told.
RESPONSE_TIME = 30.0
# Until then a load that was asked to start may be drawing, whatever it shows.
LATEST_START_REPORT = 120.0
# A load that a person has turned on again is spared this long.
BY_HAND_REST = 3600.0
# A load that is shed again this soon after a restore stays off longer each time.
RELAPSE_TIME = 300.0
# How long a load may take to draw what it was granted, as a car does.
RAMP_UP_TIME = 60.0
# How long a number may take to draw less.
RAMP_DOWN_TIME = 10.0
# A device that has just come back may show stale or default states for this long.
RECONNECT_TIME = 15.0
SMALLEST_DROP = 30.0


class Phase(StrEnum):
    """Where a load stands with us."""

    FREE = "free"
    SHEDDING = "shedding"
    """Asked to go off or down, which its state does not show yet."""
    SHED = "shed"
    RESTORING = "restoring"
    """Asked to come on or up, which its state does not show yet."""


class Step(StrEnum):
    """Something to do, or to tell the user."""

    TURN_OFF = "shed"
    REPEAT = "repeated"
    TURN_ON = "restored"
    CANCEL = "cancelled"
    """Like TURN_ON, for a load that by all signs never went off."""
    YIELD = "yielded"
    LEAVE_OFF = "left_off"
    NOT_OFF = "not_turned_off"
    NOT_ON = "not_turned_on"


@dataclass(slots=True)
class Record:
    """What is known of a load. What the constructor takes is kept across restarts."""

    phase: str = Phase.FREE
    since: float = 0.0
    """When it was last shed or restored."""
    changed_at: float = 0.0
    """When its phase changed, which tells the newer of two meters' copies."""
    full: float = 1.0
    """The level that it had before it was shed."""
    asked: float = 0.0
    """The level that we last asked for."""
    rated: float = 0.0
    measured: float = 0.0
    doubtful: float = 0.0
    """The part of `measured` that may have been the overload's cause, stopping."""
    spared_until: float = 0.0
    restored_at: float = 0.0
    relapses: int = 0
    never_restore: bool = False
    is_outdated: bool = False
    """Whether its shed is known only from old data, so that the user must be asked."""

    level: float | None = field(default=None, init=False)
    """What its state shows, if anything."""
    step: float | None = field(default=None, init=False)
    """The step of a number; None for a load that is switched."""
    lowest: float = field(default=0.0, init=False)
    is_newly_shed: bool = field(default=False, init=False)
    """Whether it has yet to be noted how it was before this shed."""
    is_start_unreported: bool = field(default=False, init=False)
    is_sending: bool = field(default=False, init=False)
    is_overdue: bool = field(default=False, init=False)
    sent_at: float = field(default=-math.inf, init=False)
    repeats: int = field(default=0, init=False)
    reconnecting_until: float = field(default=-math.inf, init=False)
    """Until then a change of its state is not taken for a person's."""

    def take_up(self, stored: Mapping[str, Any]) -> None:
        """Go on from what was stored, with the load's state yet to be seen."""
        for name in stored.keys() & _STORED:
            setattr(self, name, stored[name])
        self.level = None

    @property
    def stored(self) -> dict[str, Any]:
        """What is kept across restarts, as JSON."""
        return {name: getattr(self, name) for name in _STORED}

    @property
    def position(self) -> float:
        """The level that it is at, or on its way to."""
        return (self.level or 0.0) if self.phase == Phase.FREE else self.asked

    @property
    def is_lowered(self) -> bool:
        """Whether it waits for us to bring it back."""
        return self.phase in (Phase.SHEDDING, Phase.SHED)

    @property
    def is_held(self) -> bool:
        """Whether it is off or down because of us, as far as can be told."""
        if self.phase == Phase.FREE or self.seems_back:
            return False
        return not self.is_overdue or (self.is_lowered and self.has_obeyed)

    @property
    def seems_back(self) -> bool:
        """Whether it has reconnected at its full level, which may be a stale state."""
        return self.phase == Phase.SHED and self.asked >= self.full

    @property
    def has_obeyed(self) -> bool:
        """Whether its state, or else the meter, shows that it went off or down."""
        if self.level is not None and self._is_at_most_asked(self.level):
            return True
        return self.has_dropped

    @property
    def has_dropped(self) -> bool:
        """Whether the power fell when it was shed."""
        return self.measured >= max(SMALLEST_DROP, self.rated / 4)

    def lower(self, level: float, now: float) -> None:
        """Note that it is asked to go off or down."""
        if self.phase == Phase.FREE:
            self.full, self.is_newly_shed = self.position, True
        # A number is meant to follow the room, so only a raise that overloads counts.
        if now - self.restored_at >= (RAMP_UP_TIME if self.step else RELAPSE_TIME):
            self.relapses = 0
        elif self.restored_at >= self.since:
            self.relapses += 1
        self.measured = self.doubtful = 0.0
        self._ask(Phase.SHEDDING, level, now)

    def restore(self, level: float, now: float, min_on_time: float = 0.0) -> Step:
        """Note that it is asked to come on or up, and return the step that this is."""
        never_went_off = now - self.since >= RESPONSE_TIME and not self.has_obeyed
        self.restored_at, self.is_start_unreported = now, True
        self.spared_until = now + min_on_time if self.step is None else 0.0
        self._ask(Phase.RESTORING, level, now)
        return Step.CANCEL if never_went_off else Step.TURN_ON

    def is_ramping_down(self, now: float) -> bool:
        """Return whether it is a number whose last cut may have yet to show."""
        is_number = self.step is not None
        was_cut = self.is_lowered and self.restored_at < self.since
        return is_number and was_cut and now - self.since < RAMP_DOWN_TIME

    def let_go(self, now: float) -> None:
        """Leave it as it is: it is not ours to restore any more."""
        self._enter(Phase.FREE, now)
        self.is_outdated = False

    def observe(self, level: float | None, now: float) -> Step | None:
        """Take what its state shows, which is None while that is not known."""
        before, self.level = self.level, level
        ends = math.inf if level is None else now + RECONNECT_TIME
        if level is None or self.reconnecting_until > ends:
            self.reconnecting_until = ends
        if level is None or level == before:
            return None
        if before is not None and level > before and self.is_start_unreported:
            self.is_start_unreported = False
            if self.is_lowered and now - self.restored_at < LATEST_START_REPORT:
                # This is our own start, reported after we shed it again.
                self._enter(Phase.SHEDDING, now)
                return None
        if self.phase == Phase.SHEDDING and self._is_at_most_asked(level):
            self._enter(Phase.SHED, now)
        elif self.phase == Phase.RESTORING and self._is_at_least_asked(level):
            self._arrive(now)
        elif self.phase == Phase.SHED:
            by_hand = before is not None and now >= self.reconnecting_until
            return self._notice_change(level, now, by_hand=by_hand)
        elif self.phase == Phase.FREE and level <= self.lowest:
            self.spared_until = 0.0
        return None

    def check_response(self, now: float) -> Step | None:
        """Return what to tell the user of a command that has had no effect."""
        if self.seems_back and now >= self.reconnecting_until:
            self.let_go(now)
        waited = now - self.since
        if self.phase in (Phase.FREE, Phase.SHED) or waited < RESPONSE_TIME:
            return None
        is_news, self.is_overdue = not self.is_overdue, True
        if self.phase == Phase.SHEDDING:
            return Step.NOT_OFF if is_news and not self.has_obeyed else None
        if self.level is not None and self._is_at_least_asked(self.level):
            self._arrive(now)
            return None
        if waited >= LATEST_START_REPORT:
            # It may be a machine, which must not start when nobody expects it.
            self.let_go(now)
        return Step.NOT_ON if is_news else None

    def bring_back_to(self, now: float, longest_rest: float) -> None:
        """Mend the times of a record that was stored before the clock was set back."""
        self.since = min(self.since, now)
        self.changed_at = min(self.changed_at, now)
        self.restored_at = min(self.restored_at, now)
        self.spared_until = min(self.spared_until, now + longest_rest)

    def _notice_change(self, level: float, now: float, *, by_hand: bool) -> Step | None:
        is_higher = not self._is_at_most_asked(level)
        if not is_higher and self._is_at_least_asked(level):
            return None
        if by_hand:
            self.let_go(now)
            self.spared_until = now + BY_HAND_REST if is_higher else 0.0
            return Step.YIELD
        # One that comes back from being unavailable has merely had a power cut.
        self.asked = level
        if now >= self.reconnecting_until:
            self._arrive(now)
        return None

    def _arrive(self, now: float) -> None:
        if self.asked >= self.full:
            self.let_go(now)
        else:
            self._enter(Phase.SHED, now)

    def _ask(self, phase: Phase, level: float, now: float) -> None:
        self._enter(phase, now)
        self.asked, self.repeats = level, 0
        self.since = self.sent_at = now

    def _enter(self, phase: Phase, now: float) -> None:
        self.phase, self.changed_at, self.is_overdue = phase, now, False

    # A device may round the value that it is given.
    def _is_at_most_asked(self, level: float) -> bool:
        return level < self.asked + (self.step or 1) / 2

    def _is_at_least_asked(self, level: float) -> bool:
        return level > self.asked - (self.step or 1) / 2


_STORED = tuple(each.name for each in fields(Record) if each.init)
