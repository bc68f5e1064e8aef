"""The registers of the MCD Modbus Module and Remote Operator.

The manual numbers them from 40002. We assume that 40002 is wire address 1.
Those below the parameters take one request each.
"""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

COMMAND = 1
STATUS = 2
TRIP_CODE = 3
CURRENT = 4
THERMAL_LOAD = 5
PRODUCT = 6
PROTOCOL_VERSION = 7

LARGEST_BYTE = 0xFF
LARGEST_WORD = 0xFFFF
LARGEST_READING = 9999

NO_TRIP = 255
# The manual lists one trip between 11 and 15, and its number is not legible.
RANGE_ERROR, RANGE_ERROR_CANDIDATES = 13, (12, 13, 14)
TRIPS = {
    0: "shorted_scr",
    1: "excess_start_time",
    2: "motor_overload",
    3: "motor_thermistor",
    4: "phase_imbalance",
    5: "supply_frequency",
    6: "phase_rotation",
    7: "instantaneous_overcurrent",
    8: "power_circuit",
    9: "undercurrent",
    10: "starter_overtemperature",
    11: "motor_connection",
    RANGE_ERROR: "range_error",
    15: "starter_communication",
    16: "network_communication",
    33: "bypass_overload",
}
UNKNOWN_TRIP = "unknown_cause"

# The manual prints "10" and does not say in which base.
STARTER_LOST, STARTER_LOST_IN_HEX = 0x0A, 0x10
REFUSALS = {
    0x03: "mcd_not_readable",
    0x04: "mcd_not_writable",
    0x05: "mcd_data_boundary",
    0x06: "mcd_invalid_command",
    0x07: "mcd_parameter_not_readable",
    0x08: "mcd_parameter_not_writable",
    0x09: "mcd_unsupported_command",
    STARTER_LOST: "mcd_starter_unreachable",
    STARTER_LOST_IN_HEX: "mcd_starter_unreachable",
}


class Command(IntEnum):
    """Codes for the command register."""

    START = 1
    STOP = 2
    RESET = 3
    QUICK_STOP = 4
    FORCE_TRIP = 5


class Product(IntEnum):
    """Codes in bits 3 to 7 of the product register."""

    MCD_3000 = 1
    MCD_200 = 4


class State(StrEnum):
    """What the starter is doing, in the order of the codes from 1."""

    READY = "ready"
    STARTING = "starting"
    RUNNING = "running"
    STOPPING = "stopping"
    RESTART_DELAY = "restart_delay"
    TRIPPED = "tripped"
    PROGRAMMING = "programming"


_STATES = dict(enumerate(State, start=1))
ON = frozenset({State.STARTING, State.RUNNING})
IDLE = frozenset(State) - ON - {State.STOPPING}


@dataclass(frozen=True, slots=True)
class Status:
    """The decoded status register; a field is None where it is unknown."""

    state: State | None = None
    forward_rotation: bool | None = None
    above_full_load: bool | None = None
    operator_fault: bool | None = None

    @classmethod
    def decode(cls, word: int) -> Status:
        """Decode the register; a value over one byte is invalid, and gives all None."""
        if word > LARGEST_BYTE:
            return cls()
        is_initialised = word & 0x40
        return cls(
            state=_STATES.get(word & 0x0F),
            forward_rotation=bool(word & 0x10) if is_initialised else None,
            above_full_load=bool(word & 0x20),
            operator_fault=bool(word & 0x80),
        )
