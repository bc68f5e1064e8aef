"""What an OM-121's readings say about the room under its limit."""

import math

from ..devices.om121 import Om121
from ..devices.om121.trips import Phase
from .policy import Reading


def reading_of(meter: Om121) -> Reading | None:
    """Return the latest reading, unless it is stale or the loads are cut off."""
    if not meter.online or "live" not in meter.read_at or meter.unit.misses > 1:
        return None
    settings = meter.protection
    # An alarm relay carries no load; any other that is open makes room look endless.
    if settings.relay_mode != "alarm" and (
        not meter.relay_closed or meter.phase in (Phase.TRIPPED, Phase.LOCKED_OUT)
    ):
        return None
    if (limit := meter.limit_in_force) is None:
        return Reading(abs(meter.reading("active") or 0), math.inf)
    if (power := meter.limited_power) is None:
        return None
    if settings.relay_mode != "limiter" or settings.power_trip_delay is None:
        return Reading(power, limit)
    return Reading(power, limit, settings.power_trip_delay)
