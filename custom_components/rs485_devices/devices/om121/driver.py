"""The OM-121's driver."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from itertools import zip_longest
import re
from typing import Literal, override

from modbus_connection import IllegalDataAddressError, ModbusTimeoutError

from ...bus import Priority
from ...bus.errors import UNANSWERED
from ..driver import Driver, Identity, Poll
from ..errors import DeviceError, NotAllowedError, PasswordError, WrongModelError
from ..settings import settings_of
from .eeprom import Saver
from .registers import (
    COMMAND_REGISTER,
    ENERGY_STEP,
    PASSWORD_ENTRY,
    PRODUCT_ID,
    STORED_PASSWORD,
    Command,
    Live,
    Nameplate,
    Power,
    Protection,
    Status,
)
from .trips import Phase, Sample, TripWatcher

type Counter = Literal["active_energy", "reactive_energy"]

PASSWORD_FORM = re.compile(r"[A-Za-z0-9]{1,8}")
_ALL_ONES = 0xFFFFFFFF
_RESET_COMMANDS: dict[Counter, Command] = {
    "active_energy": Command.RESET_ACTIVE_ENERGY,
    "reactive_energy": Command.RESET_REACTIVE_ENERGY,
}


class Om121(Driver):
    """Reads the meter, and sets its protections and relay."""

    manufacturer = "Novatek-Electro"
    model_name = "OM-121"
    option_names = ("password", "low_word_first")
    secret_registers = frozenset((*PASSWORD_ENTRY, *STORED_PASSWORD))

    @override
    def declare(self) -> None:
        """Create the components, polls and settings."""
        self.power = Power(self.unit.modbus)
        self.live = Live(self.unit.modbus)
        self.protection = Protection(self.unit.modbus)
        self.trips = TripWatcher()
        self._saver = Saver(self._save)
        self.polls = {
            "power": Poll(Priority.POWER, self.power.async_update),
            "live": Poll(Priority.STATE, self._read_live, always=True),
            "settings": Poll(
                Priority.SETTING, self.protection.async_update, always=True
            ),
        }
        self.settings = settings_of(self.protection, "settings")

    @override
    async def identify(self) -> None:
        """Check the product id, and learn the relay mode that the status needs."""
        nameplate = Nameplate(self.unit.modbus)
        await nameplate.async_update()
        if nameplate.product_id != PRODUCT_ID:
            raise WrongModelError
        await self.protection.async_update()
        major, minor = divmod(nameplate.version or 0, 256)
        self.identity = Identity(firmware=f"{major}.{minor}")

    @override
    async def check_options(self) -> None:
        """Compare the password with the device's, if the device shows that."""
        if not (password := self.options.get("password")):
            return
        with suppress(IllegalDataAddressError):
            codes = await self.unit.read_holding_registers(
                STORED_PASSWORD.start, len(STORED_PASSWORD)
            )
            stored = "".join(map(chr, codes)).rstrip("\0")
            if PASSWORD_FORM.fullmatch(stored) and stored != password:
                raise PasswordError

    @override
    async def work(self) -> None:
        """Save changed settings."""
        await self._saver.run()

    @override
    async def finish(self) -> None:
        """Save what is still unsaved."""
        await self._saver.flush()

    @property
    def is_garbled(self) -> bool:
        """Whether the last reading denies the mains that the device runs on."""
        return not self.live.voltage and not self.live.frequency

    @property
    def status(self) -> Status | None:
        """The status bits."""
        bits = self._long(self.live.status)
        return None if bits is None or self.is_garbled else Status(bits)

    @property
    def phase(self) -> Phase | None:
        """Where the protection stands."""
        return None if self.status is None else self.trips.phase

    @property
    def relay_closed(self) -> bool | None:
        """Whether the relay's contacts are closed."""
        return (
            None if (status := self.status) is None else not status & Status.RELAY_OPEN
        )

    def reading(self, name: str) -> float | None:
        """Return a measurement or countdown."""
        return None if self.is_garbled else getattr(self.live, name)

    def counter(self, name: Counter) -> float | None:
        """Return an energy counter as the device has it, in kWh or kvarh."""
        steps = self._long(getattr(self.live, name))
        if steps is None or self.is_garbled:
            return None
        return round(steps * ENERGY_STEP, 1)

    @override
    async def change(self, key: str, value: object) -> bool:
        """Change a setting at once, and save it a little later."""
        try:
            written = await super().change(key, value)
        except UNANSWERED:
            self._saver.changed()  # It may well have arrived.
            raise
        if written:
            self._saver.changed()
        return written

    @override
    async def send(self, write: Callable[[], Awaitable[None]]) -> None:
        """Write, unlocking first if the device refuses as a locked one does."""
        try:
            await write()
        except IllegalDataAddressError:
            try:
                await self._unlock()
                await write()
            except IllegalDataAddressError:
                raise PasswordError from None

    async def set_relay(self, closed: bool) -> None:
        """Close or open the relay."""
        if self.protection.relay_mode != "manual":
            await self.refresh("settings")
            if self.protection.relay_mode != "manual":
                raise NotAllowedError("relay_mode_forbids")
        command = Command.RELAY_ON if closed else Command.RELAY_OFF
        await (self.start if closed else self.stop)(
            "relay",
            partial(self._write_command, command),
            poll="live",
            done=lambda: self.relay_closed is closed,
        )

    async def reset_counter(self, name: Counter) -> None:
        """Set an energy counter to zero."""
        await self.start(
            name,
            partial(self._write_command, _RESET_COMMANDS[name]),
            poll="live",
            done=lambda: self.counter(name) == 0,
        )

    async def restart(self) -> None:
        """Restart the device, which also ends a lock-out."""
        self.require_online()
        await self._saver.flush()
        # The manual does not say whether it answers before it restarts.
        with suppress(ModbusTimeoutError):
            await self.send(partial(self._write_command, Command.RESTART))
        self.wake("settings")

    async def _read_live(self) -> None:
        await self.live.async_update()
        if (status := self.status) is None:
            return
        sample = Sample(
            status,
            self.protection.relay_mode,
            {
                "voltage": self.live.voltage,
                "current": self.live.current,
                "active_power": self.live.active,
                "frequency": self.live.frequency,
            },
        )
        for kind, cause, readings in self.trips.observe(sample):
            self.emit("protection", kind, cause=cause, **readings)
            if kind == Phase.TRIPPED:
                self.emit("trip", cause, **readings)

    def _long(self, high_first: int | None) -> int | None:
        if high_first is None or high_first == _ALL_ONES:
            return None
        if self.options.get("low_word_first"):
            return high_first >> 16 | (high_first & 0xFFFF) << 16
        return high_first

    async def _write_command(self, command: Command) -> None:
        await self.unit.write_register(COMMAND_REGISTER, command)

    async def _save(self) -> None:
        async with self.settings_lock:
            self.require_online()
            await self.send(partial(self._write_command, Command.SAVE_SETTINGS))

    async def _unlock(self) -> None:
        if not (password := self.options.get("password")):
            raise PasswordError
        try:
            for address, code in zip_longest(
                PASSWORD_ENTRY, password.encode(), fillvalue=0
            ):
                await self.unit.write_register(address, code)
        except UNANSWERED as err:
            # Not to be taken for a lost reply to the write itself, which never went.
            raise DeviceError("no_answer") from err
