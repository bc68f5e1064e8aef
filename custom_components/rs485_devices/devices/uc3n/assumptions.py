"""The assumptions made where the UC-3N's manual is unclear."""

from enum import StrEnum


class Assumption(StrEnum):
    """An assumption about the UC-3N; the docs say what happens if it is wrong."""

    USUAL_REGISTERS = "usual_register_map"
    SIGNAL_LETTERS = "signal_state_is_a_letter"
    STATUS_BITS = "status_bit_means_acting"
    PAUSE_AT_ONCE = "pause_acts_at_once"
    PROTECTIONS_AT_ONCE = "protections_act_at_once"
    NO_SENSOR_REFUSED = "missing_sensor_is_refused"
    RESTART_ANSWERED = "restart_is_answered"
