"""The state machine that decides when to wait, repeat, doubt and reconnect.

It does no I/O. The bus tells it how each request ended, and asks what to do next.
"""

from .confirmation import Confirmation, Step
from .machine import BusHealth, LinkHistory
from .states import Attempt, LinkState, Outcome, UnitHealth, UnitState

__all__ = [
    "Attempt",
    "BusHealth",
    "Confirmation",
    "LinkHistory",
    "LinkState",
    "Outcome",
    "Step",
    "UnitHealth",
    "UnitState",
]
