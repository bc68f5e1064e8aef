"""The tables of the MCK-107's manual."""

from dataclasses import dataclass

MODE, UBZ, RELAY_USE, RESET_TIME, BOOST_TIME = 150, 152, 153, 154, 155
USE_EMERGENCY, USE_DRY_RUN, SENSITIVITY, SENSOR_DELAY = 156, 157, 159, 160
INPUT_1, INPUT_2, UNIT_ID, BAUDRATE, LOSS_RESPONSE, LOSS_TIME = range(161, 167)
PROTOCOL, STOPBITS, PARITY, FACTORY_RESET, COMMAND = 168, 169, 170, 174, 237
SENSOR_TYPE = 158
INTERFACE = range(163, 171)

MANUAL, DRAINAGE, FILLING = range(3)
ALARM, BOOSTER, ALTERNATING = range(3)
SHUT_DOWN, RELEASE, RESTART = 1, 2, 88

# Table 1.6: lowest, highest and factory value.
SETTINGS = {
    150: (0, 2, 0),
    151: (0, 1, 0),
    152: (0, 2, 0),
    153: (0, 2, 0),
    154: (0, 300, 1),
    155: (0, 180, 30),
    156: (0, 1, 1),
    157: (0, 1, 1),
    158: (0, 1, 0),
    159: (10, 450, 30),
    160: (0, 10, 1),
    161: (0, 2, 0),
    162: (0, 2, 0),
    163: (1, 247, 1),
    164: (0, 1, 0),
    165: (0, 2, 0),
    166: (0, 120, 0),
    167: (0, 2, 0),
    168: (0, 1, 1),
    169: (1, 2, 2),
    170: (0, 1, 0),
    174: (0, 1, 0),
    176: (0, 2, 0),
    178: (0, 2, 0),
}
FACTORY = {address: row[2] for address, row in SETTINGS.items()}
READ_ONLY = {175: 123, 177: 7}

# Tables 2.12 and 2.13.
LOWER_FAILED, UPPER_FAILED, OVERFLOW, DRY_RUN, STOP_INPUT, START_INPUT = range(6)
SHUTDOWN, LINK_LOST, UBZ_LOST = 6, 9, 27
LOG_SIZE, EMPTY_RECORD, LONG_AGO = 20, (40, 10_000), 5_000_000

# Table 1.5, registers 120 to 127, for a motor of 10 A.
UBZ_KNOBS = (10, 100, 150, 25, 10, 100, 5, 15)


@dataclass(slots=True)
class Variant:
    """How a controller behaves where the manual leaves room."""

    has_register_178: bool = True
    shutdown_code: int = SHUT_DOWN
    start_beats_shutdown: bool = False
    """Input 2's emergency start runs the pumps in spite of a shutdown."""
    boost_unit: float = 60
    """Seconds in one unit of the second pump's delay."""
    counts_down: bool = True
    """Register 105 holds what is left of the wait, not all of it."""
    lamps_show_contacts: bool = False
    """With a pressure gauge, the lower lamp is green at a low pressure."""
    parities: str = "NE"
    """The parity's letter with register 170 at 0 and at 1."""
    keeps_electrodes: bool = False
    """Electrodes stay wired when the controller is set to a pressure gauge."""
