"""Runs the shedding policy between an OM-121 and Home Assistant's entities."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from datetime import datetime, timedelta
from functools import partial
from typing import override

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import CONF_ENTITY_ID
from homeassistant.core import CALLBACK_TYPE, CoreState, callback
from homeassistant.helpers.device_registry import DeviceEntryType
from homeassistant.helpers.event import async_track_time_interval

from ..const import CONF_LOADS
from ..devices.om121 import Om121
from ..driver.base import ONLINE
from ..driver.memory import Memory
from ..entities.descriptions import SensorDescription, SwitchDescription
from ..entities.owner import EntityOwner
from ..entities.repairs import shown_name
from .holds import Hold
from .identity import name_of
from .load_list import LoadList
from .meter import is_answering, is_power_blank, readings_of
from .outdated import OutdatedQuestion
from .policy import SHORTEST_WAIT, Policy
from .rules import rules_of
from .shared import async_get_shared
from .status import (
    HOLDS_LOADS,
    MISSING_LOADS,
    NO_LOADS,
    Status,
    Troubles,
    obstacles,
    status_of,
    stuck_loads,
)

CHANGED = "changed"
# For what goes on while the meter is silent.
CHECK_INTERVAL = timedelta(seconds=10)


class LoadShedder(EntityOwner):
    """One meter's load shedding, with its switch, sensors and repairs."""

    def __init__(
        self,
        meter: EntityOwner,
        driver: Om121,
        subentry: ConfigSubentry,
        memory: Memory,
        all_shedding: Callable[[], Iterable[ConfigSubentry]],
    ) -> None:
        """Take up what was stored; `all_shedding` gives what is enabled on any bus."""
        super().__init__(meter.hass, meter.entry, subentry)
        self.meter = meter
        self._driver = driver
        self._subentry = subentry
        self.config = subentry.data
        self._memory = memory
        self._all_shedding = all_shedding
        self._shared = async_get_shared(self.hass)
        self._list = LoadList(self, memory, self.config[CONF_LOADS])
        records = {key: load.record for key, load in self._list.loads.items()}
        self.policy = Policy(
            rules_of(self.config, self._list.keys),
            records,
            self._shared.clock,
            self._other_meters,
        )
        self._listed = [records[key] for key in self._list.keys]
        self.policy.enabled = memory.data.get("enabled", True)
        self._troubles = Troubles(self.hass, self.unique_id)
        self._question = OutdatedQuestion(self, self._list)
        self.status = Status.METER_SILENT
        self._is_meter_restarting = False
        self._on_stop: list[CALLBACK_TYPE] = []
        self.descriptions = (
            SwitchDescription(
                key="load_shedding",
                name=None,
                polls=(CHANGED,),
                value_fn=lambda: self.policy.enabled,
                set_fn=self._async_enable,
            ),
            SensorDescription(
                key="shed_loads",
                polls=(CHANGED,),
                value_fn=lambda: len(self.policy.shed),
                attributes_fn=lambda: {
                    "loads": [*map(self._entity_id, self.policy.shed)]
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
        """Whether it follows the meter and the loads."""
        return bool(self._on_stop)

    @property
    def has_replaced_load(self) -> bool:
        """Whether it has to start again, to find the new entity behind a listed id."""
        return self._list.has_replaced_load

    @property
    def holds(self) -> dict[str, Hold]:
        """Why each shed load is off and when it may return, by entity id."""
        return {self._entity_id(k): hold for k, hold in self.policy.holds().items()}

    @property
    def records(self) -> dict[str, dict[str, object]]:
        """What is remembered of each load, as JSON."""
        return {load.entity_id: load.stored for load in self._list.loads.values()}

    @callback
    def async_register(self) -> None:
        """Enter the shedder in the device registry."""
        self._register(
            entry_type=DeviceEntryType.SERVICE, via_device_id=self.meter.device_id
        )

    @callback
    def async_start(self) -> None:
        """Follow the meter and the loads."""
        self._shared.policies[self.unique_id] = self.policy
        self._list.on_change = self._async_loads_changed
        self._list.on_refusal = self.policy.refused
        listen = self.meter.updates.add
        self._on_stop = [
            listen("power", partial(self._async_read, is_quick=True)),
            listen("live", partial(self._async_read, is_quick=False)),
            listen("settings", self._async_check),
            listen(ONLINE, self._async_check),
            async_track_time_interval(self.hass, self._async_tick, CHECK_INTERVAL),
        ]
        self._async_check()

    @callback
    def async_change_meter(self, meter: EntityOwner, driver: Om121) -> None:
        """Go on with a meter that has been restarted."""
        self._async_stop_following()
        self.meter, self._driver = meter, driver
        self._is_meter_restarting = True
        self.async_start()

    async def async_stop(self) -> None:
        """Stop deciding, and see the last commands through; what is shed stays so."""
        if self._shared.policies.get(self.unique_id) is not self.policy:
            return
        del self._shared.policies[self.unique_id]
        self._async_stop_following()
        self._list.on_change = lambda: None
        self._question.async_stop()
        await self._list.async_close()

    @callback
    def _async_stop_following(self) -> None:
        while self._on_stop:
            self._on_stop.pop()()

    def _other_meters(self, key: str) -> list[Policy | None]:
        policies, entity_id = self._shared.policies, self._entity_id(key)
        running = [p for p in policies.values() if key in p.records]
        return [p for p in running if p is not self.policy] + [
            None
            for other in self._all_shedding()
            if other.subentry_id not in policies
            and other.subentry_id != self.unique_id
            and any(e[CONF_ENTITY_ID] == entity_id for e in other.data[CONF_LOADS])
        ]

    @override
    def translating_errors(self) -> AbstractContextManager[None]:
        """Explain a failure to store, as the meter does."""
        return self.meter.translating_errors()

    async def _async_enable(self, enabled: bool) -> None:
        """Switch once that is on disk, so that no kill takes it back."""
        self._memory.data["enabled"] = enabled
        try:
            await self._memory.commit()
        except BaseException:
            self._memory.data["enabled"] = self.policy.enabled
            raise
        self.policy.enabled = enabled
        self._async_check()

    @callback
    def _async_read(self, *, is_quick: bool) -> None:
        """Decide on each quick reading, or on the full ones while those are no good."""
        meter, policy = self._driver, self.policy
        if not is_quick:
            self._async_publish()
        if is_quick != ("power" in meter.read_at and not is_power_blank(meter)):
            return
        readings, was_measuring = readings_of(meter), policy.is_measuring
        tightest = min(readings, key=lambda r: r.limit - r.power, default=None)
        self._list.power = tightest.power if tightest else None
        if decisions := policy.decide(readings):
            save_wait = max(policy.spare_time / 4, SHORTEST_WAIT)
            self._list.async_carry_out(decisions, save_wait)
        elif was_measuring:
            self._list.async_store()

    @callback
    def _async_tick(self, _now: datetime) -> None:
        self._is_meter_restarting = False
        self._async_check()

    @callback
    def _async_publish(self) -> None:
        meter, policy = self._driver, self.policy
        # A meter that we have restarted is silent only if it stays so.
        if is_answering(meter) or not self._is_meter_restarting:
            self.status = status_of(
                meter,
                self._listed,
                is_enabled=policy.enabled,
                holds_loads=bool(policy.shed),
            )
        self.updates.notify(CHANGED)

    @callback
    def _async_check(self) -> None:
        """Look after the overdue commands, the status and the repairs."""
        self._list.async_carry_out(self.policy.check_loads())
        self._list.async_store()
        troubles: dict[str, dict[str, str]] = {}
        name = shown_name(self)
        if self.policy.enabled:
            names = {"name": name, "meter": shown_name(self.meter)}
            troubles = dict.fromkeys(obstacles(self._driver, self._listed), names)
            # During a start, a load's own integration may have yet to come up.
            has_started = self.hass.state is CoreState.running
            if has_started and NO_LOADS not in troubles and self._list.missing:
                missing = ", ".join(self._list.missing)
                troubles[MISSING_LOADS] = {"name": name, "loads": missing}
        if stuck := stuck_loads(self.policy, self._shared.clock()):
            loads = (name_of(self.hass, self._entity_id(key)) for key in stuck)
            troubles[HOLDS_LOADS] = {"name": name, "loads": ", ".join(loads)}
        self._troubles.async_update(troubles)

    def _entity_id(self, key: str) -> str:
        return self._list.loads[key].entity_id

    @callback
    def _async_loads_changed(self) -> None:
        self._async_follow_renames()
        self._question.async_update()
        self._async_publish()

    @callback
    def _async_follow_renames(self) -> None:
        """Keep the form's list up to date, which takes no restart."""
        subentry, listed = self._subentry, self.config[CONF_LOADS]
        renamed = [
            load | {CONF_ENTITY_ID: self._entity_id(key)}
            for key, load in zip(self._list.keys, listed, strict=True)
        ]
        is_current = self.entry.subentries.get(self.unique_id) is subentry
        if renamed != listed and is_current and subentry.data == self.config:
            self.hass.config_entries.async_update_subentry(
                self.entry, subentry, data=self.config | {CONF_LOADS: renamed}
            )
            self.config = subentry.data
