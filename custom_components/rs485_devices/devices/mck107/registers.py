"""The MCK-107's registers."""

from enum import IntEnum

from modbus_connection.model import Component, NumberField, gauge, integer, raw_register

from ...driver.settings import Span, Value, choice, flag

ACCESS_CODE = 175
COMMAND_REGISTER = 237
LONGEST_READ = 12
NO_READING = 0xFFFF
HIGHEST_RESISTANCE = 500
_INPUT_MODES = ("off", "when_closed", "when_open")


class Command(IntEnum):
    """Codes for the command register."""

    SHUT_DOWN = 1
    RELEASE = 2
    RESTART = 88


def _count(address: int, rule: Span | None = None) -> NumberField[int]:
    return integer(address, signed=False, nan=NO_READING, writable=rule or False)


def _tenths(address: int) -> NumberField[float]:
    return gauge(address, 0.1, signed=False, nan=NO_READING)


class _Block(Component):
    # 174 is the factory reset and 175 the access code.
    register_ranges = ((100, 113), (120, 131), (150, 173), (176, 178), (240, 242))
    max_span = LONGEST_READ


class Sensors(_Block):
    """The electrodes, the inputs and the wait after a dry run."""

    dry_run_resistance = _count(100)
    lower_resistance = _count(101)
    upper_resistance = _count(102)
    emergency_resistance = _count(103)
    open_inputs = _count(104)
    dry_run_countdown = _count(105)


class Motor(_Block):
    """What a UBZ-301 measures."""

    current_l1 = _tenths(106)
    current_l2 = _tenths(107)
    current_l3 = _tenths(108)
    average_current = _tenths(109)
    voltage_l1 = _count(110)
    voltage_l2 = _count(111)
    voltage_l3 = _count(112)
    insulation_resistance = _count(113)


class Ubz(_Block):
    """A UBZ-301's knobs, its thermal model and its status."""

    ubz_overload_time = _count(120)
    ubz_imbalance_limit = _tenths(121)
    ubz_voltage_tolerance = _tenths(122)
    ubz_minimum_current = _count(123)
    ubz_rated_current = _count(124)
    ubz_current_trim = _count(125)
    ubz_reclose_delay = _count(126)
    ubz_trip_delay = _tenths(127)
    motor_heat = _count(128)
    voltage_status = _count(129)
    current_status = _count(130)
    general_status = _count(131)


class Operation(_Block):
    """The settings that decide when a pump runs."""

    operation_mode = choice(150, "manual", "drainage", "filling")
    panel_control = flag(151)
    ubz_301 = choice(152, "off", "warn", "warn_and_log")
    functional_relay = choice(153, "alarm", "second_pump", "alternating_pumps")
    dry_run_delay = _count(154, Span(0, 300, unit="min"))
    second_pump_delay = _count(155, Span(0, 180, unit="min"))
    use_emergency_electrode = flag(156)
    use_dry_run_electrode = flag(157)
    level_sensor_type = choice(158, "electrodes", "pressure_gauge")
    electrode_sensitivity = _count(159, Span(10, 450, unit="kΩ"))
    sensor_delay = _count(160, Span(0, 10, unit="s"))
    input_1_mode = choice(161, *_INPUT_MODES)


class General(_Block):
    """The settings that do not fit in one read with Operation, and the run times."""

    input_2_mode = choice(162, *_INPUT_MODES)
    own_address = raw_register(163)
    link_loss_response = choice(165, "ignore", "warn", "warn_and_log")
    link_loss_timeout = _count(166, Span(0, 120, unit="s"))
    parity = raw_register(170)
    operating_time = _count(171)
    pump_1_run_time = _count(172)
    pump_2_run_time = _count(173)


class Panel(_Block):
    """The registers after the access code."""

    display_shows = choice(176, "mode", "current", "voltage")
    version = _count(177)


class FullPanel(Panel):
    """The panel registers plus register 178, which not every controller has."""

    rated_voltage_code = _count(178)
    ubz_rated_voltage = choice(178, "380", "400", "415")


class State(_Block):
    """The relays, the level lamps and the faults."""

    condition = _count(240)
    own_faults = _count(241)
    ubz_faults = _count(242)


MODE = "operation_mode"
RELAY_USE = "functional_relay"
INPUT_1, INPUT_2 = "input_1_mode", "input_2_mode"
RATED_VOLTAGE = "ubz_rated_voltage"


def needs_panel(present: Value | None, wanted: Value) -> bool:
    """Return whether a change of mode could move between manual and automatic."""
    return present is None or (present == "manual") != (wanted == "manual")
