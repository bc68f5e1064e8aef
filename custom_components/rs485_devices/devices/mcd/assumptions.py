"""The assumptions made where the MCD's manual is unclear, and a check of one."""

from enum import StrEnum


class Assumption(StrEnum):
    """An assumption about the MCD; the docs say what happens if it is wrong."""

    WIRE_ADDRESSES = "40002_is_address_1"
    DECIMAL_EXCEPTION = "exception_10_is_decimal"
    WHOLE_AMPERES = "full_load_in_whole_amperes"
    REFUSED_READINGS = "mcd_201_refuses_readings"
    STOP_CANCELS_START = "stop_cancels_waiting_start"
    RANGE_ERROR_CODE = "range_error_is_trip_13"
    PASSWORD_NUMBERS = "passwords_are_46_and_47"


# An idling motor still draws about a fifth of its full load current. Against a
# parameter in tenths, even an overloaded one would seem to draw less than this.
_LEAST_LIKELY_LOAD = 0.13
_IDLING_LOAD = 0.2


def shows_whole_amperes(running_current: int, full_load: int) -> bool | None:
    """Return whether the running current shows parameter 1 to be in whole amperes.

    False means tenths of an ampere, and None that the current is inconclusive.
    """
    if not running_current or not full_load:
        return None
    load = running_current / full_load
    return None if _LEAST_LIKELY_LOAD < load < _IDLING_LOAD else load >= _IDLING_LOAD
