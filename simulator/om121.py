"""Novatek OM-121: a single-phase meter with four protections and one relay.

Where the manual is silent, it assumes the following, unless `contrary` says otherwise.

- Refusals: Exception 03 for more than 25 registers, a value out of range, an unknown
  command, or a relay command outside manual mode. Exception 02 for a register that is
  unlisted or cannot be accessed that way.
- Units: 32-bit values are high word first. Energy is in 0.1 kWh and survives a restart.
  Register 105 is in 0.1 A.
- Writes: A setting acts at once, including address and line settings. A restart is
  answered and takes no time.
- Fault bits 2 to 9: They show the present reading, so over-power clears when the relay
  drops the load. The reclose bit then names the cause.
- Bits 3, 5 and 19: Above 280 V, below 85 V and above 63 A.
- Lock-out: With register 119 at n, above 1, the relay recloses n times and the next
  trip locks it until a restart.
- Manual mode: The relay stays as it was when the mode is entered, and is open after a
  restart.
- Password: Registers 127 to 134 can be read. Changing the password does not lock out
  the master that changes it.
"""

from collections.abc import Collection, Sequence
import math

from .device import ILLEGAL_ADDRESS, ILLEGAL_VALUE, LineSettings, Refusal, read_block
from .om121_circuit import Om121Circuit
from .om121_protection import EXPIRED, Readings
from .om121_tables import (
    BAUDRATE,
    BAUDRATES,
    CHARACTER_FORMATS,
    COMMAND,
    FIRMWARE,
    IDENTIFIER,
    MANUAL,
    PARITY,
    PASSWORD,
    PASSWORD_CHARACTERS,
    PASSWORD_ENTRY,
    PASSWORD_ON,
    PROTOCOL,
    RECLOSE_WINDOW,
    RELAY_MODE,
    SETTINGS,
    UNIT_ID,
    Command,
    in_range,
    password_registers,
)
from .pdu import Function

# The manual gives status bits 3, 5 and 19 no thresholds: these are the rated limits.
SURGE, SAG, OVERLOAD = 2800, 850, 630


class Om121(Om121Circuit):
    """The meter as the bus sees it: its registers, commands and password."""

    unit_ids = range(1, 128)
    functions = frozenset({Function.READ_HOLDING_REGISTERS, Function.WRITE_REGISTER})
    max_read = 25

    def __init__(
        self,
        unit_id: int = 1,
        *,
        seed: int = 0,
        low_word_first: bool = False,
        contrary: Collection[str] = (),
    ) -> None:
        """Leave the factory, set to the given address.

        `contrary` names the assumptions, as on the model's page in the docs, that are
        wrong for this meter.
        """
        eeprom = {address: row[2] for address, row in SETTINGS.items()}
        eeprom |= password_registers("admin") | {UNIT_ID: unit_id}
        super().__init__(eeprom, seed=seed, contrary=contrary)
        self.low_word_first = low_word_first or "high_word_first" in contrary
        self.eeprom_saves = 0
        self.eeprom_corrupt = self.uncalibrated = False

    @property
    def unit_id(self) -> int:
        """The address in register 123."""
        return self._ram[UNIT_ID]

    @unit_id.setter
    def unit_id(self, unit_id: int) -> None:
        self._ram[UNIT_ID] = self.eeprom[UNIT_ID] = unit_id

    @property
    def line(self) -> LineSettings:
        """The settings in registers 122, 124 and 125."""
        parity, stopbits = CHARACTER_FORMATS[self._ram[PARITY]]
        protocol = "ascii" if self._ram[PROTOCOL] else "rtu"
        return LineSettings(BAUDRATES[self._ram[BAUDRATE]], parity, stopbits, protocol)

    def set_password(self, text: str) -> None:
        """Store a password and turn its protection on, in RAM and EEPROM."""
        if (
            not 0 < len(text) <= len(PASSWORD)
            or set(text.encode()) - PASSWORD_CHARACTERS
        ):
            raise ValueError("A password is 1 to 8 Latin letters or digits")
        for memory in (self._ram, self.eeprom):
            memory.update(password_registers(text) | {PASSWORD_ON: 1})

    def power_up(self) -> None:
        """Forget the entered password too."""
        super().power_up()
        self._entered = dict.fromkeys(PASSWORD_ENTRY, 0)

    def read_holding_registers(self, address: int, count: int) -> Sequence[int]:
        """Read tables 4, 6 and 7; the password entry is write-only."""
        registers = self._live_registers() if address < COMMAND else self._ram
        return read_block({COMMAND: 0} | registers, address, count)

    def write_register(self, address: int, value: int) -> None:
        """Take a password character, a command or a setting."""
        if address in PASSWORD_ENTRY:
            self._entered[address] = value
        elif self._write_protected():
            raise Refusal(ILLEGAL_ADDRESS)
        elif address == COMMAND:
            self._obey(value)
        elif address not in self._ram:
            raise Refusal(ILLEGAL_ADDRESS)
        elif not in_range(address, value):
            raise Refusal(ILLEGAL_VALUE)
        else:
            if address == RELAY_MODE:
                keeps = "manual_keeps_relay" not in self.contrary
                self._commanded_on = keeps and self._contacts_closed()
            elif address in PASSWORD and self._ram[PASSWORD_ON]:
                # Section 4.6.6.2 changes the password a character at a time.
                self._entered[PASSWORD_ENTRY[PASSWORD.index(address)]] = value
            self._ram[address] = value
            if "writes_stay_in_ram" in self.contrary:
                self.eeprom[address] = value

    def _write_protected(self) -> bool:
        """Tell whether a password is wanted and has not been entered."""
        wanted = [*(self._ram[address] for address in PASSWORD), 0]
        return bool(self._ram[PASSWORD_ON]) and list(self._entered.values()) != wanted

    def _obey(self, command: int) -> None:
        """Carry out a code written to the command register."""
        match command:
            case Command.RESTART:
                self.power_up()
            case Command.RELAY_ON | Command.RELAY_OFF if (
                self._ram[RELAY_MODE] == MANUAL
            ):
                self._commanded_on = command == Command.RELAY_ON
            case Command.RESET_ACTIVE_ENERGY:
                self._active_energy = 0.0
            case Command.RESET_REACTIVE_ENERGY:
                self._reactive_energy = 0.0
            case Command.SAVE:
                self.eeprom.update(self._ram)
                self.eeprom_saves += 1
            case Command.LOAD:
                self._ram.update(self.eeprom)
            case _:
                raise Refusal(ILLEGAL_VALUE)

    def _status(self, now: Readings) -> int:
        """Return the status word of table 7."""
        voltage, current, power, frequency = self._faults(now)
        bits = [not self._contacts_closed(), self._locked_out]
        bits += [voltage[0], now.voltage > SURGE, voltage[1], now.voltage < SAG]
        bits += [current[0], power[0], *frequency]
        for protection in self._protections:
            bits += [protection.reclose_in > 0, protection.trip_in is not None]
        bits += [self._window > 0, now.current > OVERLOAD]
        status = sum(bit << place for place, bit in enumerate(bits))
        return status | self.eeprom_corrupt << 30 | self.uncalibrated << 31

    def _live_registers(self) -> dict[int, int]:
        """Return table 7, which leaves out registers 2 to 4."""
        now = self._measure()
        words = [*self._split(self._status(now)), self._recloses]
        window = math.ceil(self._window)
        if window and "reset_timer_counts_down" in self.contrary:
            window = self._ram[RECLOSE_WINDOW] - window
        words.append(window)
        for each in self._protections:
            words += [math.ceil(each.reclose_in), math.ceil(each.trip_in or 0)]
        active = abs(now.active) if "signed_powers" in self.contrary else now.active
        steps = 1000 if "energy_in_tenths" in self.contrary else 10
        words += [now.voltage, now.current, now.apparent, active, now.reactive]
        for energy in (self._active_energy, self._reactive_energy):
            words += self._split(int(energy * steps + EXPIRED))
        words += [
            round(self._power_factor * 1000) if now.apparent else 0,
            now.frequency,
        ]
        registers = {address: word & 0xFFFF for address, word in enumerate(words, 5)}
        return {0: IDENTIFIER, 1: FIRMWARE} | registers

    def _split(self, value: int) -> tuple[int, int]:
        """Return a 32-bit value's two registers."""
        high, low = divmod(value, 0x10000)
        return (low, high) if self.low_word_first else (high, low)
