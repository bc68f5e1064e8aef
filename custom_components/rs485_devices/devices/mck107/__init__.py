"""Novatek MCK-107 pump controller.

The registers and commands that the driver leaves out, and why:

- 163, 164, 168 to 170, the address and line settings. They are changed by an action.
- 167, the interface in use. Changing it cuts the device off the bus.
- 174. Factory reset.
- 175. The access code, which is never read.
- 242 bit 0, and the second word of each log record. Reserved.
- Function 08. A line test, with nothing to show.

The controller has no product code, so it is identified by its address in register 163
and the ranges of 150 to 161. With a value out of range it must also have a fault log,
and with several it must report damaged settings.

Run times count whole days, and start again after 999. A resistance above 500 kΩ is
unknown.
"""

from ...driver.model import Model
from .driver import Mck107
from .line_settings import Mck107LineSettings
from .restore import Mck107Restorer

MODEL = Model(Mck107, Mck107LineSettings, Mck107Restorer)

__all__ = ["MODEL", "Mck107"]
