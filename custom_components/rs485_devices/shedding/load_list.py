"""One shedding's loads: stores them, and carries out what is decided for them."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from homeassistant.const import ATTR_DEVICE_ID, ATTR_NAME, CONF_ENTITY_ID
from homeassistant.core import Context, callback

from ..const import CONF_NEVER_RESTORE, CONF_SWITCH, EVENT_LOAD_SHEDDING
from ..driver.memory import Memory
from ..entities.owner import EntityOwner
from .demand import Decision
from .identity import entity_id_of, is_registered, key_of, name_of
from .load import ManagedLoad
from .record import Phase, Step
from .shared import async_get_shared
from .stored import has_shed_loads, stored_loads

# However slow the disk is, a command waits no longer than this for it.
LONGEST_SAVE = 2.0


class LoadList:
    """Holds the listed loads, and those that left the list while they were shed."""

    def __init__(
        self,
        owner: EntityOwner,
        memory: Memory,
        listed: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        """Take up what was stored, without switching anything."""
        self._owner = owner
        self._memory = memory
        self._shared = async_get_shared(owner.hass)
        self._next_save: asyncio.Task[None] | None = None
        self.on_change: Callable[[], None] = lambda: None
        self.on_refusal: Callable[[str], None] = lambda _: None
        self.power: float | None = None
        """The latest reading, for the logbook."""
        stored = stored_loads(owner.hass, memory.data)
        entities = [
            (load[field], load)
            for load in listed
            for field in (CONF_ENTITY_ID, CONF_SWITCH)
            if field in load
        ]
        # The stored key finds a load that was renamed while nobody was watching.
        self.keys = {
            name: stored[name]["key"]
            if name in stored and not is_registered(owner.hass, name)
            else key_of(owner.hass, name)
            for name, _ in entities
        }
        """The key of each listed entity, by the entity id that it was listed under."""
        self.never_restored = {
            self.keys[name] for name, load in entities if load.get(CONF_NEVER_RESTORE)
        }
        self._switches = {self.keys.get(load.get(CONF_SWITCH, "")) for load in listed}
        by_key = {load["key"]: load for load in stored.values()}
        shed = [key for key, load in by_key.items() if load["phase"] != Phase.FREE]
        self.loads = {
            key: self._hold(key, by_key.get(key, {}))
            for key in dict.fromkeys((*self.keys.values(), *shed))
        }
        for load in self.loads.values():
            load.holders.append(self)
            if load.key in self.keys.values():
                load.record.never_restore = any(
                    load.key in holder.never_restored for holder in load.holders
                )
        # From here on it is each record that says whether it is outdated.
        memory.mark_current()
        self.async_store()

    def _hold(self, key: str, stored: Mapping[str, Any]) -> ManagedLoad:
        load = self._shared.load(key, entity_id_of(self._owner.hass, key) or key)
        if not load.holders or stored.get("changed_at", 0) > load.record.changed_at:
            if self._memory.is_outdated and stored.get("phase") not in (
                None,
                Phase.FREE,
            ):
                stored = {**stored, "is_outdated": True}
            load.async_take_up(stored)
        return load

    @property
    def missing(self) -> list[str]:
        """The entity ids of the listed loads that are deleted or have no state."""
        hass = self._owner.hass
        return [
            self.loads[key].entity_id
            for key in self.keys.values()
            if not ((found := entity_id_of(hass, key)) and hass.states.get(found))
        ]

    @property
    def has_replaced_load(self) -> bool:
        """Whether a listed load was deleted, and another has taken its entity id."""
        hass = self._owner.hass
        return any(
            entity_id_of(hass, key) is None
            and is_registered(hass, self.loads[key].entity_id)
            for key in self.keys.values()
        )

    async def async_close(self) -> None:
        """See the last commands through, and hold the loads no longer."""
        loads = list(self.loads.values())
        await asyncio.gather(*(load.commands.async_finish() for load in loads))
        await self.async_saved()
        for load in loads:
            load.holders.remove(self)
            if not load.holders:
                load.async_stop()
                del self._shared.loads[load.key]

    async def async_saved(self) -> None:
        """Wait for the save that a change has asked for."""
        if self._next_save is not None:
            await asyncio.wait([self._next_save])

    @callback
    def async_carry_out(
        self, decisions: Sequence[Decision], save_wait: float = LONGEST_SAVE
    ) -> None:
        """Store the decisions, and then send their commands."""
        to_send = []
        for step, key in decisions:
            load, calls, news = self.loads[key], None, step
            if step in (Step.TURN_OFF, Step.REPEAT):
                calls = load.calls_to_lower()
            elif step in (Step.TURN_ON, Step.CANCEL):
                if not (calls := load.calls_to_restore()):
                    load.record.take_wish(0.0, self._shared.clock(), promotes=False)
                    news = Step.YIELD
            elif step in (Step.NOT_ON, Step.LEAVE_OFF):
                load.async_report_left_off()
            elif step is Step.YIELD:
                load.async_report_rest_of_group()
            context = self._async_announce(news, load)
            if calls:
                to_send.append((load, calls, context, step is Step.TURN_ON))
        for _, key in decisions:
            self.loads[key].async_changed()
        if not to_send:
            return
        # A kill must not find a load off that is stored as on.
        name = self._owner.name
        saved = self._owner.hass.async_create_background_task(
            asyncio.wait([self._async_save()], timeout=min(save_wait, LONGEST_SAVE)),
            name,
        )
        sent: list[asyncio.Task[Any]] = [saved]
        for load, calls, context, is_start in to_send:
            # A charger gets its current before it is switched on.
            after = sent[-1:] if is_start and load.key in self._switches else [saved]
            sent.append(load.commands.send(calls, context, sender=name, after=after))

    @callback
    def _async_announce(self, step: Step, load: ManagedLoad) -> Context:
        """Fire the step's event, and return the context that ties a command to it."""
        context, owner = Context(), self._owner
        details = {
            ATTR_DEVICE_ID: owner.device_id,
            CONF_ENTITY_ID: load.entity_id,
            ATTR_NAME: name_of(owner.hass, load.entity_id),
            "source": owner.name,
            "step": step.value,
            "power": self.power,
        }
        if load.is_number and step in (Step.TURN_OFF, Step.TURN_ON):
            details["value"] = load.record.planned
        if step not in (Step.REPEAT, Step.CANCEL):
            owner.hass.bus.async_fire(EVENT_LOAD_SHEDDING, details, context=context)
        return context

    @callback
    def async_changed(self, load: ManagedLoad, step: Step | None) -> None:
        """Store a load that has changed, and tell the user of the step."""
        if step:
            self._async_announce(step, load)
        self.async_store()

    @callback
    def async_refused(self, load: ManagedLoad) -> None:
        """Pass on that a command has failed."""
        self.on_refusal(load.key)

    @callback
    def async_store(self) -> None:
        """Store the loads soon, and at once if a kill would lose what matters."""
        data = self._memory.data
        before = data.get("loads", {})
        loads = {load.entity_id: load.stored for load in self.loads.values()}
        if loads != before:
            data["loads"] = loads
            data.pop("former_states", None)
            data.pop("former_members", None)
            self._memory.changed()
            if _essence(loads) != _essence(before):
                self._async_save()
        self.on_change()

    @callback
    def _async_save(self) -> asyncio.Task[None]:
        # Not eagerly, so that changes which come together are written together.
        if self._next_save is None:
            self._next_save = self._owner.hass.async_create_background_task(
                self._async_write(), self._owner.name, eager_start=False
            )
        return self._next_save

    async def _async_write(self) -> None:
        self._next_save = None
        await self._memory.flush()

    async def async_give_back(self) -> None:
        """Turn on all that is shed, or name it in a repair, as nobody will later."""
        now = self._shared.clock()
        # A load that another meter lists returns when that one has room.
        own = [
            load
            for load in self.loads.values()
            if load.record.phase != Phase.FREE and len(load.holders) == 1
        ]
        # A start is never repeated.
        to_start = [
            load
            for load in own
            if (record := load.record).is_lowered
            and not (record.shown is None or record.never_restore or record.is_outdated)
        ]
        self.async_carry_out(
            [(s.record.restore(s.record.wish, now), s.key) for s in to_start]
        )
        await asyncio.gather(*(load.commands.async_finish() for load in own))
        for load in own:
            # The repair goes by itself if the load's state is merely slow to follow.
            load.async_report_left_off()
            load.record.let_go(self._shared.clock())
            load.async_changed()


async def async_release(owner: EntityOwner, memory: Memory) -> None:
    """Give back the loads of shedding that is deleted or disabled."""
    if not has_shed_loads(memory.data):
        return
    known = stored_loads(owner.hass, memory.data)
    loads = LoadList(owner, memory)
    try:
        await loads.async_give_back()
    finally:
        await loads.async_close()
    # Shedding that is enabled later owes them nothing, but has to find them again.
    memory.data["loads"] = {
        name: {"key": load["key"], "phase": Phase.FREE} for name, load in known.items()
    }
    await memory.flush()


def _essence(loads: Mapping[str, Mapping[str, Any]]) -> list[object]:
    """Return what tells whose each load is, and how it comes back."""
    keys = ("key", "full", "way_back", "is_outdated")
    return [
        (
            name,
            load["phase"] == Phase.FREE or [*map(load.get, keys)],
            load.get("left_off"),
        )
        for name, load in loads.items()
    ]
