"""Creates and deletes the repair issues that concern a whole bus."""

from collections.abc import Collection
from datetime import datetime, timedelta
import math

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
)
from homeassistant.const import CONF_MODEL
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.util.hass_dict import HassKey

from ..bus import Bus, Priority
from ..bus.transport_errors import Outcome
from ..const import CONF_SLEEPS, DOMAIN, SUBENTRY_DEVICE
from ..entities.repairs import async_raise_repair, async_withdraw_repair, shown_name
from .profiles import async_get_library
from .subentries import Subentries, async_wanted_subentries
from .unit_device import UnitDevice

NO_LINK = "bus_no_link"
ECHO = "bus_echo"
UNREADABLE = "bus_unreadable"
SILENT = "bus_silent"
SECOND_MASTER = "bus_second_master"
OVERLOADED = "bus_overloaded"

REPAIR_DELAY = 60.0
"""How many seconds a problem must last before a repair issue is raised."""
# A state is stale once it is older than both this many poll intervals and seconds.
_STALE_INTERVALS, _STALE_SECONDS = 5, 10.0
_EXCHANGES_WEIGHED = 10


# The coordinator's timer cannot be used: it does not run while set-up is being retried.
SAMPLE_INTERVAL = timedelta(seconds=10)
# Each kind is one repair issue, whose text may vary with the cause.
_NO_ANSWER = "bus_no_answer"
_MAY_REPEAT, _MAY_TRIP = "bus_may_repeat", "bus_too_slow"
_KINDS = (_NO_ANSWER, SECOND_MASTER, OVERLOADED, _MAY_REPEAT, _MAY_TRIP)
_NONE = "\N{EM DASH}"
_REPAIRS: HassKey[dict[str, BusRepairs]] = HassKey(f"{DOMAIN}_bus_repairs")


class Lasting:
    """Tracks whether a condition has held in every sample for `REPAIR_DELAY`."""

    def __init__(self) -> None:
        """Create a tracker whose condition has not been seen yet."""
        self._since = math.inf

    def sample(self, is_seen: bool, now: float) -> bool:
        """Record a sample, and return whether the condition has held long enough."""
        self._since = min(self._since, now) if is_seen else math.inf
        return now - self._since >= REPAIR_DELAY


def answers(bus: Bus) -> int:
    """Return how often any unit has answered, even with a refusal."""
    return bus.counters.requests - bus.counters.unanswered


def cause_of_silence(bus: Bus) -> str:
    """Return the translation key of the likeliest reason why no unit answers."""
    if bus.link_error is not None:
        return NO_LINK
    if bus.echoes:
        return ECHO
    latest = list(bus.traffic)[-_EXCHANGES_WEIGHED:]
    if sum(each.heard_bytes for each in latest) > len(latest) / 3:
        return UNREADABLE
    is_dropped = all(each.outcome is Outcome.CONNECTION_LOST for each in latest)
    return NO_LINK if latest and is_dropped else SILENT


def is_behind(device: UnitDevice, now: float) -> bool:
    """Return whether a responsive device has unread polls or stale states."""
    driver = device.driver
    if not (device.is_kept_fresh and driver.online) or driver.unit.health.misses:
        return False
    oldest = max(_STALE_INTERVALS * device.intervals[Priority.STATE], _STALE_SECONDS)
    return device.poller.has_unread_polls or any(
        now - driver.read_at.get(name, now) > oldest
        for name, poll in driver.polls.items()
        if poll.priority is Priority.STATE
    )


class BusRepairs:
    """Samples a config entry's bus for problems, across reloads and failed set-ups."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, bus: Bus, subentries: Subentries
    ) -> None:
        """Start the timer that samples the bus and updates its repair issues."""
        self._hass = hass
        self._entry = entry
        self._unanswered_since = self._behind_at = self._at_risk_at = math.inf
        self._second_master, self._behind = Lasting(), Lasting()
        self.follow(bus, subentries)
        self._on_stop: list[CALLBACK_TYPE] = [
            async_track_time_interval(
                hass, self._async_sample, SAMPLE_INTERVAL, cancel_on_shutdown=True
            ),
            async_dispatcher_connect(
                hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_entry_changed
            ),
        ]

    def follow(self, bus: Bus, subentries: Subentries) -> None:
        """Switch to the bus and subentries of a new set-up attempt."""
        self._bus, self._subentries = bus, subentries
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
        if is_dead and not self._may_sleep():
            self._async_show(_NO_ANSWER, cause_of_silence(bus))
        elif not self._is_ignored(_NO_ANSWER):  # Deleting it would undo the "ignore".
            self._async_show(_NO_ANSWER, None)
        self._async_show(SECOND_MASTER, SECOND_MASTER if is_doubled else None)
        self._async_show(OVERLOADED, OVERLOADED if is_overloaded else None)
        self._async_show(_MAY_REPEAT, _MAY_REPEAT if bus.link.may_repeat else None)
        self._async_show(_MAY_TRIP, _MAY_TRIP if self._is_too_slow(now) else None)

    def _is_dead(self, now: float) -> bool:
        """Return whether the bus's requests have gone unanswered for a minute."""
        bus, before = self._bus, (self._answers, self._misses)
        self._answers, self._misses = answers(bus), bus.counters.unanswered
        devices = self._subentries.devices.values()
        # On an echoing line some reads succeed by luck, but no device stays usable.
        has_answered = self._answers > before[0] and not bus.echoes
        is_asking = bus.link_error is not None or self._misses > before[1]
        is_in_use = bool(async_wanted_subentries(self._hass, self._entry))
        if has_answered or not is_in_use:
            self._unanswered_since = math.inf
        if is_asking and is_in_use:
            self._unanswered_since = min(self._unanswered_since, now)
        # A device that missed one request is not asked again if polling is off.
        is_all_offline = bus.echoes or not any(each.driver.online for each in devices)
        return is_all_offline and now - self._unanswered_since >= REPAIR_DELAY

    def _may_sleep(self) -> bool:
        """Return whether every device on the bus goes silent by design."""
        files = async_get_library(self._hass).files
        wanted = async_wanted_subentries(self._hass, self._entry).values()
        return not self._bus.echoes and all(
            each.data.get(CONF_SLEEPS)
            or (
                (file := files.get(each.data[CONF_MODEL]))
                and file.profile
                and file.profile.sleeps
            )
            for each in wanted
            if each.subentry_type == SUBENTRY_DEVICE
        )

    def _is_ignored(self, kind: str) -> bool:
        issue_id = f"{kind}_{self._entry.entry_id}"
        issue = ir.async_get(self._hass).async_get_issue(DOMAIN, issue_id)
        return issue is not None and issue.dismissed_version is not None

    def _is_too_slow(self, now: float) -> bool:
        """Return whether a watchdog has been at risk within the last minute."""
        if self._bus.health.watchdogs_at_risk():
            self._at_risk_at = now
        return 0 <= now - self._at_risk_at < REPAIR_DELAY

    def _is_overloaded(self, now: float) -> bool:
        """Return whether polling has lagged for a minute, and not recovered for one."""
        devices = self._subentries.devices.values()
        if self._behind.sample(any(is_behind(each, now) for each in devices), now):
            self._behind_at = now
        # A bus at its limit catches up now and then, which must not clear the issue.
        return 0 <= now - self._behind_at < REPAIR_DELAY

    @callback
    def _async_show(self, kind: str, key: str | None) -> None:
        """Raise a repair issue with this translation key, or delete it if None."""
        issue_id = f"{kind}_{self._entry.entry_id}"
        if key is None:
            async_withdraw_repair(self._hass, issue_id)
            return
        line = self._bus.line
        placeholders = {
            "name": shown_name(self._subentries.bus_device),
            "address": line.address,
            "line": line.summary,
        }
        if kind == _NO_ANSWER:
            placeholders["loads"] = _listed(self._subentries.held_loads)
        is_error = kind == _NO_ANSWER
        severity = ir.IssueSeverity.ERROR if is_error else ir.IssueSeverity.WARNING
        async_raise_repair(self._hass, issue_id, key, placeholders, severity=severity)


def _listed(names: Collection[str]) -> str:
    return ", ".join(names) or _NONE


@callback
def async_watch_bus(
    hass: HomeAssistant, entry: ConfigEntry, bus: Bus, subentries: Subentries
) -> None:
    """Start updating an entry's repair issues from the bus that is about to open."""
    watched = hass.data.setdefault(_REPAIRS, {})
    if repairs := watched.get(entry.entry_id):
        repairs.follow(bus, subentries)
    else:
        watched[entry.entry_id] = BusRepairs(hass, entry, bus, subentries)
