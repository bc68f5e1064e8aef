"""Runs the shedding policy between an OM-121 and Home Assistant's entities."""

import asyncio
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict
import logging
import time
from typing import Any, cast

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import (
    ATTR_DEVICE_ID,
    ATTR_ENTITY_ID,
    ATTR_NAME,
    ATTR_SERVICE,
    ATTR_SERVICE_DATA,
    CONF_ENTITY_ID,
    ENTITY_MATCH_ALL,
    EVENT_CALL_SERVICE,
    STATE_OFF,
    STATE_ON,
)
from homeassistant.core import (
    CALLBACK_TYPE,
    Context,
    Event,
    EventStateChangedData,
    callback,
)
from homeassistant.helpers import entity_registry as er, issue_registry as ir
from homeassistant.helpers.device_registry import DeviceEntryType
from homeassistant.helpers.event import (
    async_track_entity_registry_updated_event,
    async_track_state_change_event,
)
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from ..const import (
    CONF_LOADS,
    CONF_MARGIN,
    CONF_MIN_OFF_TIME,
    CONF_MIN_ON_TIME,
    CONF_POWER,
    DOMAIN,
    EVENT_LOAD_SHEDDING,
)
from ..device import BusDevice
from ..devices.memory import Memory
from ..devices.om121 import Om121
from ..entities.descriptions import SensorDescription, SwitchDescription
from ..host import EntityHost
from .loads import async_switch, is_on, is_request_for_off
from .meter import reading_of
from .policy import Decision, Load, Policy, Reading, Record, Rules, Step

_LOGGER = logging.getLogger(__name__)

CHANGED = "changed"
RELEASE_TIMEOUT = 10.0


class LoadShedder(EntityHost):
    """One meter's load shedding, with its switch and its sensor."""

    def __init__(
        self, meter: BusDevice, subentry: ConfigSubentry, memory: Memory
    ) -> None:
        """Take up what was stored, without switching anything."""
        super().__init__(meter.hass, meter.entry, subentry)
        self.meter = meter
        self._subentry = subentry
        self._memory = memory
        rules = _rules_of(subentry.data)
        listed = {load.id for load in rules.loads}
        self._former: dict[str, str] = memory.data.setdefault("former_states", {})
        records = {
            load: Record(**record)
            for load, record in memory.data.get("loads", {}).items()
            if load in listed or load in self._former
        }
        self.policy = Policy(rules, records, time.time)
        self.policy.enabled = memory.data.get("enabled", True)
        self._reading: Reading | None = None
        self._own_contexts = deque[str](maxlen=4 * len(records))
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
                attributes_fn=lambda: {"loads": self.policy.shed},
            ),
        )

    @property
    def records(self) -> dict[str, dict[str, Any]]:
        """What is remembered of each load, as JSON."""
        return {load: asdict(record) for load, record in self.policy.records.items()}

    @callback
    def async_register(self) -> None:
        """Enter the shedder in the device registry."""
        self._register(
            entry_type=DeviceEntryType.SERVICE, via_device_id=self.meter.device_id
        )

    @callback
    def async_start(self) -> None:
        """Follow the meter and the loads."""
        hass, loads = self.hass, list(self.policy.records)
        self._on_stop = [
            self.meter.updates.add("power", self._async_read),
            async_track_state_change_event(hass, loads, self._async_load_changed),
            async_track_entity_registry_updated_event(
                hass, loads, self._async_registry_changed
            ),
            hass.bus.async_listen(
                EVENT_CALL_SERVICE, self._async_others_turn_off, self._is_turn_off
            ),
        ]
        for load in loads:
            self.policy.observe(load, is_on(hass.states.get(load)))
        self._async_keep()

    @callback
    def async_stop(self) -> None:
        """Stop deciding; what is shed stays so."""
        while self._on_stop:
            self._on_stop.pop()()

    async def async_release(self) -> None:
        """Turn on all that is shed, because nobody will later."""
        for load in self.policy.shed:
            if is_on(self.hass.states.get(load)):
                continue
            context = self._async_announce(Step.TURN_ON, load)
            try:
                async with asyncio.timeout(RELEASE_TIMEOUT):
                    await self._async_switch(load, self._former[load], context)
            except TimeoutError:
                _LOGGER.warning("%s did not answer, and may still be off", load)

    async def _async_enable(self, enabled: bool) -> None:
        self.policy.enabled = self._memory.data["enabled"] = enabled
        self.updates.notify(CHANGED)
        await self._memory.flush()

    @callback
    def _async_read(self) -> None:
        meter = cast(Om121, self.meter.driver)
        self._reading = reading_of(meter) if "power" in meter.read_at else None
        if decisions := self.policy.decide(self._reading):
            self._async_carry_out(decisions)
        elif self.policy.is_measuring:
            self._async_keep()

    @callback
    def _async_load_changed(self, event: Event[EventStateChangedData]) -> None:
        load, state = event.data["entity_id"], event.data["new_state"]
        if is_on(state):
            ir.async_delete_issue(self.hass, DOMAIN, f"not_restored_{load}")
        self._async_carry_out(self.policy.observe(load, is_on(state)))

    @callback
    def _is_turn_off(self, call: Mapping[str, Any]) -> bool:
        return bool(self._former) and is_request_for_off(
            call[ATTR_SERVICE], call[ATTR_SERVICE_DATA]
        )

    @callback
    def _async_others_turn_off(self, event: Event) -> None:
        """Notice a wish for a shed load to be off, which changes no state."""
        if event.context.id in self._own_contexts:
            return
        data = event.data[ATTR_SERVICE_DATA]
        found = async_extract_referenced_entity_ids(self.hass, TargetSelection(data))
        targets = found.referenced | found.indirectly_referenced
        for load in self.policy.shed:
            # homeassistant.turn_off goes on to call each domain's own action.
            if load.startswith(f"{event.data['domain']}.") and (
                load in targets or data.get(ATTR_ENTITY_ID) == ENTITY_MATCH_ALL
            ):
                self._async_carry_out(self.policy.leave_off(load))

    @callback
    def _async_registry_changed(
        self, event: Event[er.EventEntityRegistryUpdatedData]
    ) -> None:
        data = event.data
        if data["action"] == "remove":
            self.policy.leave_off(data["entity_id"])
            self._async_keep()
        elif data["action"] == "update" and "old_entity_id" in data:
            self._async_rename(data["old_entity_id"], data["entity_id"])

    @callback
    def _async_rename(self, old: str, new: str) -> None:
        self.async_stop()
        self.policy.records[new] = self.policy.records.pop(old)
        if old in self._former:
            self._former[new] = self._former.pop(old)
        self._async_keep()
        data = self._subentry.data
        loads = [
            load | {CONF_ENTITY_ID: new} if load[CONF_ENTITY_ID] == old else load
            for load in data[CONF_LOADS]
        ]
        entries = self.hass.config_entries
        if not entries.async_update_subentry(
            self.entry, self._subentry, data=data | {CONF_LOADS: loads}
        ):
            entries.async_schedule_reload(self.entry.entry_id)

    @callback
    def _async_carry_out(self, decisions: Sequence[Decision]) -> None:
        commands = []
        for step, load in decisions:
            context = self._async_announce(step, load)
            if step is Step.TURN_OFF:
                state = self.hass.states.get(load)
                self._former[load] = state.state if state else STATE_ON
                commands.append(self._async_switch(load, STATE_OFF, context))
            elif step is Step.TURN_ON:
                commands.append(self._async_switch(load, self._former[load], context))
            elif step is Step.NOT_ON:
                self._async_report_left_off(load)
        self._async_keep()
        if decisions:
            # Stored at once, or a crash would leave a load off for good.
            for job in (*commands, self._memory.flush()):
                self.entry.async_create_background_task(self.hass, job, self.name)

    async def _async_switch(self, load: str, state: str, context: Context) -> None:
        self._own_contexts.append(context.id)
        try:
            await async_switch(self.hass, load, state, context)
        except Exception as err:  # noqa: BLE001
            # It is another integration's code, and may raise anything.
            _LOGGER.warning("%s could not switch %s: %s", self.name, load, err)
            self.policy.refused(load)

    @callback
    def _async_announce(self, step: Step, load: str) -> Context:
        """Write to the logbook, and return the context that ties a command to it."""
        context, reading = Context(), self._reading
        details = {
            ATTR_DEVICE_ID: self.device_id,
            ATTR_ENTITY_ID: load,
            ATTR_NAME: self._name_of(load),
            "source": self.name,
            "step": step.value,
            "power": reading and reading.power,
        }
        self.hass.bus.async_fire(EVENT_LOAD_SHEDDING, details, context=context)
        return context

    @callback
    def _async_report_left_off(self, load: str) -> None:
        ir.async_create_issue(
            self.hass,
            DOMAIN,
            f"not_restored_{load}",
            is_fixable=False,
            severity=ir.IssueSeverity.WARNING,
            translation_key="load_not_restored",
            translation_placeholders={"name": self._name_of(load)},
        )

    def _name_of(self, load: str) -> str:
        return state.name if (state := self.hass.states.get(load)) else load

    @callback
    def _async_keep(self) -> None:
        """Store the records soon, and show what is shed."""
        for load in self._former.keys() - set(self.policy.shed):
            del self._former[load]
        if (records := self.records) != self._memory.data.get("loads"):
            self._memory.data["loads"] = records
            self._memory.changed()
            self.updates.notify(CHANGED)


def _rules_of(config: Mapping[str, Any]) -> Rules:
    return Rules(
        loads=[
            Load(load[CONF_ENTITY_ID], load.get(CONF_POWER))
            for load in config[CONF_LOADS]
        ],
        margin=config[CONF_MARGIN],
        min_on_time=config[CONF_MIN_ON_TIME],
        min_off_time=config[CONF_MIN_OFF_TIME],
    )
