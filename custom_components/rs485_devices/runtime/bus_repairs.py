"""Raises the repairs that concern a whole bus, and withdraws them again."""

from collections.abc import Collection
from datetime import datetime, timedelta
import math

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
)
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.util.hass_dict import HassKey

from ..bus import Bus
from ..const import DOMAIN
from ..entities.repairs import async_raise_repair, async_withdraw_repair
from ..entities.shown_name import shown_name
from .bus_troubles import (
    OVERLOADED,
    REPAIR_DELAY,
    SECOND_MASTER,
    Lasting,
    answers,
    cause_of_silence,
    is_behind,
)
from .parts import Parts
from .wanted import async_wanted_parts

# The coordinator's timer will not do: it stands while set-up is being retried.
SAMPLE_INTERVAL = timedelta(seconds=10)
# Each is one repair, whatever its cause.
_NO_ANSWER = "bus_no_answer"
_MAY_REPEAT, _MAY_TRIP = "bus_may_repeat", "bus_too_slow"
_KINDS = (_NO_ANSWER, SECOND_MASTER, OVERLOADED, _MAY_REPEAT, _MAY_TRIP)
_NONE = "\N{EM DASH}"
_REPAIRS: HassKey[dict[str, BusRepairs]] = HassKey(f"{DOMAIN}_bus_repairs")


class BusRepairs:
    """Samples a config entry's latest bus, open or not, through all its reloads."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, bus: Bus, parts: Parts
    ) -> None:
        """Start sampling."""
        self._hass = hass
        self._entry = entry
        self._unanswered_since = self._behind_at = self._at_risk_at = math.inf
        self._second_master, self._behind = Lasting(), Lasting()
        self.follow(bus, parts)
        self._on_stop: list[CALLBACK_TYPE] = [
            async_track_time_interval(
                hass, self._async_sample, SAMPLE_INTERVAL, cancel_on_shutdown=True
            ),
            async_dispatcher_connect(
                hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_entry_changed
            ),
        ]

    def follow(self, bus: Bus, parts: Parts) -> None:
        """Go on with the bus of a new attempt at set-up."""
        self._bus, self._parts = bus, parts
        self._answers = self._misses = 0

    @callback
    def _async_entry_changed(
        self, change: ConfigEntryChange, entry: ConfigEntry
    ) -> None:
        is_over = change is ConfigEntryChange.REMOVED or entry.disabled_by
        if entry is self._entry and is_over:
            self._async_stop()

    @callback
    def _async_stop(self) -> None:
        while self._on_stop:
            self._on_stop.pop()()
        self._hass.data[_REPAIRS].pop(self._entry.entry_id, None)
        for kind in _KINDS:
            self._async_show(kind, None)

    @callback
    def _async_sample(self, _now: datetime) -> None:
        entry, bus, now = self._entry, self._bus, self._hass.loop.time()
        if entry.state is ConfigEntryState.NOT_LOADED and not entry.setup_lock.locked():
            self._async_stop()
            return
        is_dead = self._is_dead(now)
        is_doubled = bus.health.trust.has_second_master
        is_doubled = self._second_master.sample(is_doubled and not is_dead, now)
        is_overloaded = self._is_overloaded(now) and not (is_dead or is_doubled)
        self._async_show(_NO_ANSWER, cause_of_silence(bus) if is_dead else None)
        self._async_show(SECOND_MASTER, SECOND_MASTER if is_doubled else None)
        self._async_show(OVERLOADED, OVERLOADED if is_overloaded else None)
        self._async_show(_MAY_REPEAT, _MAY_REPEAT if bus.link.may_repeat else None)
        self._async_show(_MAY_TRIP, _MAY_TRIP if self._is_too_slow(now) else None)

    def _is_dead(self, now: float) -> bool:
        """Return whether the bus has been asked in vain for a minute."""
        bus, before = self._bus, (self._answers, self._misses)
        self._answers, self._misses = answers(bus), bus.counters.unanswered
        devices = self._parts.devices.values()
        # Through an echo some reads get by luck, but no device stays usable.
        has_answered = self._answers > before[0] and not bus.echoes
        is_asking = bus.link_error is not None or self._misses > before[1]
        is_in_use = bool(async_wanted_parts(self._hass, self._entry))
        if has_answered or not is_in_use:
            self._unanswered_since = math.inf
        if is_asking and is_in_use:
            self._unanswered_since = min(self._unanswered_since, now)
        # A device that missed one request is not asked again if polling is off.
        is_all_offline = bus.echoes or not any(each.driver.online for each in devices)
        return is_all_offline and now - self._unanswered_since >= REPAIR_DELAY

    def _is_too_slow(self, now: float) -> bool:
        """Return whether a watchdog has been at risk within the last minute."""
        if self._bus.health.watchdogs_at_risk():
            self._at_risk_at = now
        return 0 <= now - self._at_risk_at < REPAIR_DELAY

    def _is_overloaded(self, now: float) -> bool:
        """Return whether the wire has been behind for a minute, and not caught up."""
        devices = self._parts.devices.values()
        if self._behind.sample(any(is_behind(each, now) for each in devices), now):
            self._behind_at = now
        # A wire at its limit catches up now and then, which mends nothing.
        return 0 <= now - self._behind_at < REPAIR_DELAY

    @callback
    def _async_show(self, kind: str, key: str | None) -> None:
        """Raise a repair with the text of this key, or withdraw it."""
        issue_id = f"{kind}_{self._entry.entry_id}"
        if key is None:
            async_withdraw_repair(self._hass, issue_id)
            return
        line = self._bus.line
        placeholders = {
            "name": shown_name(self._parts.bus_device),
            "address": line.address,
            "line": line.summary,
        }
        if kind == _NO_ANSWER:
            placeholders["loads"] = _listed(self._parts.held_loads)
        is_error = kind == _NO_ANSWER
        severity = ir.IssueSeverity.ERROR if is_error else ir.IssueSeverity.WARNING
        async_raise_repair(self._hass, issue_id, key, placeholders, severity=severity)


def _listed(names: Collection[str]) -> str:
    return ", ".join(names) or _NONE


@callback
def async_watch_bus(
    hass: HomeAssistant, entry: ConfigEntry, bus: Bus, parts: Parts
) -> None:
    """Keep an entry's repairs in step with the bus that is about to be opened."""
    watched = hass.data.setdefault(_REPAIRS, {})
    if repairs := watched.get(entry.entry_id):
        repairs.follow(bus, parts)
    else:
        watched[entry.entry_id] = BusRepairs(hass, entry, bus, parts)
