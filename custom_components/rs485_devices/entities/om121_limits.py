"""Entities and repair issues for the OM-121's power and current limits."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
import time
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.const import (
    MAX_LENGTH_STATE_STATE,
    UnitOfElectricCurrent,
    UnitOfPower,
)
from homeassistant.core import HomeAssistant, async_get_hass
from homeassistant.util import dt as dt_util

from ..devices.om121 import Om121
from ..devices.om121.limit_rules import CURRENT, POWER, Limit, Values
from ..driver.base import ONLINE
from .descriptions import (
    ButtonDescription,
    Description,
    IssueDescription,
    OfferDescription,
    SensorDescription,
    disabled_until,
)

SETTINGS = ("settings",)
UNIT_OF_KIND = {"active": "W", "apparent": "VA", "reactive": "var"}
NOTHING = "\N{EM DASH}"


def describe_limits(meter: Om121) -> Iterator[Description]:
    """Describe the limits' sensors, the button that clears them, and their issues."""
    yield from _in_force(meter)
    yield from _temporary(meter)
    yield from _issues(meter)


def shown_limit_name(hass: HomeAssistant, name: str) -> str:
    """Return a limit's name; for a blueprint's, that of the automation that set it."""
    blueprint, _, ending = name.partition(" ")
    if blueprint in ("backup", "schedule"):
        for automation in hass.states.async_all("automation"):
            known_as = automation.attributes.get("id", automation.entity_id)
            if str(known_as)[-50:] == ending:
                return automation.name
    return name


def _in_force(meter: Om121) -> Iterator[Description]:
    watts = partial(
        SensorDescription,
        device_class=SensorDeviceClass.POWER,
        native_unit_of_measurement=UnitOfPower.WATT,
        suggested_display_precision=0,
    )
    until_limited = disabled_until("settings", lambda: meter.limit_in_force is not None)
    yield watts(
        key="power_limit",
        **until_limited,
        polls=SETTINGS,
        value_fn=lambda: meter.limit_in_force,
        attributes_fn=lambda: {
            "kind": meter.limits.in_force[POWER.mode],
            "temporary": meter.limits.active.lowest(POWER) is not None,
        },
    )
    yield watts(
        key="power_headroom",
        **until_limited,
        polls=("power", "settings"),
        large_move=100,
        value_fn=lambda: meter.headroom,
    )
    yield watts(
        key="standing_power_threshold",
        polls=SETTINGS,
        value_fn=lambda: meter.limits.standing[POWER.threshold],
        attributes_fn=lambda: {"protection": meter.limits.standing[POWER.mode]},
    )
    yield SensorDescription(
        key="standing_current_threshold",
        polls=SETTINGS,
        device_class=SensorDeviceClass.CURRENT,
        native_unit_of_measurement=UnitOfElectricCurrent.AMPERE,
        suggested_display_precision=1,
        entity_registry_enabled_default=False,
        value_fn=lambda: meter.limits.standing[CURRENT.threshold],
        attributes_fn=lambda: {"protection": meter.limits.standing[CURRENT.mode]},
    )


def _temporary(meter: Om121) -> Iterator[Description]:
    def end_of(limit: Limit | None) -> datetime | None:
        timestamp = None if limit is None else meter.limits.date_of(limit)
        return None if timestamp is None else dt_util.utc_from_timestamp(timestamp)

    def end_of_lowest() -> datetime | None:
        limits = meter.limits.active
        return end_of(limits.lowest(POWER) or limits.lowest(CURRENT))

    def summary() -> str:
        limits = meter.limits.active
        text = "; ".join(
            f"{shown_limit_name(async_get_hass(), name)}: {amounts}"
            if name
            else amounts
            for name, limit in sorted(limits.by_name.items())
            if (amounts := _amounts({**limits.standing, **limit.wanted}, limit))
        )
        if len(text) > MAX_LENGTH_STATE_STATE:
            return f"{text[: MAX_LENGTH_STATE_STATE - 1]}\N{HORIZONTAL ELLIPSIS}"
        return text or "none"

    def details() -> dict[str, Any]:
        return {
            "limits": [
                {
                    "name": name or None,
                    "limit": limit.wanted.get(POWER.threshold),
                    "kind": limit.wanted.get(POWER.mode),
                    "current": limit.wanted.get(CURRENT.threshold),
                    "ends_at": (end := end_of(limit)) and end.isoformat(),
                }
                for name, limit in sorted(meter.limits.active.by_name.items())
            ]
        }

    yield SensorDescription(
        key="temporary_limits", polls=SETTINGS, value_fn=summary, attributes_fn=details
    )
    yield SensorDescription(
        key="power_limit_ends",
        **disabled_until("settings", lambda: end_of_lowest() is not None),
        polls=SETTINGS,
        device_class=SensorDeviceClass.TIMESTAMP,
        value_fn=end_of_lowest,
    )
    yield ButtonDescription(
        key="clear_limits", polls=SETTINGS, press_fn=meter.limits.clear_all
    )


def _issues(meter: Om121) -> Iterator[Description]:
    limits = meter.limits

    def outdated_facts() -> dict[str, str]:
        old = limits.outdated.limits
        unended = old.at(time.time()).by_name.values()
        amounts = [_amounts({**old.standing, **e.wanted}, e) for e in unended]
        now = {key: limits.standing[key] for key in old.standing}
        return {
            "remembered": _amounts(old.standing) or NOTHING,
            "present": _amounts(now) or NOTHING,
            "limits": "; ".join(amounts) or NOTHING,
        }

    yield IssueDescription(
        key="limit_cannot_act",
        polls=SETTINGS,
        value_fn=lambda: (
            bool(limits.active.by_name) and meter.protection.relay_mode == "manual"
        ),
    )
    yield IssueDescription(
        key="limit_stuck", polls=("settings", ONLINE), value_fn=lambda: limits.is_stuck
    )
    yield OfferDescription(
        key="limit_outdated",
        polls=SETTINGS,
        value_fn=lambda: not limits.outdated.is_moot(limits.standing),
        placeholders_fn=outdated_facts,
        restore_fn=meter.standing.restore_outdated,
        keep_fn=meter.standing.forget_outdated,
    )


def _amounts(settings: Values, limit: Limit | None = None) -> str:
    """Return the enabled thresholds as text; given `limit`, only those that it uses."""
    units = {
        POWER: UNIT_OF_KIND.get(settings.get(POWER.mode, "off")),
        CURRENT: "A" if settings.get(CURRENT.mode) == "on" else None,
    }
    return ", ".join(
        f"{settings[keys.threshold]} {unit}"
        for keys, unit in units.items()
        if unit and (limit is None or limit.uses(keys))
    )
