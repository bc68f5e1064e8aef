"""Leetern UC-3N four-channel lubrication controller.

The registers and commands that the driver leaves out, and why:

- Address, baud rate, parity (0x0000, 0x0002, 0x0003). They are changed by an action.
- Password (0x0015, or 0x0020 in the other map). Access codes are neither read nor
  changed.
- Protocol type, language, pulse ratio, injection tuning. Reserved.
- Product model (0x0010). Its values are undocumented.
- Writing the signal count. Only one of the maps allows it.
- Input register 0xFFFE. It repeats the inputs.

`lubricate` starts one cycle, or ends it early. The device refuses while its panel is in
use, a manual cycle runs or the interlock is open. A pulse burst that is over before the
state can be read back is reported as not carried out.

A backup fits either register map, and gives a channel either `pause_duration` or
`only_on_command: true`. A restore writes what lubricates less first and what lubricates
more last. It leaves external control on while the interlock is open, and skips a pause
of 0.
"""

from ...driver.model import Model
from .driver import Uc3n
from .line_settings import Uc3nLineSettings
from .restore import Uc3nRestorer

MODEL = Model(Uc3n, Uc3nLineSettings, Uc3nRestorer)

__all__ = ["MODEL", "Uc3n"]
