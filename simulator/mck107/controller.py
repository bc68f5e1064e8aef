"""The MCK-107's control logic and registers."""

from collections.abc import Sequence
import math
from typing import Any

from simulator.device import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    LineSettings,
    Live,
    NoReply,
    Refusal,
    SimulatedDevice,
    read_block,
)
from simulator.pdu import Function

from . import tables as t

# Heights of the lower, upper and emergency electrodes, in percent of the tank.
HEIGHTS = (20.0, 80.0, 95.0)
WET, DRY = 12, 500
DAY, SELF_TEST, INSTANT = 86_400, 0.5, 1e-6


class Mck107(SimulatedDevice):
    """The controller, set up to fill a tank that is drawn from all the time."""

    demo_unit_id = 2
    functions = frozenset(
        {Function.READ_HOLDING_REGISTERS, Function.WRITE_REGISTER, Function.DIAGNOSTICS}
    )
    max_read = 12

    level = Live[float]()
    """Percent of the tank."""
    flow = Live[float]()
    """Percent a second that the pumps work against; 0 with no pump_rate holds still."""
    pump_rate = Live[float]()
    well_dry = Live[bool]()
    broken_electrodes = Live[frozenset[int]]()
    """Those of the tank that always read dry, counted from the bottom from 0."""
    inputs_closed = Live[tuple[bool, bool]]()
    forced_faults = Live[frozenset[int]]()
    """Codes of further faults, such as a UBZ-301's."""
    settings = Live[dict[int, int]]()
    shut_down = Live[bool]()
    pumps = Live[tuple[bool, bool]]()

    def __init__(
        self, unit_id: int = 1, *, ring_log: bool = False, **variant: Any
    ) -> None:
        """Start with two alternating pumps and a UBZ-301; the log shifts or rings."""
        super().__init__(unit_id)
        self.variant = t.Variant(**variant)
        self._settings = t.FACTORY | {t.UNIT_ID: unit_id, 167: 2, t.UBZ: 2}
        self._settings |= {t.MODE: t.FILLING, t.RELAY_USE: t.ALTERNATING}
        self._level, self._flow, self._pump_rate = 50.0, 0.5, 1.5
        self._well_dry = False
        self._broken_electrodes = self._forced_faults = frozenset[int]()
        self._inputs_closed = (False, False)
        self.ring_log = ring_log
        self.log = [t.EMPTY_RECORD] * t.LOG_SIZE
        self.run_seconds = [412.0 * DAY, 96.0 * DAY, 88.0 * DAY]
        self.overrides: dict[int, int] = {}
        """Registers that read as given here, whatever the truth."""
        self.restarts = self._records = 0
        self.power_up()

    @property
    def unit_id(self) -> int:
        """The address in register 163, which acts at once."""
        return self._settings[t.UNIT_ID]

    @unit_id.setter
    def unit_id(self, unit_id: int) -> None:
        self._settings[t.UNIT_ID] = unit_id

    def hold(self, level: float) -> None:
        """Keep the water at one level."""
        self.level, self.flow, self.pump_rate = level, 0.0, 0.0

    def record(self, code: int) -> None:
        """Log a fault in place of the oldest."""
        self.catch_up()
        self._record(code)

    def power_up(self) -> None:
        """Apply the line settings, drop the shutdown and erase the log's times."""
        settings = self._settings
        self._line = LineSettings(
            9600 << settings[t.BAUDRATE],
            self.variant.parities[settings[t.PARITY]],
            settings[t.STOPBITS],
            "rtu" if settings[t.PROTOCOL] else "ascii",
        )
        self.log = [(code, t.LONG_AGO) for code, _ in self.log]
        self._now = self._heard_at = self._deaf_until = self._retry_at = 0.0
        self._boost_at = self._believe_at = math.inf
        self._ready_at = SELF_TEST + settings[t.SENSOR_DELAY]
        self._shut_down = self._demand = self._overflowed = False
        self._pumps, self._lead = (False, False), 0
        self._faults: set[int] = set()
        self._wet = self._touching()

    def silence_needed(self, function: int, address: int | None) -> float:
        """Return the silence of table 2.3."""
        return max(self.min_silence, 0.004 * 9600 / self._line.baudrate)

    def advance(self, seconds: float) -> None:
        """Move the water, stopping wherever the controller might act."""
        self._control()
        while seconds > 0:
            rate = self._pump_rate * sum(self._pumps) - self._flow
            if self._settings[t.MODE] == t.DRAINAGE:
                rate = -rate
            link_due = self._heard_at + self._settings[t.LOSS_TIME]
            due = (self._ready_at, self._retry_at, self._boost_at, self._believe_at)
            waits = [moment - self._now for moment in (*due, link_due)]
            waits += [(height - self._level) / rate for height in HEIGHTS if rate]
            step = min([seconds, *(wait + INSTANT for wait in waits if wait >= 0)])
            seconds -= step
            self._now += step
            self._level = min(100.0, max(0.0, self._level + rate * step))
            for index, running in enumerate((True, *self._pumps)):
                self.run_seconds[index] += step * running
            self._control()

    def read_holding_registers(self, address: int, count: int) -> Sequence[int]:
        """Read tables 1.4 to 1.6, 2.1 and 2.11."""
        self._listen()
        registers = self._settings | t.READ_ONLY | {t.COMMAND: 0} | self._measured()
        faults = sum(1 << code for code in self._faults)
        registers |= {240: self._condition(), 241: faults & 0xFFFF, 242: faults >> 16}
        registers.update(
            enumerate((int(s / DAY) % 1000 for s in self.run_seconds), 171)
        )
        for slot, (code, minutes) in enumerate(self.log):
            registers.update(
                enumerate((code, 0, *divmod(minutes, 0x10000)), 260 + 4 * slot)
            )
        if not self.variant.has_register_178:
            del registers[178]
        self._heard_at = self._now
        return read_block(registers | self.overrides, address, count)

    def write_register(self, address: int, value: int) -> None:
        """Take a command or a setting."""
        self._listen()
        quiet_for, self._heard_at = self._now - self._heard_at, self._now
        if address == t.COMMAND:
            self._obey(value, quiet_for)
            return
        is_missing = address == 178 and not self.variant.has_register_178
        if is_missing or address not in t.SETTINGS:
            raise Refusal(ILLEGAL_ADDRESS)
        lowest, highest, _ = t.SETTINGS[address]
        is_manual = self._settings[t.MODE] == t.MANUAL
        if not lowest <= value <= highest or (
            address == t.MODE and is_manual != (value == t.MANUAL)
        ):
            raise Refusal(ILLEGAL_VALUE)
        if address != t.FACTORY_RESET:
            self._settings[address] = value
        elif value:
            self._settings = t.FACTORY | {at: self._settings[at] for at in t.INTERFACE}
            self.log = [t.EMPTY_RECORD] * t.LOG_SIZE

    def diagnose(self, subfunction: int, data: bytes) -> bytes:
        """Echo, or take up the new baud rate without a reply."""
        self._listen()
        if subfunction == 1:
            line, baudrate = self._line, 9600 << self._settings[t.BAUDRATE]
            self._line = LineSettings(
                baudrate, line.parity, line.stopbits, line.protocol
            )
            raise NoReply
        return super().diagnose(subfunction, data)

    def _listen(self) -> None:
        """Miss a request that comes during the self-test after a restart."""
        if self._now < self._deaf_until:
            raise NoReply

    def _obey(self, command: int, quiet_for: float) -> None:
        """Carry out a code of table 2.10."""
        if command == t.RESTART:
            if quiet_for >= 0.1:
                self.restarts += 1
                self.power_up()
                self._deaf_until = SELF_TEST
            raise NoReply
        if command not in (0, self.variant.shutdown_code, t.RELEASE):
            raise Refusal(ILLEGAL_VALUE)
        if command:
            self._shut_down = command != t.RELEASE
        self._control()

    def _resistances(self) -> list[int]:
        """Return the kΩ of the dry-run electrode and the tank's three."""
        tank = (
            self._level > height and index not in self._broken_electrodes
            for index, height in enumerate(HEIGHTS)
        )
        return [WET if wet else DRY for wet in (not self._well_dry, *tank)]

    def _touching(self) -> list[bool]:
        """Return which electrodes conduct well enough to count as wet."""
        wet = [each < self._settings[t.SENSITIVITY] for each in self._resistances()]
        if self.variant.keeps_electrodes and self._settings[t.SENSOR_TYPE]:
            wet[1] = not wet[1]  # A gauge closes this contact at a low pressure (1.2).
        return wet

    def _input_is_active(self, index: int) -> bool:
        """Tell whether an input is in the position that its setting names."""
        wanted = 1 if self._inputs_closed[index] else 2
        return self._settings[t.INPUT_1 + index] == wanted

    def _control(self) -> None:
        """Believe the electrodes after their delay, find faults and set the relays."""
        if (touching := self._touching()) == self._wet:
            self._believe_at = math.inf
        elif self._believe_at == math.inf:
            self._believe_at = self._now + self._settings[t.SENSOR_DELAY]
        if self._now >= self._believe_at:
            self._wet, self._believe_at = touching, math.inf
        faults = self._find_faults()
        only_warned = {t.LINK_LOST: t.LOSS_RESPONSE, t.UBZ_LOST: t.UBZ}
        for code in sorted(faults - self._faults):
            if code not in only_warned or self._settings[only_warned[code]] == 2:
                self._record(code)
        self._faults = faults
        self._pumps = self._choose_pumps(faults - only_warned.keys())

    def _find_faults(self) -> set[int]:
        """Return the codes of the faults of table 2.12 that are present."""
        settings, mode = self._settings, self._settings[t.MODE]
        well, lower, upper, top = self._wet
        top = top and bool(settings[t.USE_EMERGENCY])
        link_lost = 0 < settings[t.LOSS_TIME] < self._now - self._heard_at
        if link_lost or mode == t.MANUAL:
            self._shut_down = False
        filling = mode == t.FILLING
        self._overflowed = top or (filling and self._overflowed and lower)
        dry = filling and settings[t.USE_DRY_RUN] and not well
        if dry and t.DRY_RUN not in self._faults:
            self._retry_at = self._now + 60 * settings[t.RESET_TIME]
        stop_input = settings[t.INPUT_1] and not self._input_is_active(0)
        present = {
            t.LOWER_FAILED: upper and not lower,
            t.UPPER_FAILED: top and not upper,
            t.OVERFLOW: self._overflowed,
            t.DRY_RUN: dry or self._now < self._retry_at,
            t.STOP_INPUT: mode != t.MANUAL and stop_input,
            t.START_INPUT: mode == t.DRAINAGE and self._input_is_active(1),
            t.SHUTDOWN: self._shut_down,
            t.LINK_LOST: link_lost and settings[t.LOSS_RESPONSE],
        }
        return {code for code, found in present.items() if found} | self._forced_faults

    def _choose_pumps(self, faults: set[int]) -> tuple[bool, bool]:
        """Apply sections 2.4.2 to 2.4.11."""
        mode, use = self._settings[t.MODE], self._settings[t.RELAY_USE]
        if self._now < self._ready_at:
            return False, False
        if mode == t.MANUAL:
            return self._input_is_active(0), use != t.ALARM and self._input_is_active(1)
        _, lower, upper, _ = self._wet
        had_demand = self._demand
        if upper or not lower:
            self._demand = upper == (mode == t.DRAINAGE)
        if self._demand and not had_demand:
            self._boost_at = (
                self._now + self.variant.boost_unit * self._settings[t.BOOST_TIME]
            )
        elif had_demand and not self._demand:
            self._lead = 1 - self._lead
        urgent = faults & {t.OVERFLOW, t.START_INPUT} if mode == t.DRAINAGE else set()
        if t.START_INPUT in urgent and self.variant.start_beats_shutdown:
            faults = faults - {t.SHUTDOWN}
        if faults - urgent or not (self._demand or urgent):
            return False, False
        if urgent or (mode == t.FILLING and self._now >= self._boost_at):
            return True, use != t.ALARM
        second = use == t.ALTERNATING and self._lead == 1
        return not second, second

    def _record(self, code: int) -> None:
        """Write a record into the log."""
        record = (code, int(self._now / 60))
        if self.ring_log:
            self.log[self._records % t.LOG_SIZE] = record
        else:
            self.log = [record, *self.log[:-1]]
        self._records += 1

    def _condition(self) -> int:
        """Return register 240, with the lamps of table 1.7."""
        settings, faults = self._settings, self._faults
        well, lower, upper, top = self._wet
        waiting = self._now < self._retry_at
        relay = bool(faults) if settings[t.RELAY_USE] == t.ALARM else self._pumps[1]
        word = bool(faults) | self._pumps[0] << 1 | relay << 2 | waiting << 3
        word |= (lower and not upper) << 7
        if settings[t.USE_DRY_RUN]:
            word |= (3 - waiting if well else 1) << 8
        if settings[t.SENSOR_TYPE] and self.variant.lamps_show_contacts:
            lower = not lower
        if t.LOWER_FAILED not in faults:
            word |= (3 if lower else 2 if settings[t.MODE] == t.DRAINAGE else 1) << 10
        word |= (1 if t.UPPER_FAILED in faults else 3 * upper) << 12
        if settings[t.USE_EMERGENCY]:
            word |= (3 if top else self._overflowed) << 14
        return word

    def _measured(self) -> dict[int, int]:
        """Return registers 100 to 113 and 120 to 131."""
        first, second = self._inputs_closed
        wait = math.ceil(max(0.0, self._retry_at - self._now) / 60)
        if not self.variant.counts_down:
            wait = self._settings[t.RESET_TIME]
        own = [*self._resistances(), (not first) | (not second) << 1, wait]
        running = any(self._pumps)
        motor = [tenths * running for tenths in (84, 86, 82, 84)] + [398, 401, 396, 500]
        ubz = [*t.UBZ_KNOBS, 42 * running, 0, 0, 0b0100_1010]
        if not self._settings[t.UBZ]:
            motor, ubz = [0xFFFF] * len(motor), [0xFFFF] * len(ubz)
        return dict(enumerate(own + motor, 100)) | dict(enumerate(ubz, 120))
