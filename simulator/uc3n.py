"""Leetern UC-3N: a lubrication controller with four channels."""

from collections.abc import Sequence
import math

from .device import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    LineSettings,
    Live,
    NoReply,
    Refusal,
    SimulatedDevice,
    read_block,
)
from .pdu import Function
from .uc3n_channel import (
    ENDLESS,
    HALTED,
    LUBRICATING,
    MANUAL,
    NONE,
    PAUSED,
    STOPPED,
    Channel,
)

BUSY, NEGATIVE_ACKNOWLEDGE = 6, 7
OFF, ON = b"NE"
REBOOT = 0xFFFF


def _table(rows: dict[int, str]) -> dict[int, str]:
    """Give each name in a row the next address."""
    return {
        address: name
        for start, names in rows.items()
        for address, name in enumerate(names.split(), start)
    }


# The tables under function 06 and, as "compact", under function 03.
_PROTECTIONS = "power_protection power_voltage external_control oil_monitoring"
_PAUSE = "pause_mode pause_low pause_high rest_low rest_high"
USUAL = _table(
    {
        0x000: "unit_id",
        0x002: "baudrate parity",
        0x010: "model serial_low serial_high version",
        0x015: "password",
        0x020: f"status {_PROTECTIONS}",
        0x100: "state",
        0x110: "lube_mode lube",
        0x113: "lube_rest",
        0x120: _PAUSE,
        0x130: "pulse_time pulse_interval",
        0x140: "signal_state signal_level signal_time signal_rest signal_count",
    }
)
COMPACT = _table(
    {
        0x000: "unit_id",
        0x002: "baudrate parity",
        0x010: "serial_low serial_high version",
        0x020: f"password {_PROTECTIONS} status",
        0x100: f"state lube_mode lube lube_rest {_PAUSE}",
        0x110: "pulse_time pulse_interval",
        0x120: "signal_level signal_state signal_time signal_rest signal_count",
    }
)
NAMEPLATE = {"model": 3, "serial_low": 0xE240, "serial_high": 1, "version": 0x0102}
READ_ONLY = {*NAMEPLATE, "status", "state", "signal_state"}
READ_ONLY |= {"lube_rest", "rest_low", "rest_high", "signal_rest"}


class Uc3n(SimulatedDevice):
    """The controller. Like the real one, it checks no value that is written."""

    demo_unit_id = 247
    functions = frozenset(
        {
            Function.READ_DISCRETE_INPUTS,
            Function.READ_HOLDING_REGISTERS,
            Function.READ_INPUT_REGISTERS,
            Function.WRITE_COIL,
            Function.WRITE_REGISTER,
            Function.WRITE_REGISTERS,
        }
    )
    max_read = max_write = 1
    max_read_bits = 8

    channels = Live[list[Channel]]()
    system = Live[dict[str, int]]()
    oil_low = Live[bool]()
    interlock_open = Live[bool]()
    frozen = Live[bool]()
    """Holds the cycles and the readings still."""

    def __init__(
        self, unit_id: int = 247, *, compact_map: bool = False, enhanced: bool = True
    ) -> None:
        """Leave the factory, with each channel given a pause of its own."""
        super().__init__(unit_id)
        self.compact_map = compact_map
        self.panel_in_use = self.latches_high_word = False
        self.answers_reboot = self.pause_acts_at_once = True
        self.protections_act_at_once = True
        self.status_shows_settings = False
        """A status bit is set while its protection is on, acting or not."""
        self.no_signal_fault = NONE
        """What the signal state register holds while all is well."""
        self.reboots = 0
        self.supply_voltage = 24.35
        self.temperature = 31.0 if enhanced else None
        self.currents = [12.0, 8.0, 4.0, 0.0]
        self._channels = [Channel(pause=60 * n, left=60 * n) for n in (1, 2, 5, 10)]
        self._system = {
            "unit_id": unit_id,
            "baudrate": 9600,
            "parity": ord("E"),
            "password": 4711,
            "power_protection": OFF,
            "power_voltage": 205,
            "external_control": OFF,
            "oil_monitoring": ON,
        }
        self._oil_low = self._interlock_open = self._frozen = self._oil_alarm = False
        self._at_boot = dict(self._system)
        self._age = 0.0
        self._high_word = self._low_word = 0

    @property
    def unit_id(self) -> int:
        """The address in register 0."""
        return self._system["unit_id"]

    @unit_id.setter
    def unit_id(self, unit_id: int) -> None:
        self._system["unit_id"] = unit_id

    @property
    def line(self) -> LineSettings:
        """The settings in registers 2 and 3; no parity takes two stop bits."""
        parity = chr(self._system["parity"] & 0xFF)
        return LineSettings(self._system["baudrate"], parity, 2 if parity == "N" else 1)

    def power_up(self) -> None:
        """Start with a pause, unless power-off protection kept the state."""
        self._oil_alarm, self._at_boot = False, dict(self._system)
        if self._system["power_protection"] != ON:
            for channel in self._channels:
                channel.force(PAUSED)

    def advance(self, seconds: float) -> None:
        """Run the channels, unless the interlock or the oil level holds them."""
        # A halt suspends the detection of faults too (3.4).
        if self._oil_low and self._is_on("oil_monitoring") and not self._is_halted():
            self._oil_alarm = True
            for channel in self._channels:
                channel.phase = STOPPED
        if self._frozen:
            return
        self._age += seconds
        if not self._is_halted():
            for channel in self._channels:
                channel.advance(seconds)

    def read_discrete_inputs(self, address: int, count: int) -> Sequence[bool]:
        """Read the six inputs."""
        if address:
            raise Refusal(ILLEGAL_ADDRESS)
        signals = [each.signal_count % 1 >= 0.5 for each in self._channels]
        switches = [not self._interlock_open, not self._oil_low, False, False]
        return [*signals, *switches][:count]

    def read_input_registers(self, address: int, count: int) -> Sequence[int]:
        """Read an analogue value, or the inputs as a word."""
        ripple = 1 + 0.005 * math.sin(self._age / 20)
        words = {
            n: min(round(current * ripple / 20 * 1023), 1023)
            for n, current in enumerate(self.currents)
        }
        words[0x10] = round(self.supply_voltage * ripple / 0.0493)
        if self.temperature is not None:
            words[0x11] = round((self.temperature + 50) * 3.333)
        bits = self.read_discrete_inputs(0, 8)
        words[0xFFFE] = sum(bit << place for place, bit in enumerate(bits))
        return read_block(words, address, count)

    def read_holding_registers(self, address: int, count: int) -> Sequence[int]:
        """Read a register; a low word is the one that went with the last high word."""
        name, channel = self._find(address)
        if channel is None:
            if self.compact_map and name in ("baudrate", "parity"):
                raise Refusal(ILLEGAL_ADDRESS)
            status = self._oil_alarm << 5 | self._is_halted() << 6
            if self.status_shows_settings:
                names = "oil_monitoring", "external_control", "power_protection"
                status = sum(self._is_on(n) << bit for bit, n in enumerate(names, 5))
            return [(NAMEPLATE | self._system | {"status": status})[name]]
        if name == "signal_state" and channel.signal_state == NONE:
            return [self.no_signal_fault]
        left = math.ceil(channel.left)
        rest = left if channel.phase == PAUSED else 0
        longs = {
            "pause_high": channel.pause,
            "rest_high": ENDLESS if channel.pause == ENDLESS else rest,
        }
        if name in longs:
            high, self._low_word = divmod(longs[name], 0x10000)
            return [high]
        silent_for = int(channel.silent_for) if channel.is_running else 0
        words = {
            "state": HALTED if self._is_halted() else channel.phase,
            "lube_rest": left if channel.is_running else 0,
            "pause_low": self._low_word,
            "rest_low": self._low_word,
            "signal_rest": max(channel.signal_time - silent_for, 0),
        }
        return [words[name] if name in words else int(getattr(channel, name)) & 0xFFFF]

    def write_register(self, address: int, value: int) -> None:
        """Store a setting, which acts at once."""
        name, channel = self._find(address)
        if self.panel_in_use:
            raise Refusal(BUSY)
        if name in READ_ONLY or (name == "signal_count" and not self.compact_map):
            raise Refusal(ILLEGAL_VALUE)
        if channel is None:
            self._system[name] = value
        elif name == "pause_high":
            self._high_word = value
            if not self.latches_high_word:
                self._set_pause(channel, value << 16 | channel.pause & 0xFFFF)
        elif name == "pause_low":
            self._set_pause(channel, self._high_word << 16 | value)
        else:
            setattr(channel, name, value)

    def write_registers(self, address: int, values: Sequence[int]) -> None:
        """Treat function 16 as function 06."""
        self.write_register(address, values[0])

    def write_coil(self, address: int, on: bool) -> None:
        """Force a channel to lubricate or pause, or reboot."""
        if address != REBOOT and address >= len(self._channels):
            raise Refusal(ILLEGAL_ADDRESS)
        if self.panel_in_use:
            raise Refusal(BUSY)
        if address == REBOOT:
            self._reboot(on)
        elif self._is_halted():
            raise Refusal(NEGATIVE_ACKNOWLEDGE)
        elif self._channels[address].phase == MANUAL:
            raise Refusal(BUSY)
        else:
            self._oil_alarm = False
            self._channels[address].force(LUBRICATING if on else PAUSED)

    def _reboot(self, on: bool) -> None:
        if on:
            raise Refusal(ILLEGAL_VALUE)
        self.reboots += 1
        self.power_up()
        if not self.answers_reboot:
            raise NoReply

    def _is_halted(self) -> bool:
        return self._interlock_open and self._is_on("external_control")

    def _is_on(self, protection: str) -> bool:
        in_force = self._system if self.protections_act_at_once else self._at_boot
        return in_force[protection] == ON

    def _set_pause(self, channel: Channel, pause: int) -> None:
        """Store a pause, and begin it afresh if the channel is pausing."""
        if channel.pause == ENDLESS and channel.phase == PAUSED:
            channel.left = ENDLESS
        channel.pause = pause
        if channel.phase == PAUSED and self.pause_acts_at_once:
            channel.enter(PAUSED)

    def _find(self, address: int) -> tuple[str, Channel | None]:
        """Return a register's name, and its channel if it has one."""
        number, offset = divmod(address, 0x100)
        table = COMPACT if self.compact_map else USUAL
        name = table.get(0x100 + offset if number else offset)
        if name is None or number > len(self._channels):
            raise Refusal(ILLEGAL_ADDRESS)
        return name, self._channels[number - 1] if number else None
