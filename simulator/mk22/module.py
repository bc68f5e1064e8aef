"""The simulated MK22: its Modbus functions, its commands and its logic outputs."""

from collections.abc import Collection, Sequence
from itertools import chain
import math
import struct
from typing import override

from simulator.device import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    LineSettings,
    Refusal,
    SimulatedDevice,
)

from . import logic, memory as mem
from .channel import FLAG_ERROR, OFF, Channel

NEGATIVE_ACKNOWLEDGE = 7
LOAD_ERROR, STARTING, USER_BLOCK, ONE_WRITE, ALL_OFF = 1, 1 << 2, 1 << 3, 1 << 6, 1 << 7
SIGNAL_READY, SIGNAL_WAIT, EEPROM_ERROR, EEPROM_LOCK = (1 << n for n in range(8, 12))
SAVING, SAVE_GOOD, SAVE_FAILURE, NO_SECTION = (1 << n for n in range(12, 16))
SAVE_TIME, CAPTURE_TIME, SLOW_FLAGS = 0.4, 0.5, 1.0
JOB_FLAGS = SIGNAL_READY | SIGNAL_WAIT | SAVING | SAVE_GOOD | SAVE_FAILURE | NO_SECTION
GAP, BOW_PHASE = 1000.0, 75.0


class Mk22(SimulatedDevice):
    """A module on a running turbine."""

    demo_unit_id = 4
    protocols = ("rtu", "vibrobit_rtu")
    functions = frozenset({0x03, 0x06, 0x08, 0x10, 0x11})

    def __init__(
        self,
        unit_id: int = 1,
        *,
        version: float = 1.69,
        halved: bool = False,
        low_word_first: bool = False,
        swapped_text: bool = False,
        commissioned: bool = True,
        identifier: int = 0x0B,
        contrary: Collection[str] = (),
    ) -> None:
        """Choose the firmware, and one of the layouts that the manual allows.

        Another identifier makes it a sister module. `contrary` names the assumptions,
        as on the model's page in the docs, that are wrong for this module.
        """
        super().__init__(unit_id)
        self.version, self.identifier, self.contrary = version, identifier, contrary
        self.halved = halved or "byte_addresses" in contrary
        self.ram = mem.Memory(
            low_word_first=low_word_first or "high_word_first" in contrary,
            swapped_text=swapped_text or "text_in_order" in contrary,
        )
        mem.manufacture(self.ram, version, unit_id)
        mem.contradict(self.ram, version, contrary)
        if commissioned:
            mem.commission(self.ram, version, contrary)
        self._sections = list(mem.sections(version, contrary))
        self._settings = set(chain(*(block for _, block in self._sections)))
        self.readable = self._settings.union(mem.DIRECT_OUTPUTS, *mem.results(version))
        self.eeprom = {address: self.ram.word(address) for address in self._settings}
        self.saves: list[int] = []
        signals = ((3000, 4), (0.25, 0.03), (42, 2), (18.5, 0.2))
        self.channels = [
            Channel(self.ram, n, *each, contrary) for n, each in enumerate(signals)
        ]
        self.still = False
        """Whether the readings stay at each channel's value."""
        self.faults = self.extra_status = 0
        """Bits to set in StatusSys and StatusSysAdd."""
        self.comparator_status, self.angle_flags = 0b1011, 0b11
        self.blocked = False
        self._phase = self._starting = self._saving = self._capturing = 0.0
        self._flags = self._stale_flags = 0
        self._flags_stale_for = 0.0

    @override
    def power_up(self) -> None:
        """Load the saved settings, and keep the outputs blocked for a while."""
        self.ram.words.update(self.eeprom)
        self.blocked, self._flags, self._saving = False, 0, 0.0
        self._starting = (self.ram.word(mem.SYSTEM) + 1) / 10
        self._start_interface()
        for channel in self.channels:
            channel.restart()

    @override
    def advance(self, seconds: float) -> None:
        """Measure, and get on with saving and capturing."""
        self._phase = 0 if self.still else self._phase + seconds / 20
        own_hysteresis = mem.has_own_hysteresis(self.version, self.contrary)
        self.channels[2].lacks_pulses = self._bow_lacks_pulses()
        for channel in self.channels:
            channel.advance(seconds, self._phase, own_hysteresis=own_hysteresis)
        self._flags_stale_for -= seconds
        self._starting -= seconds
        self._saving -= seconds
        self._capturing -= seconds
        if self._flags & SIGNAL_WAIT and self._capturing <= 0 < self._speed:
            self._flags ^= SIGNAL_WAIT | SIGNAL_READY
            self._record_signal()

    @override
    def read_holding_registers(self, address: int, count: int) -> Sequence[int]:
        """Read results or settings."""
        addresses = self._table_addresses(address, count)
        if not self.readable.issuperset(addresses):
            raise Refusal(ILLEGAL_ADDRESS)
        self._store_status()
        self._store_extra_results()
        return [self.ram.word(each) for each in addresses]

    @override
    def write_registers(self, address: int, values: Sequence[int]) -> None:
        """Change settings in RAM, given blocked outputs or a single permission."""
        addresses = self._table_addresses(address, len(values))
        if not all(each in mem.DIRECT_OUTPUTS for each in addresses):
            if not self._settings.issuperset(addresses):
                raise Refusal(ILLEGAL_ADDRESS)
            is_too_long = len(values) > 2 and "long_single_write" in self.contrary
            is_permitted = self.blocked or (self._flags & ONE_WRITE and not is_too_long)
            _require(is_permitted and self.ram.word(mem.INTERFACE + 2))
            self._flags &= ~ONE_WRITE
        self.ram.put_words(addresses.start, *values)

    @override
    def write_register(self, address: int, value: int) -> None:
        """Carry out a command of table 49."""
        if address in (0xFF05, 0xFF06) and "prompt_flags" in self.contrary:
            self._stale_flags = self.ram.word(0x70) & JOB_FLAGS
            self._flags_stale_for = SLOW_FLAGS
        match address, value:
            case 0xFF00, 0x55:
                self.power_up()
            case 0xFF01, _:
                self._maintain(value)
            case 0xFF02, 0x33 | 0xCC:
                self.blocked = value == 0x33
            case 0xFF03, 0x3C:
                _require(self.ram.word(mem.INTERFACE + 4))
                self._flags |= ONE_WRITE
            case 0xFF04, 0x50 | 0x51 | 0x52:
                _require(any(channel.function == 1 for channel in self.channels[:2]))
            case 0xFF05, 0xA3:
                _require(self.channels[2].function == 1)
                self._flags = self._flags & ~SIGNAL_READY | SIGNAL_WAIT
                self._capturing = CAPTURE_TIME
            case 0xFF06, _:
                self._save({value})
            case 0xFF07, 0x21:
                self._save({code for code, _ in self._sections})
                self.power_up()
            case _:
                is_command = 0xFF00 <= address <= 0xFF07
                raise Refusal(ILLEGAL_VALUE if is_command else ILLEGAL_ADDRESS)

    @override
    def report_server_id(self) -> bytes:
        """Give the identifier, version, number and year."""
        number, year = self.ram.word(0x1200), self.ram.word(0x1202)
        version = round(self.version * 100)
        return struct.pack(">2B3H", self.identifier, 0xFF, version, number, year)

    @property
    def _speed(self) -> float:
        """The rate of the pulses, which come even if channel 1 does not measure."""
        return self.channels[0].reading or self.channels[0].value

    def _bow_lacks_pulses(self) -> bool:
        ram, speed = self.ram, self.channels[0].value
        if self.channels[2].function != 1 or ram.word(0x1A38):
            return False
        if ram.word(0x1A1C) and not ram.real(0x1A14) <= speed <= ram.real(0x1A18):
            return True
        return not 0.9 <= speed <= 12000

    def _table_addresses(self, address: int, count: int) -> range:
        start = 2 * address if self.halved else address
        if start % 2:
            raise Refusal(ILLEGAL_ADDRESS)
        return range(start, start + 2 * count, 2)

    def _maintain(self, code: int) -> None:
        if code not in {*range(0x51, 0x55), *range(0x60, 0x65), 0x93, 0x94, 0x98}:
            raise Refusal(ILLEGAL_VALUE)
        _require(self.blocked)
        if code <= 0x54:
            self.channels[code - 0x51].reset_extremes()
        elif 0x61 <= code <= 0x64:
            self.channels[code - 0x61].recalculate()
        elif code == 0x93:
            self._start_interface()

    def use_vibrobit_rtu(self) -> None:
        """Be set to the maker's own protocol."""
        self.ram.put_words(mem.INTERFACE, 1)
        self.eeprom[mem.INTERFACE] = 1
        self._start_interface()

    def _start_interface(self) -> None:
        self._unit_id = self.ram.word(mem.INTERFACE + 8)
        speed = self.ram.word(mem.INTERFACE + 10) % len(mem.BAUD_RATES)
        protocol = "vibrobit_rtu" if self.ram.word(mem.INTERFACE) == 1 else "rtu"
        self._line = LineSettings(mem.BAUD_RATES[speed], protocol=protocol)

    def _save(self, codes: set[int]) -> None:
        _require(self.blocked and self._saving <= 0)
        blocks = [block for code, block in self._sections if code in codes]
        self._flags &= ~(SAVE_GOOD | SAVE_FAILURE | NO_SECTION)
        self._saving = SAVE_TIME
        if not blocks:
            self._flags |= NO_SECTION
        elif self.faults & (EEPROM_ERROR | EEPROM_LOCK):
            self._flags |= SAVE_FAILURE
        else:
            self._flags |= SAVE_GOOD
            self.saves += sorted(codes)
            self.eeprom.update({each: self.ram.word(each) for each in chain(*blocks)})

    def _store_status(self) -> None:
        status = self._flags | self.faults
        if self._saving > 0:
            status = status & ~(SAVE_GOOD | SAVE_FAILURE | NO_SECTION) | SAVING
        if self._flags_stale_for > 0:
            status = status & ~JOB_FLAGS | self._stale_flags
        status |= STARTING * (self._starting > 0) | USER_BLOCK * self.blocked
        status |= ALL_OFF * all(channel.status & OFF for channel in self.channels)
        self.ram.put_words(0x70, status, self._outputs(status))
        self.ram.put_words(0x7C, self.extra_status, *map(self.ram.word, (0xEC4, 0xEC6)))

    def _outputs(self, status: int) -> int:
        if status & LOAD_ERROR:
            return 1 << 11
        channels = [channel.status for channel in self.channels]
        outputs = logic.outputs(self.ram, status, self.extra_status, channels)
        return outputs & ~0x0FFF if status & (STARTING | USER_BLOCK) else outputs

    def _store_extra_results(self) -> None:
        ram, bow = self.ram, self.channels[2]
        ram.put_reals(0x0100, *[0] * 20)
        if bow.function == 1 and not bow.status & (OFF | FLAG_ERROR):
            ram.put_reals(0x44, GAP, self._speed)
            ram.put_reals(0x0108, bow.reading, BOW_PHASE)
        for n, base in enumerate((0x3200, 0x3300)):
            if self.channels[n].function == 2:
                ram.put_reals(0x1C * n + 0x0C, 1.5)
            ram.put_long(base, self.comparator_status)
            ram.put_reals(base + 0x04, 510, 495, 0, 900, 850, 950)
        angle_code = 5 if "angle_is_code_3" in self.contrary else 3
        measures_angle = self.channels[3].function == angle_code
        ram.put_words(0x3500, self.angle_flags * measures_angle, 60)
        ram.put_reals(0x3504, self.channels[3].reading, min(self._speed, 100))

    def _record_signal(self) -> None:
        revolutions = 2 if self._speed > 90 else 1
        self.ram.put_reals(0x2200, self._speed)
        self.ram.put_words(0x2204, 2 - revolutions)
        amplitude, step = self.channels[2].reading / 2, math.tau * revolutions / 512
        self.ram.put_reals(
            0x2800, *(GAP + amplitude * math.sin(step * n) for n in range(512))
        )


def _require(condition: object) -> None:
    if not condition:
        raise Refusal(NEGATIVE_ACKNOWLEDGE)
