"""An OM-121 as a source: the room under its power and current limits."""

from collections.abc import Callable
import math
from typing import override

from homeassistant.core import CALLBACK_TYPE

from ..devices.om121 import Om121
from ..devices.om121.bounds import Threshold
from ..devices.om121.registers import Power, Status as MeterStatus
from ..devices.om121.trips import Phase
from ..driver.base import ONLINE
from ..entities.owner import EntityOwner
from ..entities.repairs import shown_name
from .readings import Reading, Readings
from .source import OnReadings, Source, Status


class MeterSource(Source):
    """Follows a meter's polls. The meter itself holds the limits and the delays."""

    def __init__(self, device: EntityOwner, meter: Om121) -> None:
        """Take the meter's device and its driver."""
        self.device, self.meter, self.readings = device, meter, Readings()

    @property
    @override
    def name(self) -> str:
        return shown_name(self.device)

    @property
    @override
    def blindness(self) -> Status | None:
        if not is_answering(self.meter):
            return Status.METER_SILENT
        return Status.SUPPLY_CUT if has_cut_supply(self.meter) else None

    @property
    @override
    def obstacle(self) -> Status | None:
        in_force = self.meter.limits_in_force
        if not (limits := [e for e in (in_force.power, in_force.current) if e]):
            return Status.NO_LIMIT
        is_instant = any(limit.trip_delay == 0 for limit in limits)
        cuts_supply = self.meter.protection.relay_mode == "limiter"
        return Status.NO_DELAY if is_instant and cuts_supply else None

    @override
    def async_follow(
        self, on_readings: OnReadings, on_change: Callable[[], None]
    ) -> list[CALLBACK_TYPE]:
        meter, listen = self.meter, self.device.updates.add

        def on_quick_read() -> None:
            if _has_quick_reading(meter):
                on_readings(readings_of(meter))

        def on_full_read() -> None:
            on_change()
            if not _has_quick_reading(meter):
                on_readings(readings_of(meter))

        def on_online() -> None:
            on_change()
            if not meter.online:
                on_readings([])

        return [
            listen("power", on_quick_read),
            listen("live", on_full_read),
            listen("settings", on_change),
            listen(ONLINE, on_online),
        ]


def is_answering(meter: Om121) -> bool:
    """Return whether its state and its settings are both known and fresh."""
    is_read = "live" in meter.read_at and "settings" in meter.read_at
    return meter.online and is_read and meter.unit.health.misses <= 1


def has_cut_supply(meter: Om121) -> bool:
    """Return whether the loads are disconnected, which makes the room look endless."""
    # An alarm relay carries no load.
    return meter.protection.relay_mode != "alarm" and (
        meter.relay_closed is False or meter.phase in (Phase.TRIPPED, Phase.LOCKED_OUT)
    )


def _has_quick_reading(meter: Om121) -> bool:
    """Return whether the quick power reading is there, and not wrongly all zeros.

    Zeros that the full reading belies are a bad reply, or the next will say the same.
    """
    quick = meter.power
    is_zero = not (quick.apparent or quick.active or quick.reactive)
    is_belied = bool(meter.live.apparent) or meter.is_garbled
    return "power" in meter.read_at and not (is_zero and is_belied)


def readings_of(meter: Om121) -> list[Reading]:
    """Return a reading for each protection that is on, or none if they are no good."""
    if not is_answering(meter) or has_cut_supply(meter):
        return []
    powers = meter.power if _has_quick_reading(meter) else meter.live
    limits, readings = meter.limits_in_force, []
    if limit := limits.power:
        power = _power_of(powers, limit.kind)
        readings.append(_reading(meter, "power", limit, power, limit.threshold))
    if (limit := limits.current) and (voltage := meter.reading("voltage")):
        # The current is read less often than the apparent power that it makes.
        power, most = _power_of(powers, "apparent"), limit.threshold * voltage
        readings.append(_reading(meter, "current", limit, power, most))
    if not (limits.power or limits.current):
        readings.append(Reading(powers.active or 0, math.inf))
    known = [each for each in readings if each is not None]
    if meter.is_garbled or len(known) < len(readings):
        # What is left may still prove an overload, but not that there is room.
        return known if any(each.power > each.limit for each in known) else []
    return known


def _power_of(powers: Power, kind: str) -> float | None:
    """Return the power that a load would add to, so less than none while exporting."""
    power: int | None = getattr(powers, kind)
    if power is None or kind == "active":
        return power
    if kind == "apparent" and (active := powers.active or 0) < 0:
        return abs(powers.reactive or 0) + active
    return abs(power)


def _reading(
    meter: Om121, name: str, limit: Threshold, power: float | None, most: float
) -> Reading | None:
    if power is None:
        return None
    countdown = math.inf
    if MeterStatus[f"{name.upper()}_TRIP_PENDING"] in (meter.status or MeterStatus(0)):
        age = meter.clock() - meter.read_at["live"]
        countdown = (meter.reading(f"{name}_trip_countdown") or math.inf) - age
    return Reading(
        power,
        most,
        trip_delay=math.inf if limit.trip_delay is None else limit.trip_delay,
        countdown=countdown,
        cuts_supply=meter.protection.relay_mode == "limiter",
        protection=name,
    )
