"""How often a bus is polled, as its config entry has it."""

from collections.abc import Mapping
import math
from typing import Any

from homeassistant.config_entries import ConfigEntry

from ..bus import Priority
from ..devices.om121 import Om121
from ..driver.base import Driver
from ..driver.schedule import DEFAULT_INTERVALS


def option_name(priority: Priority) -> str:
    """Return the option that holds a priority's interval."""
    return f"{priority.name.lower()}_interval"


def intervals_of(options: Mapping[str, Any]) -> dict[Priority, float]:
    """Return the seconds between the polls of each priority."""
    return {
        priority: options.get(option_name(priority), default)
        for priority, default in DEFAULT_INTERVALS.items()
    }


def intervals_for(
    entry: ConfigEntry, driver: Driver, *, sheds: bool
) -> dict[Priority, float]:
    """Return a device's intervals; with polling disabled, only safety keeps any."""
    intervals = intervals_of(entry.options)
    if sheds or not entry.pref_disable_polling:
        return intervals
    on_request = dict.fromkeys(intervals, math.inf)
    if isinstance(driver, Om121):
        # Its one poll of this priority reads only while a temporary limit is in force.
        on_request[Priority.READING] = intervals[Priority.READING]
    return on_request
