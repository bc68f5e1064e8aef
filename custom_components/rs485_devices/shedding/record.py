"""One entity's wish and planned level. It does no I/O, and is told the time.

A level is 0 or 1 for what is switched, and the value for a number. All the sources that
list an entity share its record.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum
import math
from typing import Any

from .readings import CALM_TIME

LONGEST_LAG = 330.0
"""How long a polled entity may go on showing a level that it had before a command."""
PROMOTION_TIME = 3600.0
RAMP_UP_TIME = 60.0
"""How long a load may take to draw what it was given, as a car does."""
# The seconds until the user hears of a cut, or of a start, that nothing has shown.
_CUT_TIMEOUT, _START_TIMEOUT = 30.0, 75.0
_RELAPSE_TIME = 300.0
# The seconds for which a device that has just come back may show default states, and
# that it may take to come back after a power cut.
_RECONNECT_TIME, _BOOT_TIME = 15.0, 90.0
_STORED_AS = {"wish": "full", "planned": "asked", "promoted_until": "spared_until"}


class Phase(StrEnum):
    """Where an entity stands with us."""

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
    """What is known of an entity. What the constructor takes survives a restart."""

    phase: str = Phase.FREE
    wish: float = 1.0
    """The level that its owner last asked for."""
    planned: float = 0.0
    """The level that we believe it has, or is on its way to."""
    since: float = 0.0
    """When we last gave it a level."""
    changed_at: float = 0.0
    """When its phase or wish changed, which tells the newer of two sources' copies."""
    restored_at: float = 0.0
    promoted_until: float = 0.0
    """Until then it has a higher place in the order, as someone turned it on."""
    relapses: int = 0
    """How often in a row it was shed soon after it returned."""
    rated: float = 0.0
    measured: float = 0.0
    doubtful: float = 0.0
    """The part of `measured` that may have been the overload's cause, stopping."""
    has_followed: bool = False
    """Whether the meter has shown our last command."""
    former_levels: tuple[float, ...] = ()
    lags_until: float = 0.0
    """Until then, a state that shows one of the former levels may be an old one."""
    never_restore: bool = False
    is_outdated: bool = False
    """Whether its shed is known only from old data, so that the user must be asked."""

    shown: float | None = field(default=None, init=False)
    """The level in its state, if it is available."""
    step: float | None = field(default=None, init=False)
    """The step of a number; None for what is switched."""
    lowest: float = field(default=0.0, init=False)
    is_disputed: bool = field(default=False, init=False)
    """Whether its state may be either an old one or somebody's choice."""
    surprised_at: float = field(default=-math.inf, init=False)
    """When its state last left the planned level, with nobody named for it."""
    is_newly_shed: bool = field(default=False, init=False)
    """Whether it has yet to be noted how it was before this shed."""
    is_sending: bool = field(default=False, init=False)
    is_overdue: bool = field(default=False, init=False)
    _may_be_off: bool = field(default=False, init=False)
    """Whether it showed "off" when we cut it, so that only the meter proves it ran."""
    sent_at: float = field(default=-math.inf, init=False)
    repeats: int = field(default=0, init=False)
    had_last_call: bool = field(default=False, init=False)
    _awaits_owner: bool = field(default=False, init=False)
    """Whether the command that its state does not show yet is somebody else's."""
    _reconnects_until: float = field(default=math.inf, init=False)
    _boots_until: float = field(default=-math.inf, init=False)

    def take_up(self, stored: Mapping[str, Any], now: float) -> None:
        """Go on from what was stored, perhaps before the clock was set back."""
        for name, key in _STORED.items():
            setattr(self, name, stored.get(key, getattr(self, name)))
        self.since, self.changed_at = min(self.since, now), min(self.changed_at, now)
        self.restored_at = min(self.restored_at, now)
        self.promoted_until = min(self.promoted_until, now + PROMOTION_TIME)
        self.lags_until = min(self.lags_until, now + LONGEST_LAG)
        self.shown, self._reconnects_until = None, math.inf

    @property
    def stored(self) -> dict[str, Any]:
        """What is kept across restarts, as JSON."""
        return {key: getattr(self, name) for name, key in _STORED.items()}

    @property
    def is_lowered(self) -> bool:
        """Whether it waits for us to bring it back."""
        return self.phase != Phase.FREE and self.planned < self.wish

    @property
    def is_left_off(self) -> bool:
        """Whether we have given it up below its owner's wish."""
        return self.phase == Phase.FREE and self.shown == self.planned < self.wish

    @property
    def has_obeyed(self) -> bool:
        """Whether its state, or else the meter, shows our last command."""
        return self.has_followed or self.phase in (Phase.SHED, Phase.FREE)

    @property
    def is_held(self) -> bool:
        """Whether it is off or down because of us, as far as can be told."""
        return self.is_lowered if self.has_obeyed else not self.is_overdue

    @property
    def shown_excess(self) -> float:
        """How far its state is above the planned level; a device may round a little."""
        excess = 0.0 if self.shown is None else self.shown - self.planned
        return excess if abs(excess) >= (self.step or 1) / 2 else 0.0

    def lower(self, level: float, now: float, *, is_overload: bool) -> Step:
        """Note that it is asked to go off or down."""
        if self.phase == Phase.FREE:
            self.wish, self.is_newly_shed = self.planned, True
        is_in_doubt = self.is_disputed or self.is_overdue
        self._may_be_off = is_in_doubt and self.shown == 0 and self.step is None
        # A number is meant to follow the room, so only a raise that overloads counts.
        if now - self.restored_at >= (RAMP_UP_TIME if self.step else _RELAPSE_TIME):
            self.relapses = 0
        elif is_overload and self.restored_at >= self.since:
            self.relapses += 1
        self.measured = self.doubtful = 0.0
        self._reconnects_until = self._boots_until = self.surprised_at = -math.inf
        self._ask(Phase.SHEDDING, level, now)
        return Step.TURN_OFF

    def restore(self, level: float, now: float) -> Step:
        """Note that it is asked to come on or up."""
        never_went_off = now - self.since >= _CUT_TIMEOUT and not self.has_obeyed
        self.restored_at = now
        self._ask(Phase.RESTORING, level, now)
        return Step.CANCEL if never_went_off else Step.TURN_ON

    def take_wish(self, level: float, now: float, *, promotes: bool) -> Step | None:
        """Take a level that somebody else has given it, and leave it to them."""
        was_ours = self.phase != Phase.FREE
        if level <= self.lowest:
            self.promoted_until = 0.0
        elif promotes and self.is_lowered and level > self.planned:
            self.promoted_until = now + PROMOTION_TIME
        self.wish = level
        self._set_planned(level, now, may_lag=level != self.shown)
        self.let_go(now)
        self.is_disputed = self._awaits_owner = bool(self.shown_excess)
        return Step.YIELD if was_ours else None

    def take_state(self, now: float) -> Step | None:
        """Take its state for somebody's wish, though nobody is named."""
        level = self.shown or 0.0
        step = self.take_wish(level, now, promotes=now >= self._boots_until)
        # If this is a mistake, a higher state is to put it right at once.
        self.former_levels = tuple(each for each in self.former_levels if each < level)
        return step

    def let_go(self, now: float) -> None:
        """Leave it as it is: it is not ours to restore any more."""
        self._enter(Phase.FREE, now)
        self.is_outdated = self.is_disputed = False

    def note_power_cut(self, now: float) -> None:
        """Note that it may have lost power, after which some devices come up "on"."""
        self._boots_until = now + _BOOT_TIME
        # It may have been back before the meter was.
        if now - self.surprised_at < _RECONNECT_TIME:
            self.surprised_at, self.promoted_until = -math.inf, 0.0
            self._reconnects_until = max(now + _RECONNECT_TIME, self.lags_until)
            if self.phase == Phase.SHED and self.shown_excess > 0:
                self.planned, self.is_disputed = self.shown or 0.0, False

    def observe(
        self, level: float | None, now: float, *, by_owner: bool = False
    ) -> Step | None:
        """Take a new state, for which a person or an automation may be named."""
        before, self.shown = self.shown, level
        if level is None:
            self._reconnects_until = math.inf
            return None
        if level == before:
            return None
        if before is None or (self.shown_excess > 0 and now < self._boots_until):
            self._reconnects_until = max(now + _RECONNECT_TIME, self.lags_until)
        if self._confirm(now):
            return None
        if by_owner:
            return self.take_wish(level, now, promotes=True)
        if self.phase == Phase.SHED and now < self._reconnects_until:
            # A default after a power cut is nobody's wish.
            self._set_planned(level, now, may_lag=True)
            return None
        self.surprised_at = now
        if level in self.former_levels:
            self.is_disputed = True
        elif self.phase in (Phase.FREE, Phase.SHED):
            return self.take_state(now)
        return None

    def check(self, now: float) -> Step | None:
        """Return what to tell the user when time has run out on a command."""
        is_back = self.phase == Phase.SHED and not self.is_lowered
        if is_back and now >= self._reconnects_until:
            self.wish = self.planned
            self.let_go(now)
        stays_off = self.never_restore or (self._may_be_off and not self.has_followed)
        if stays_off and self.phase == Phase.SHED and now - self.since >= CALM_TIME:
            self.let_go(now)
            return Step.LEAVE_OFF if self.never_restore else Step.NOT_ON
        is_start = self.phase == Phase.RESTORING
        if now >= self.lags_until:
            self.former_levels = ()
            if is_start or (self.is_disputed and self.phase != Phase.SHEDDING):
                return self._believe_state(now)
        timeout = _START_TIMEOUT if is_start else _CUT_TIMEOUT
        if self.has_obeyed or self.is_overdue or now - self.since < timeout:
            return None
        self.is_overdue = True
        return Step.NOT_ON if is_start else Step.NOT_OFF

    def _believe_state(self, now: float) -> Step | None:
        """Go by the state, which has had its time. A start is never sent twice."""
        if self.shown_excess > 0:
            return self.take_state(now)
        is_news = not (self._awaits_owner or self.is_overdue)
        self.planned = self.shown or 0.0
        self.let_go(now)
        return Step.NOT_ON if is_news else None

    def _confirm(self, now: float) -> bool:
        """Return whether the state shows the planned level, and note that."""
        excess, way = self.shown_excess, self.phase
        # A device may go further than it was asked.
        is_beyond = (way == Phase.SHEDDING and excess < 0) or (
            way == Phase.RESTORING and excess > 0
        )
        is_old = self.shown in self.former_levels
        if self.shown is None or (excess and (is_old or not is_beyond)):
            return False
        if self._awaits_owner and self.planned:
            self.lags_until = min(self.lags_until, self.since + LONGEST_LAG)
        self.is_disputed = self._awaits_owner = False
        if way in (Phase.SHEDDING, Phase.RESTORING):
            self._enter(Phase.SHED if self.is_lowered else Phase.FREE, now)
        return True

    def _ask(self, phase: Phase, level: float, now: float) -> None:
        self._enter(phase, now)
        self._set_planned(level, now, may_lag=True)
        self.has_followed = self.is_disputed = self._awaits_owner = False
        self.since, self.sent_at, self.repeats = now, now, 0
        self._confirm(now)

    def _set_planned(self, level: float, now: float, *, may_lag: bool) -> None:
        if may_lag:
            self.lags_until = now + LONGEST_LAG
        if now < self.lags_until:
            self.former_levels = (*self.former_levels[-8:], self.planned)
        self.planned = level

    def _enter(self, phase: Phase, now: float) -> None:
        self.phase, self.changed_at, self.is_overdue = phase, now, False


_STORED = {f.name: _STORED_AS.get(f.name, f.name) for f in fields(Record) if f.init}
