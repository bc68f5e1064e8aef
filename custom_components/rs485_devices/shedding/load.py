"""One load in Home Assistant: its entities, and how to put them back."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

from homeassistant.const import (
    ATTR_DOMAIN,
    ATTR_ENTITY_ID,
    ATTR_SERVICE,
    ATTR_SERVICE_DATA,
    ENTITY_MATCH_ALL,
    EVENT_CALL_SERVICE,
    SERVICE_TURN_ON,
)
from homeassistant.core import (
    CALLBACK_TYPE,
    Context,
    Event,
    HomeAssistant,
    callback,
    split_entity_id,
)
from homeassistant.helpers.event import (
    async_track_entity_registry_updated_event,
    async_track_state_change_event,
)
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from .commands import Commands, is_own
from .domains import (
    NUMBER_DOMAINS,
    Call,
    calls_to_lower,
    calls_to_restore,
    level_asked_for,
    level_of,
    members_of,
    thermostats_of,
    wants_to_run,
)
from .identity import entity_id_of, key_of
from .left_off import async_report_left_off
from .record import Phase, Record, Step


class Holder(Protocol):
    """A meter's list that has this load on it."""

    never_restored: set[str]

    def async_changed(self, load: ManagedLoad, step: Step | None) -> None:
        """Store the load, and tell the user of the step."""

    def async_refused(self, load: ManagedLoad) -> None:
        """Hear that a command to it has failed."""


class ManagedLoad:
    """Keeps a load's record in step with its entities, for all meters that list it."""

    def __init__(
        self, hass: HomeAssistant, key: str, entity_id: str, clock: Callable[[], float]
    ) -> None:
        """Know nothing of the load yet."""
        self._hass = hass
        self._clock = clock
        self.key = key
        self.entity_id = entity_id
        self.is_number = split_entity_id(entity_id)[0] in NUMBER_DOMAINS
        self.holders: list[Holder] = []
        self.record = Record()
        self.commands = Commands(hass, self.record, self._async_refused)
        self._way_back: dict[str, list[Call]] = {}
        """For each member that we turned off, by key, the calls that put it back."""
        self._left_off: dict[str, float] = {}
        """The level of each member that a repair names, by key."""
        self._followed: set[str] = set()
        self._on_stop: list[CALLBACK_TYPE] = []

    @property
    def stored(self) -> dict[str, Any]:
        """What is kept across restarts, as JSON."""
        return self.record.stored | {
            "key": self.key,
            "way_back": dict(self._way_back),
            "left_off": dict(self._left_off),
        }

    @callback
    def async_take_up(self, stored: Mapping[str, Any]) -> None:
        """Go on from what was stored, and follow the load."""
        self.record.take_up(stored, self._clock())
        self._way_back = dict(stored.get("way_back", {}))
        self._left_off = dict(stored.get("left_off", {}))
        self.async_refresh()
        # Home Assistant saves its repairs late, so a kill may have lost them.
        self._async_raise_repairs()

    @callback
    def async_stop(self) -> None:
        """Stop following the load."""
        self._followed = set()
        while self._on_stop:
            self._on_stop.pop()()

    def calls_to_lower(self) -> dict[str, list[Call]]:
        """Note how the members that run are, and return what brings them down."""
        states, record = self._hass.states, self.record
        if record.is_newly_shed or record.phase == Phase.FREE:
            record.is_newly_shed = False
            running = {
                key_of(self._hass, m): [] if self.is_number else calls_to_restore(state)
                for m in members_of(self._hass, self.entity_id)
                if (state := states.get(m)) and (self.is_number or level_of(state))
            }
            # A state may lag, so that none shows that it runs.
            plain: dict[str, list[Call]] = {self.key: [(SERVICE_TURN_ON, {})]}
            self._way_back = running or self._way_back or plain
        return {
            member: calls_to_lower(member, states.get(member), record.planned)
            for member in self._lowered_members()
        }

    def calls_to_restore(self) -> dict[str, list[Call]]:
        """Return what brings back the members that we lowered, and are still wanted."""
        if self.is_number:
            return self.calls_to_lower()
        for member, key in self._lowered_members().items():
            # Its thermostat turns it on when it is needed, but would not turn it off.
            if not all(map(wants_to_run, thermostats_of(self._hass, member))):
                del self._way_back[key]
        return {m: self._way_back[key] for m, key in self._lowered_members().items()}

    @callback
    def async_leave_off(self) -> None:
        """Take its planned level for its owner's wish."""
        self._way_back, level = {}, self.record.planned
        self.async_changed(self.record.take_wish(level, self._clock(), promotes=False))

    @callback
    def async_report_left_off(self) -> None:
        """Name in a repair each member that we lowered and that is not back."""
        record = self.record
        for member, key in self._lowered_members().items():
            level = level_of(self._hass.states.get(member))
            if not self.is_number and not level:
                self._left_off[key] = 0.0
            elif self.is_number and (level is None or level < record.wish):
                self._left_off[key] = record.planned if level is None else level
        self._async_raise_repairs()

    @callback
    def async_report_rest_of_group(self) -> None:
        """Name the members that stay off, now that someone has turned on another."""
        if len(self._way_back) > 1:
            self.async_report_left_off()

    @callback
    def async_refresh(self, event: Event[Any] | None = None) -> None:
        """Look at the load's entities again."""
        record, step = self.record, None
        context = event.context if event else Context()
        is_named = bool(context.user_id or context.parent_id)
        by_owner = is_named and not is_own(self._hass, context)
        if (entity_id := entity_id_of(self._hass, self.key)) is None:
            if record.phase != Phase.FREE:
                record.let_go(self._clock())
            record.shown = None
        else:
            self.entity_id = entity_id
            self._async_follow()
            was_lowered, was_disputed = record.is_lowered, record.is_disputed
            step = record.observe(self._read_level(), self._clock(), by_owner=by_owner)
            if was_lowered and not record.is_lowered:
                self.async_report_rest_of_group()
            elif was_disputed and record.is_left_off:
                self.async_report_left_off()  # An old state has withdrawn its repair.
        self._left_off = {
            key: level
            for key, level in self._left_off.items()
            if (member := entity_id_of(self._hass, key))
            and not _is_above(level_of(self._hass.states.get(member)), level)
        }
        self.async_changed(step)

    @callback
    def async_changed(self, step: Step | None = None) -> None:
        """Have every list store the record, and the first one announce the step."""
        for place, holder in enumerate(list(self.holders)):
            holder.async_changed(self, None if place else step)

    def _lowered_members(self) -> dict[str, str]:
        """Return the key of each member that we turned off, by its entity id."""
        found = {entity_id_of(self._hass, key): key for key in self._way_back}
        return {member: key for member, key in found.items() if member}

    def _read_level(self) -> float | None:
        states, record = self._hass.states, self.record
        if self.is_number:
            shown = state.attributes if (state := states.get(self.entity_id)) else {}
            record.step, record.lowest = shown.get("step") or 1, shown.get("min") or 0
            return level_of(state)
        lowered = record.phase != Phase.FREE and self._lowered_members()
        members = lowered or members_of(self._hass, self.entity_id)
        levels = [level_of(states.get(member)) for member in members]
        if not (known := [level for level in levels if level is not None]):
            return None
        # A group is off when all its members are, and back when all are.
        return float(all(levels)) if record.phase == Phase.RESTORING else max(known)

    @callback
    def _async_follow(self) -> None:
        hass, entity_id = self._hass, self.entity_id
        entities = {entity_id, *members_of(hass, entity_id), *self._lowered_members()}
        if entities == self._followed:
            return
        self.async_stop()
        self._followed = entities
        self._on_stop = [
            async_track_state_change_event(hass, entities, self.async_refresh),
            async_track_entity_registry_updated_event(
                hass, entities, self.async_refresh
            ),
            hass.bus.async_listen(
                EVENT_CALL_SERVICE, self._async_hear_call, self._asks_for_level
            ),
        ]

    @callback
    def _asks_for_level(self, call: Mapping[str, Any]) -> bool:
        # homeassistant.turn_off and groups go on to call each member's own action.
        prefix = f"{call[ATTR_DOMAIN]}."
        return any(entity_id.startswith(prefix) for entity_id in self._followed) and (
            level_asked_for(call[ATTR_SERVICE], call[ATTR_SERVICE_DATA]) is not None
        )

    @callback
    def _async_hear_call(self, event: Event) -> None:
        """Take somebody else's action call for a wish, which a state may never show."""
        hass, record, data = self._hass, self.record, event.data[ATTR_SERVICE_DATA]
        level = level_asked_for(event.data[ATTR_SERVICE], data) or 0.0
        if is_own(hass, event.context) or not self._takes(level):
            return
        found = async_extract_referenced_entity_ids(hass, TargetSelection(data))
        targets = found.referenced | found.indirectly_referenced
        is_for_all = data.get(ATTR_ENTITY_ID) == ENTITY_MATCH_ALL
        is_free = record.phase == Phase.FREE
        members = {self.entity_id: self.key} if is_free else self._lowered_members()
        called = {
            member: key
            for member, key in members.items()
            if member.startswith(f"{event.data[ATTR_DOMAIN]}.")
            and (is_for_all or member in targets or self.entity_id in targets)
        }
        if not called or (is_free and level == record.planned):
            return
        if level and not is_free:
            self.async_report_rest_of_group()
        elif not is_free:
            self._way_back = {
                k: v for k, v in self._way_back.items() if k not in called.values()
            }
            if self._way_back:
                self.async_changed()
                return
        # A thermostat that wants its relay back is no person who needs it now.
        promotes = record.is_lowered and not any(
            thermostats_of(hass, m) for m in called
        )
        self.async_changed(record.take_wish(level, self._clock(), promotes=promotes))

    def _takes(self, level: float) -> bool:
        """Return whether a call for a level is neither skipped nor refused."""
        if self.record.shown is None or not self.is_number:
            return self.record.shown is not None or not level
        state = self._hass.states.get(self.entity_id)
        highest = state.attributes.get("max", level) if state else level
        return bool(self.record.lowest <= level <= highest)

    @callback
    def _async_raise_repairs(self) -> None:
        for key, level in self._left_off.items():
            if member := entity_id_of(self._hass, key):
                async_report_left_off(
                    self._hass, member, level, on_purpose=self.record.never_restore
                )

    @callback
    def _async_refused(self) -> None:
        for holder in self.holders:
            holder.async_refused(self)


def _is_above(level: float | None, other: float) -> bool:
    return level is not None and level > other
