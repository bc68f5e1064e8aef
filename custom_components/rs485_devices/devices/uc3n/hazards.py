"""Refuses the combinations of a UC-3N's settings that its manual warns against."""

from collections.abc import Mapping
import math

from ...driver.device_errors import NotAllowedError
from ...driver.settings import Value
from .registers import POWER_LOSS_VOLTAGE

# The manual asks for room for the supply's normal swings (3.5), and gives no figure.
SUPPLY_MARGIN = 0.1
WATCH_SETTINGS = ("lube_mode", "signal_timeout", "signal_monitoring")
_MONITORING_OFF: Mapping[str, Value] = {"signal_timeout": 0, "signal_monitoring": "off"}


def is_unwatched(settings: Mapping[str, Value | None]) -> bool:
    """Return whether a channel whose signal fails pumps for ever, unnoticed (7.2)."""
    return settings.get("lube_mode") == "counter" and any(
        settings.get(name) == value for name, value in _MONITORING_OFF.items()
    )


def require_watched(
    channel: int, present: Mapping[str, Value | None], changes: Mapping[str, Value]
) -> None:
    """Refuse changes that leave a counter-mode channel's signal unmonitored.

    A change that is a step towards fixing such a channel is allowed.
    """
    after = {**present, **changes}
    if "lube_mode" not in changes:
        after = {"lube_mode": present["lube_mode"], **changes}
    if is_unwatched(after):
        raise NotAllowedError("counter_unwatched", channel=channel)


def require_under_supply(voltage: Value | None, supply: float | None) -> None:
    """Refuse a power loss voltage that is too low, or that the supply could reach."""
    if supply is None:
        raise NotAllowedError("supply_unknown")
    if voltage is None or float(voltage) < POWER_LOSS_VOLTAGE.minimum:
        raise NotAllowedError("power_loss_voltage_unusable")
    highest = math.floor(supply * (1 - SUPPLY_MARGIN) * 10) / 10
    if float(voltage) > highest:
        raise NotAllowedError(
            "above_supply", value=voltage, supply=supply, highest=highest
        )
