"""What has been learned about a bus's link and units, in a form to show."""

from collections.abc import Iterable
from typing import Any

from ..bus import Bus, Unit


def describe_link(bus: Bus, units: Iterable[Unit]) -> dict[str, Any]:
    """Return the state of the link and of these units as JSON, with no secret."""
    health, trust = bus.health, bus.health.trust
    return {
        "state": health.link_state.value,
        "timeout_ms": _milliseconds(health.timeout),
        "usual_delay_ms": _milliseconds(health.round_trip.usual),
        "echoes": trust.echoes,
        "repeats_replies": trust.hears_duplicates,
        "second_master": trust.has_second_master,
        "units": [
            {
                "unit_id": unit.unit_id,
                "state": unit.health.state.value,
                "misses": unit.health.misses,
                "usual_delay_ms": _milliseconds(unit.health.usual_delay),
            }
            for unit in units
        ],
    }


def _milliseconds(seconds: float | None) -> int | None:
    return None if seconds is None else max(round(1000 * seconds), 0)
