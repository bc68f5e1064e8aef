"""Names for what the UC-3N's manual leaves open."""

from enum import StrEnum


class Assumption(StrEnum):
    """The model's page in the docs says what happens if one is wrong."""

    USUAL_REGISTERS = "usual_register_map"
    SIGNAL_LETTERS = "signal_state_is_a_letter"
    STATUS_BITS = "status_bit_means_acting"
    PAUSE_AT_ONCE = "pause_acts_at_once"
    PROTECTIONS_AT_ONCE = "protections_act_at_once"
    NO_SENSOR_REFUSED = "missing_sensor_is_refused"
    RESTART_ANSWERED = "restart_is_answered"
