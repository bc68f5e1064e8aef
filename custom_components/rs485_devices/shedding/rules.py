"""What the user has set for one meter's shedding."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..const import (
    CONF_LOADS,
    CONF_MARGIN,
    CONF_MIN_OFF_TIME,
    CONF_MIN_ON_TIME,
    CONF_MINIMUM,
    CONF_POWER,
    CONF_WATTS_PER_UNIT,
)


class Load(NamedTuple):
    """Something that can be turned off or down."""

    id: str
    power: float | None = None
    """The rated power if that is known, or a number's watts per unit."""
    minimum: float | None = None
    """The lowest value to give a number, if higher than its own."""
    is_number: bool = False


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The loads, and how carefully they are brought back."""

    loads: Sequence[Load]
    """The least important first."""
    margin: float
    min_on_time: float
    min_off_time: float


def rules_of(config: Mapping[str, Any], ids: Sequence[str]) -> Rules:
    """Return the rules in a subentry's data, whose loads have these ids."""
    return Rules(
        loads=[
            Load(
                key,
                load.get(CONF_WATTS_PER_UNIT) or load.get(CONF_POWER),
                load.get(CONF_MINIMUM),
                is_number=bool(load.get(CONF_WATTS_PER_UNIT)),
            )
            for key, load in zip(ids, config[CONF_LOADS], strict=True)
        ],
        margin=config[CONF_MARGIN],
        min_on_time=config[CONF_MIN_ON_TIME],
        min_off_time=config[CONF_MIN_OFF_TIME],
    )
