"""One RS-485 wire: its link, its scheduler and the units on it.

docs/architecture.md states the four rules. Order is in `order.py`; Waiting and Absence
are in `health/bus_health.py`; Trust is in `health/trust.py` and `health/read.py`.
"""

from .bus import Bus
from .line import Framing, Line, Parity
from .request import Priority
from .scheduler import at_priority
from .unit import Unit

__all__ = ["Bus", "Framing", "Line", "Parity", "Priority", "Unit", "at_priority"]
