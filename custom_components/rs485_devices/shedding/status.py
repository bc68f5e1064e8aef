"""Says what load shedding is doing, and raises a repair when it cannot act."""

from collections.abc import Iterator, Mapping

from homeassistant.core import HomeAssistant, callback

from ..entities.repairs import async_raise_repair, async_withdraw_repair
from .circuit import Circuit
from .restoring import Reason, holds
from .source import Source, Status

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


def status_of(source: Source, circuit: Circuit) -> Status:
    """Return what shedding is doing."""
    holds_loads = bool(circuit.shed)
    if not (circuit.enabled or holds_loads):
        return Status.OFF
    if (blindness := source.blindness) is Status.METER_SILENT and holds_loads:
        return Status.METER_SILENT_LOADS_OFF
    if blindness or holds_loads:
        return blindness or Status.SHEDDING
    return next(obstacles(source, circuit), Status.WATCHING)


def obstacles(source: Source, circuit: Circuit) -> Iterator[Status]:
    """Yield each thing that keeps shedding from acting."""
    if source.blindness is Status.METER_SILENT:
        yield Status.METER_SILENT
    elif obstacle := source.obstacle:
        yield obstacle
    if all(record.shown is None for record in circuit.records.values()):
        yield Status.NO_LOADS


def stuck_loads(circuit: Circuit, now: float) -> list[str]:
    """Return the shed loads that may never return unless the user does something."""
    return [
        load
        for load, hold in holds(circuit, now).items()
        if hold.reason in (Reason.UNAVAILABLE, Reason.NO_READING, Reason.NEVER_RESTORED)
        or (
            hold.reason is Reason.NO_ROOM
            and now - circuit.records[load].since >= LONGEST_WAIT_FOR_ROOM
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
