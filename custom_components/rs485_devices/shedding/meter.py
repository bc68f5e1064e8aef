"""What an OM-121's readings say about the room under its power and current limits."""

import math

from ..devices.om121 import Om121
from ..devices.om121.bounds import Threshold
from ..devices.om121.registers import Power, Status
from ..devices.om121.trips import Phase
from .readings import Reading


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


def is_power_blank(meter: Om121) -> bool:
    """Return whether the quick power reading is all zeros, and the full one is not.

    Either the reply was bad, or the next full reading will say the same.
    """
    quick = meter.power
    return not (quick.apparent or quick.active or quick.reactive) and (
        bool(meter.live.apparent) or meter.is_garbled
    )


def readings_of(meter: Om121) -> list[Reading]:
    """Return a reading for each protection that is on, or none if they are no good."""
    if not is_answering(meter) or has_cut_supply(meter):
        return []
    is_quick = "power" in meter.read_at and not is_power_blank(meter)
    powers, limits = meter.power if is_quick else meter.live, meter.limits_in_force
    readings = []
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
    if Status[f"{name.upper()}_TRIP_PENDING"] in (meter.status or Status(0)):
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
