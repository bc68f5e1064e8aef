"""One RS-485 wire: its link, its scheduler and the units on it."""

from .bus import Bus
from .line import Framing, Line, Parity
from .scheduler import at_priority
from .turn_order import Priority
from .unit import Unit

__all__ = ["Bus", "Framing", "Line", "Parity", "Priority", "Unit", "at_priority"]
