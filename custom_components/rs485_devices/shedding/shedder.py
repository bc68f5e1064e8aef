"""Runs the shedding policy between a source and Home Assistant's entities."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from datetime import datetime, timedelta
from functools import partial
import math
from typing import override

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import CONF_ENTITY_ID
from homeassistant.core import CALLBACK_TYPE, CoreState, callback
from homeassistant.helpers.device_registry import DeviceEntryType
from homeassistant.helpers.event import async_track_time_interval

from ..const import (
    CONF_LOADS,
    CONF_MARGIN,
    CONF_MIN_OFF_TIME,
    CONF_MIN_ON_TIME,
    CONF_MINIMUM,
    CONF_POWER,
    CONF_REACTION_TIME,
    CONF_SWITCH,
    CONF_WATTS_PER_UNIT,
)
from ..driver.memory import Memory
from ..entities.descriptions import SensorDescription, SwitchDescription
from ..entities.owner import EntityOwner
from ..entities.repairs import shown_name
from .circuit import Circuit, Rules
from .cutting import note_refusal
from .demand import Load
from .identity import name_of
from .load_list import LoadList
from .outdated import OutdatedQuestion
from .policy import check_loads, decide
from .readings import Reading
from .renames import with_renamed_loads
from .restoring import Hold, holds
from .shared import async_get_shared
from .source import Source, Status
from .status import (
    HOLDS_LOADS,
    MISSING_LOADS,
    NO_LOADS,
    Troubles,
    obstacles,
    status_of,
    stuck_loads,
)

CHANGED = "changed"
# For what goes on while the source is silent.
CHECK_INTERVAL = timedelta(seconds=10)


class LoadShedder(EntityOwner):
    """One source's load shedding, with its switch, sensors and repairs."""

    def __init__(
        self,
        parent: EntityOwner,
        source: Source,
        subentry: ConfigSubentry,
        memory: Memory,
        all_shedding: Callable[[], Iterable[ConfigSubentry]],
    ) -> None:
        """Take up what was stored. Its parent is its meter, or else its bus."""
        super().__init__(parent.hass, parent.entry, subentry)
        self.parent, self.source = parent, source
        self._subentry = subentry
        self.config = subentry.data
        self._memory = memory
        self._all_shedding = all_shedding
        self._shared = async_get_shared(self.hass)
        self._list = LoadList(self, memory, self.config[CONF_LOADS])
        self.circuit = Circuit(
            self._rules(),
            {key: load.record for key, load in self._list.loads.items()},
            source.readings,
            self._other_sources,
        )
        self.circuit.enabled = memory.data.get("enabled", True)
        self._troubles = Troubles(self.hass, self.unique_id)
        self._question = OutdatedQuestion(self, self._list)
        self.status = Status.METER_SILENT
        self._obstacles: list[Status] = []
        self._is_meter_restarting = False
        self._on_stop: list[CALLBACK_TYPE] = []
        self.descriptions = (
            SwitchDescription(
                key="load_shedding",
                name=None,
                polls=(CHANGED,),
                value_fn=lambda: self.circuit.enabled,
                set_fn=self._async_enable,
            ),
            SensorDescription(
                key="shed_loads",
                polls=(CHANGED,),
                value_fn=lambda: len(self.circuit.shed),
                attributes_fn=lambda: {
                    "loads": [*map(self.entity_id_of, self.circuit.shed)]
                },
            ),
            SensorDescription(
                key="shedding_status",
                polls=(CHANGED,),
                device_class=SensorDeviceClass.ENUM,
                options=[status.value for status in Status],
                value_fn=lambda: self.status.value,
            ),
        )

    @property
    def is_running(self) -> bool:
        """Whether it follows the source and the loads."""
        return bool(self._on_stop)

    @property
    def has_replaced_load(self) -> bool:
        """Whether it has to start again, to find the new entity behind a listed id."""
        return self._list.has_replaced_load

    @property
    def holds(self) -> dict[str, Hold]:
        """Why each shed load is off and when it may return, by entity id."""
        return {
            self.entity_id_of(k): hold
            for k, hold in holds(self.circuit, self._shared.clock()).items()
        }

    @property
    def records(self) -> dict[str, dict[str, object]]:
        """What is remembered of each load, as JSON."""
        return {load.entity_id: load.stored for load in self._list.loads.values()}

    @callback
    def async_register(self) -> None:
        """Enter the shedder in the device registry."""
        self._register(
            entry_type=DeviceEntryType.SERVICE, via_device_id=self.parent.device_id
        )

    @callback
    def async_start(self) -> None:
        """Follow the source and the loads."""
        self._shared.circuits[self.unique_id] = self.circuit
        self._list.on_change = self._async_loads_changed
        self._list.on_refusal = partial(note_refusal, self.circuit)
        self._on_stop = [
            async_track_time_interval(self.hass, self._async_tick, CHECK_INTERVAL),
            *self.source.async_follow(self._async_decide, self._async_source_changed),
        ]
        self._async_check()

    @callback
    def async_change_meter(self, parent: EntityOwner, source: Source) -> None:
        """Go on with a meter that has been restarted."""
        self._async_stop_following()
        self.parent, self.source, source.readings = parent, source, self.source.readings
        self._is_meter_restarting = True
        self.async_start()

    async def async_leave_off(self, entity_id: str) -> None:
        """Give up restoring the load with this entity, and store that."""
        for load in self.circuit.loads.values():
            if load.is_lowered and entity_id in map(self.entity_id_of, load.parts):
                # A paused charger stays off by its switch, and gets its current back.
                key = [*load.parts][-1] if load.is_paused else load.id
                self._list.loads[key].async_leave_off()
        with self.translating_errors():
            await self._memory.commit()

    async def async_stop(self) -> None:
        """Stop deciding, and see the last commands through; what is shed stays so."""
        if self._shared.circuits.get(self.unique_id) is not self.circuit:
            return
        del self._shared.circuits[self.unique_id]
        self._async_stop_following()
        self._list.on_change = lambda: None
        self._question.async_stop()
        await self._list.async_close()

    @callback
    def _async_stop_following(self) -> None:
        while self._on_stop:
            self._on_stop.pop()()

    def _rules(self) -> Rules:
        config, keys = self.config, self._list.keys
        loads = [
            Load(
                keys[load[CONF_ENTITY_ID]],
                load.get(CONF_WATTS_PER_UNIT) or load.get(CONF_POWER),
                load.get(CONF_MINIMUM),
                keys.get(load.get(CONF_SWITCH)),
                load.get(CONF_REACTION_TIME),
            )
            for load in config[CONF_LOADS]
        ]
        times = config[CONF_MIN_ON_TIME], config[CONF_MIN_OFF_TIME]
        return Rules(loads, config[CONF_MARGIN], *times)

    def _other_sources(self, key: str) -> list[Circuit | None]:
        circuits, entity_id = self._shared.circuits, self.entity_id_of(key)
        running = [p for p in circuits.values() if key in p.loads]
        return [p for p in running if p is not self.circuit] + [
            None
            for other in self._all_shedding()
            if other.subentry_id not in circuits
            and other.subentry_id != self.unique_id
            and any(e[CONF_ENTITY_ID] == entity_id for e in other.data[CONF_LOADS])
        ]

    @override
    def translating_errors(self) -> AbstractContextManager[None]:
        """Explain a failure to store, as its parent does."""
        return self.parent.translating_errors()

    async def _async_enable(self, enabled: bool) -> None:
        """Switch once that is on disk, so that no kill takes it back."""
        self._memory.data["enabled"] = enabled
        try:
            await self._memory.commit()
        except BaseException:
            self._memory.data["enabled"] = self.circuit.enabled
            raise
        self.circuit.enabled = enabled
        self._async_check()

    @callback
    def _async_decide(
        self, readings: Sequence[Reading], *, is_new: bool = True
    ) -> None:
        now, was_measuring = self._shared.clock(), bool(self.circuit.cuts.awaited)
        tightest = min(readings, key=lambda r: r.limit - r.power, default=None)
        self._list.power = round(tightest.power) if tightest else None
        if decisions := decide(self.circuit, readings, now, is_new=is_new):
            # A cut waits for the disk for at most a tenth of the time that is left.
            overload = self.circuit.readings.overload(now)
            time_left = overload.time_left if overload else math.inf
            self._list.async_carry_out(decisions, max(time_left / 10, 0.1))
        elif was_measuring:
            self._list.async_store()

    @callback
    def _async_tick(self, _now: datetime) -> None:
        self._is_meter_restarting = False
        self.source.async_check()
        self._async_check()

    @callback
    def _async_source_changed(self) -> None:
        self._async_publish()
        if (found := [*obstacles(self.source, self.circuit)]) != self._obstacles:
            self._obstacles = found
            self._async_check()

    @callback
    def _async_publish(self) -> None:
        # A meter that we have restarted is silent only if it stays so.
        is_silent = self.source.blindness is Status.METER_SILENT
        if not (is_silent and self._is_meter_restarting):
            self.status = status_of(self.source, self.circuit)
        self.updates.notify(CHANGED)

    @callback
    def _async_check(self) -> None:
        """Look after the overdue commands, the status and the repairs."""
        self._list.async_carry_out(check_loads(self.circuit, self._shared.clock()))
        self._list.async_store()
        troubles: dict[str, dict[str, str]] = {}
        name = shown_name(self)
        if self.circuit.enabled:
            troubles = {
                f"shedding_{obstacle}": {"name": name, "meter": self.source.name}
                for obstacle in obstacles(self.source, self.circuit)
            }
            # During a start, a load's own integration may have yet to come up.
            has_started = self.hass.state is CoreState.running
            if has_started and NO_LOADS not in troubles and self._list.missing:
                missing = ", ".join(self._list.missing)
                troubles[MISSING_LOADS] = {"name": name, "loads": missing}
        if stuck := stuck_loads(self.circuit, self._shared.clock()):
            loads = (name_of(self.hass, self.entity_id_of(key)) for key in stuck)
            troubles[HOLDS_LOADS] = {"name": name, "loads": ", ".join(loads)}
        self._troubles.async_update(troubles)

    def entity_id_of(self, key: str) -> str:
        """Return today's entity id of a load in the circuit."""
        return self._list.loads[key].entity_id

    @callback
    def _async_loads_changed(self) -> None:
        self._async_follow_renames()
        self._question.async_update()
        self._async_publish()

    @callback
    def _async_follow_renames(self) -> None:
        """Keep the form's list up to date, which takes no restart."""
        subentry, keys = self._subentry, self._list.keys
        names = {listed: self.entity_id_of(key) for listed, key in keys.items()}
        is_current = self.entry.subentries.get(self.unique_id) is subentry
        if (
            [*names] != [*names.values()]
            and is_current
            and subentry.data == self.config
        ):
            self._list.keys = {names[listed]: key for listed, key in keys.items()}
            self.hass.config_entries.async_update_subentry(
                self.entry, subentry, data=with_renamed_loads(self.config, names)
            )
            self.config = subentry.data
