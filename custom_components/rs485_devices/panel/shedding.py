"""The websocket command that reports the state of each load shedding."""

from dataclasses import asdict
from typing import Any

from homeassistant.components import websocket_api
from homeassistant.const import CONF_ENTITY_ID
from homeassistant.core import HomeAssistant, callback

from ..const import CONF_LOADS, CONF_MARGIN, CONF_POWER, DOMAIN
from ..devices.om121 import Om121
from ..devices.om121.limit_rules import CURRENT, POWER
from ..entities.om121_limits import shown_limit_name
from ..shedding.identity import name_of
from ..shedding.meter import MeterSource, is_answering
from ..shedding.restoring import Hold, holds, why_not_shed
from ..shedding.sensor import REPORTS_NEEDED, SensorSource
from ..shedding.shared import async_get_shared
from ..shedding.shedder import LoadShedder

type Json = dict[str, Any]


@websocket_api.require_admin
@websocket_api.websocket_command({"type": f"{DOMAIN}/shedding"})
@callback
def ws_shedding(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: Json
) -> None:
    """Send the state of all shedding that runs, by its device id."""
    connection.send_result(
        msg["id"],
        {
            shedder.device_id: _describe(shedder)
            for entry in hass.config_entries.async_loaded_entries(DOMAIN)
            for shedder in entry.runtime_data.shedders.values()
        },
    )


def _describe(shedder: LoadShedder) -> Json:
    report = {
        "status": shedder.status.value,
        "margin": shedder.config[CONF_MARGIN],
        "loads": _loads(shedder),
        "limits": None,
        "temporary_limits": [],
        "slow_period": None,
    }
    match source := shedder.source:
        case MeterSource(meter=meter):
            report["limits"] = _limits(meter) if is_answering(meter) else None
            report["temporary_limits"] = _temporary_limits(shedder.hass, meter)
        case SensorSource(readings=readings) if not source.blindness:
            limit = {"threshold": source.limit, "trip_delay": source.trip_delay}
            report["limits"] = [{"kind": "active", "reading": readings.power, **limit}]
            if readings.period > source.trip_delay / REPORTS_NEEDED:
                report["slow_period"] = readings.period
    return report


def _temporary_limits(hass: HomeAssistant, meter: Om121) -> list[Json]:
    return [
        {
            "name": shown_limit_name(hass, name),
            "power": limit.wanted.get(POWER.threshold),
            "kind": limit.wanted.get(POWER.mode),
            "current": limit.wanted.get(CURRENT.threshold),
            "ends_at": meter.limits.date_of(limit),
        }
        for name, limit in sorted(meter.limits.active.by_name.items())
    ]


def _limits(meter: Om121) -> list[Json]:
    in_force = meter.limits_in_force
    return [
        asdict(limit) | {"reading": reading}
        for limit, reading in (
            (in_force.power, meter.limited_power),
            (in_force.current, meter.reading("current")),
        )
        if limit
    ]


def _loads(shedder: LoadShedder) -> list[Json]:
    """Return the configured loads in order, then any that were removed while shed."""
    hass, circuit = shedder.hass, shedder.circuit
    held = holds(circuit, now := async_get_shared(hass).clock())
    listed = {load[CONF_ENTITY_ID]: load for load in shedder.config[CONF_LOADS]}
    is_short = bool(held) or circuit.readings.overload(now) is not None
    return [
        {
            "entity_id": entity_id,
            "name": name_of(hass, entity_id),
            "is_listed": entity_id in listed,
            "power": listed.get(entity_id, {}).get(CONF_POWER),
            "level": load.level if load.record.step else None,
            "wish": load.wish if load.record.step else None,
            "hold": (hold := held.get(key)) and _describe_hold(hold, now),
            "passed_over": why_not_shed(circuit, key, now)
            if is_short and not hold
            else None,
        }
        for key, load in circuit.loads.items()
        if (entity_id := shedder.entity_id_of(key)) in listed or key in held
    ]


def _describe_hold(hold: Hold, now: float) -> Json:
    # Send a duration and not a timestamp, since the browser's clock may differ.
    return {
        "reason": hold.reason.value,
        "seconds_left": None if hold.until is None else max(hold.until - now, 0),
        "watts": hold.watts,
        "is_at_other_meter": hold.is_at_other_meter,
    }
