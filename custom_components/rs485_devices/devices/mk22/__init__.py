"""The Vibrobit MK22, a four-channel turbine monitor.

The registers and commands that the driver leaves out, and why:

- Table 25, and the ADC and DAC values of tables 22 and 29. One module's calibration.
- Entities for tables 22, 23 and 26 to 36, but for the setpoints. They define what is
  measured and what trips the machine. Only a backup reads and writes them.
- Tables 38 to 40, and the interface and write-permission flags. Address, speed and
  protocol are changed by an action. The rest could lock us out, and CAN is another bus.
- Tables 41 and 42 but for the number and version. Production records.
- ADC and DAC values, factors, service registers and flags in tables 16, 43, 45, 47 and
  48. For calibration and the maker's service.
- 0x0074 to 0x007B. Undocumented.
- Commands 0xFF00 and 0xFF07. They reboot the module, which leaves the machine
  unprotected.
- Command 0xFF04, the stop test. It raises a false stop signal.
- Function 08. The bus counts its own errors.

A backup holds tables 22, 23 and 26 to 36, and fits any layout. Settings that another
firmware lacks are skipped, and a function that it lacks is refused. An older backup's
8-character note never cuts a longer one.

A restore never blocks the outputs and never reboots. What it writes depends on the
module:

- With blocked outputs, everything. It is then recalculated and saved.
- To one that is not in use, everything, the logic last. It stops before the logic if a
  passed setpoint would hold a trip output.
- To one with logic, overspeed protection or repeated pulses, or to a channel that feeds
  a current output: setpoints, names, notes and display formats. If anything else
  differs, or a setpoint would switch a trip output, or one that drives an output both
  moves and changes direction, nothing.

Unless the outputs are blocked, a setpoint that can trip the machine is not turned off:
it is skipped as `unsafe_now`. `current_output_type` and `extension_board` describe
fitted hardware, so they are written only to a module that has `none`.
"""

from ...driver.model import Model
from .driver import Mk22
from .line_settings import Mk22LineSettings
from .restore import Mk22Restorer

MODEL = Model(Mk22, Mk22LineSettings, Mk22Restorer)

__all__ = ["MODEL", "Mk22"]
