"""Says in plain words what one meter's shedding is doing, and when it cannot act."""

from collections.abc import Iterable, Iterator, Mapping
from enum import StrEnum

from homeassistant.core import HomeAssistant, callback

from ..devices.om121 import Om121
from ..entities.repairs import async_raise_repair, async_withdraw_repair
from .holds import Reason
from .meter import has_cut_supply, is_answering
from .policy import Policy
from .record import Record

NO_LIMIT = "shedding_no_limit"
NO_DELAY = "shedding_no_delay"
METER_SILENT = "shedding_meter_silent"
NO_LOADS = "shedding_no_loads"
MISSING_LOADS = "shedding_missing_loads"
HOLDS_LOADS = "shedding_holds_loads"
# How many seconds each trouble may last before its repair is raised.
REPAIR_DELAYS = {
    NO_LIMIT: 0,
    NO_DELAY: 0,
    METER_SILENT: 60,
    NO_LOADS: 60,
    MISSING_LOADS: 60,
    HOLDS_LOADS: 300,
}
# Waiting for room is shedding's job, but not for good.
LONGEST_WAIT_FOR_ROOM = 24 * 3600.0


class Status(StrEnum):
    """The states of the status sensor."""

    WATCHING = "watching"
    SHEDDING = "shedding"
    NO_LIMIT = "no_limit"
    NO_DELAY = "no_delay"
    NO_LOADS = "no_loads"
    METER_SILENT = "meter_silent"
    METER_SILENT_LOADS_OFF = "meter_silent_loads_off"
    SUPPLY_CUT = "supply_cut"
    OFF = "off"


_STATUS_OF_OBSTACLE = {
    NO_LIMIT: Status.NO_LIMIT,
    NO_DELAY: Status.NO_DELAY,
    NO_LOADS: Status.NO_LOADS,
}


def status_of(
    meter: Om121, loads: Iterable[Record], *, is_enabled: bool, holds_loads: bool
) -> Status:
    """Return what shedding is doing."""
    if not (is_enabled or holds_loads):
        return Status.OFF
    if not is_answering(meter):
        return Status.METER_SILENT_LOADS_OFF if holds_loads else Status.METER_SILENT
    if has_cut_supply(meter):
        return Status.SUPPLY_CUT
    if holds_loads:
        return Status.SHEDDING
    found = set(obstacles(meter, loads))
    statuses = (status for key, status in _STATUS_OF_OBSTACLE.items() if key in found)
    return next(statuses, Status.WATCHING)


def obstacles(meter: Om121, loads: Iterable[Record]) -> Iterator[str]:
    """Yield the repair for each thing that keeps shedding from acting."""
    if all(load.level is None for load in loads):
        yield NO_LOADS
    if not is_answering(meter):
        yield METER_SILENT
        return
    in_force = meter.limits_in_force
    limits = [each for each in (in_force.power, in_force.current) if each]
    is_instant = any(limit.trip_delay == 0 for limit in limits)
    if not limits:
        yield NO_LIMIT
    elif is_instant and meter.protection.relay_mode == "limiter":
        yield NO_DELAY


def stuck_loads(policy: Policy, now: float) -> list[str]:
    """Return the shed loads that may never return unless the user does something."""
    return [
        load
        for load, hold in policy.holds().items()
        if hold.reason in (Reason.UNAVAILABLE, Reason.NO_READING, Reason.NEVER_RESTORED)
        or (
            hold.reason is Reason.NO_ROOM
            and now - policy.records[load].since >= LONGEST_WAIT_FOR_ROOM
        )
    ]


class Troubles:
    """Raises a shedding's repairs once their causes have lasted."""

    def __init__(self, hass: HomeAssistant, subentry_id: str) -> None:
        """Start with no trouble known, and leave standing repairs as they are."""
        self._hass = hass
        self._subentry_id = subentry_id
        self._since: dict[str, float] = {}

    @callback
    def async_update(self, troubles: Mapping[str, dict[str, str]]) -> None:
        """Take the present troubles, each with its repair's placeholders."""
        now = self._hass.loop.time()
        self._since = {key: self._since.get(key, now) for key in troubles}
        for key, delay in REPAIR_DELAYS.items():
            if key in (NO_LIMIT, NO_DELAY) and METER_SILENT in troubles:
                continue  # Not known; and deleting it would undo the user's "ignore".
            if key not in troubles:
                async_withdraw_repair(self._hass, f"{self._subentry_id}_{key}")
            elif now - self._since[key] >= delay:
                self.async_raise(key, troubles[key])

    @callback
    def async_raise(self, key: str, placeholders: dict[str, str]) -> None:
        """Raise one repair now."""
        async_raise_repair(
            self._hass,
            f"{self._subentry_id}_{key}",
            key,
            placeholders,
            is_persistent=key == HOLDS_LOADS,
        )
