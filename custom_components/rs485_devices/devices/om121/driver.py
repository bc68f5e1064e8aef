"""Polls an OM-121, changes its settings and switches its relay."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from itertools import zip_longest
import re
import time
from typing import override

from modbus_connection import IllegalDataAddressError, ModbusTimeoutError

from ...bus import Priority, Unit
from ...bus.transport_errors import UNANSWERED
from ...driver.base import Driver, Identity, Poll
from ...driver.device_errors import DeviceError, PasswordError, WrongModelError
from ...driver.settings import Value, settings_of
from .assumptions import Assumption, Observer
from .bounds import LimitsInForce
from .counters import Counter, EnergyCounters
from .limit import TemporaryLimits
from .reaction import ReactionWatcher
from .registers import (
    COMMAND_REGISTER,
    PASSWORD_ENTRY,
    PRODUCT_ID,
    PROTECTIONS,
    STORED_PASSWORD,
    Command,
    Live,
    Nameplate,
    Power,
    Protection,
    Status,
)
from .relay import Relay
from .standing import StandingSettings
from .trips import Phase, Sample, TripWatcher
from .word_order import WordOrder

__all__ = ["PASSWORD_FORM", "Om121"]

# A trip that began during a break in polling no longer than this is still reported.
LONGEST_RELOAD = 30.0
_TRIP_TIMERS = {
    f"{name}_trip_countdown": Status[f"{name.upper()}_TRIP_PENDING"]
    for name in PROTECTIONS
}


PASSWORD_FORM = re.compile(r"[A-Za-z0-9]{1,8}")


class Om121(Driver):
    """The driver for an OM-121: reads the meter, and sets its protections and relay."""

    manufacturer = "Novatek-Electro"
    model_name = "OM-121"
    option_names = ("password", "low_word_first")
    assumptions = Assumption
    secret_registers = frozenset((*PASSWORD_ENTRY, *STORED_PASSWORD))

    @override
    def declare(self) -> None:
        """Create the components, polls and settings."""
        self.power = Power(self.unit.modbus)
        self.live = Live(self.unit.modbus)
        self.protection = Protection(self.unit.modbus)
        self.settings = settings_of(self.protection, "settings")
        self.status: Status | None = None
        self.word_order = WordOrder(
            self.evidence, force_low_first=bool(self.options.get("low_word_first"))
        )
        self.relay = Relay(self, self.protection)
        self.reactions = ReactionWatcher(self, self.live)
        self._observer = Observer(self.evidence, self.live, self.protection)
        self.trips = TripWatcher()
        self.energy = EnergyCounters(self, self._count, self.reading)
        self.limits = TemporaryLimits(self)
        self.standing = StandingSettings(self, self.limits, self.reading)
        self.saver = self.standing.saver
        snapshot = self.memory.data.pop("trips", None)
        if snapshot and 0 <= time.time() - snapshot["time"] <= LONGEST_RELOAD:
            self.trips.resume(snapshot)
        self.polls = {
            "power": Poll(Priority.POWER, self.power.async_update),
            "live": Poll(Priority.STATE, self._read_live, always=True),
            "settings": Poll(Priority.SETTING, self._read_settings, always=True),
            # Polled, since a power cut too short to notice erases a temporary limit.
            "limit": Poll(
                Priority.READING,
                partial(self.refresh, "settings"),
                always=True,
                when=lambda: self.limits.may_be_in_ram,
            ),
        }

    @override
    async def identify(self) -> None:
        """Check the product id, and read the relay mode needed to decode the status."""
        nameplate = Nameplate(self.unit.modbus)
        await nameplate.async_update()
        if nameplate.product_id != PRODUCT_ID:
            raise WrongModelError
        await self.protection.async_update()
        # Other devices may have 19 in register 0, so also require a valid mode.
        if not (self.protection.relay_mode or self.protection.power_protection):
            raise WrongModelError
        self.limits.check_soon()
        major, minor = divmod(nameplate.version or 0, 256)
        self.identity = Identity(firmware=f"{major}.{minor}")

    @override
    async def check_options(self) -> None:
        """Check the configured password, if the meter lets its own be read."""
        if password := self.options.get("password"):
            await check_password(self.unit, password)

    @override
    async def work(self) -> None:
        """Save settings and energy, and renew or end a temporary limit, when due."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.saver.run())
            tasks.create_task(self.limits.run())
            tasks.create_task(self.energy.run())

    @override
    async def save(self) -> None:
        """Save any changed settings from the meter's RAM to its EEPROM."""
        await self.saver.flush()

    @override
    async def finish(self) -> None:
        """Save unsaved settings, and store the trip state for after a reload."""
        await self.save()
        async with self.settings_lock:
            await self.limits.finish()
        if self.online and (snapshot := self.trips.snapshot()):
            self.memory.data["trips"] = snapshot | {"time": time.time()}
            self.memory.changed()

    @property
    @override
    def has_temporary_state(self) -> bool:
        """Whether RAM may hold a temporary limit."""
        return self.limits.may_be_in_ram

    @override
    async def release(self) -> None:
        """End the temporary limits, which restores the user's own settings."""
        await self.limits.release()

    @property
    def is_garbled(self) -> bool:
        """Whether the last reading has no voltage and no frequency.

        The device runs on the mains that it measures, so such a reading is wrong.
        """
        return not self.live.voltage and not self.live.frequency

    @property
    def phase(self) -> Phase | None:
        """Whether the protection is normal, about to trip, tripped or locked out."""
        return None if self.status is None else self.trips.phase

    @property
    def relay_closed(self) -> bool | None:
        """Whether the relay's contacts are closed."""
        return self.relay.is_closed

    def reading(self, name: str) -> float | None:
        """Return a field of `Live` by its name, unless the reading is garbled."""
        return None if self.is_garbled else getattr(self.live, name)

    @property
    def limits_in_force(self) -> LimitsInForce:
        """The power and current thresholds in effect, the user's own or temporary.

        A temporary limit counts even while a save or a power cut has removed it from
        RAM.
        """
        return self.limits.thresholds

    @property
    def limit_in_force(self) -> float | None:
        """The power threshold in effect, or None if the power protection is off."""
        limit = self.limits_in_force.power
        return None if limit is None else limit.threshold

    @property
    def limited_power(self) -> int | None:
        """The latest reading of the kind of power that the power limit applies to.

        Exported active power is negative: it leaves more room, and trips nothing.
        """
        if (limit := self.limits_in_force.power) is None or self.is_garbled:
            return None
        source = self.power if "power" in self.read_at else self.live
        power: int | None = getattr(source, limit.kind)
        return power if power is None or limit.kind == "active" else abs(power)

    @property
    def headroom(self) -> float | None:
        """How much more power the limit allows; negative while it is exceeded."""
        limit, power = self.limit_in_force, self.limited_power
        return None if limit is None or power is None else limit - power

    @property
    def time_to_trip(self) -> float | None:
        """The seconds left on the trip timer that will expire first, if any runs."""
        if not (status := self.status):
            return None
        running = (
            self.reading(key) for key, bit in _TRIP_TIMERS.items() if bit in status
        )
        return min((left for left in running if left is not None), default=None)

    @override
    async def store_setting(self, key: str, value: Value) -> bool:
        """Write a setting to RAM now, and schedule a save to EEPROM."""
        async with self.relay.changing_settings():
            return await self.standing.store_by_hand(key, value)

    @override
    async def send(self, write: Callable[[], Awaitable[None]]) -> None:
        """Run a write; if the meter seems locked, enter the password and retry."""
        try:
            await write()
        except IllegalDataAddressError:
            try:
                await unlock(self.unit, self.options.get("password"))
                await write()
            except IllegalDataAddressError:
                raise PasswordError from None

    async def reset_counter(self, name: Counter) -> None:
        """Set an energy counter to zero."""
        await self.energy.reset(name, self._write_command)

    async def restart(self) -> None:
        """Restart the device, which also ends a lock-out."""
        self.require_online()
        await self.saver.flush()
        # The manual does not say whether it answers before it restarts.
        with suppress(ModbusTimeoutError):
            await self.send(partial(self._write_command, Command.RESTART))
        self.wake("settings")

    async def _read_settings(self) -> None:
        await self.protection.async_update()
        self.limits.check_soon()
        self.standing.look_for_lost_changes()
        self.reactions.follow_settings(self.limits.in_ram, self.standing.saved)
        if self.energy["active_energy"].disagrees:
            self.evidence.note(Assumption.ENERGY_IN_TENTHS, holds=False)

    async def _read_live(self) -> None:
        await self.live.async_update()
        bits = None
        if not self.is_garbled:
            was_low_first = self.word_order.is_low_first
            self.word_order.observe(self.live)
            if self.word_order.is_low_first and not was_low_first:
                self.energy.correct_first_counts()
            bits = self.word_order.decode(self.live.status)
        self.status = status = None if bits is None else Status(bits)
        self.relay.observe(status)
        self.energy.follow()
        if status is not None:
            self._follow_trips(status)
            self._observer.observe(status)
            self.reactions.observe(status, has_tripped=self.trips.has_tripped)

    def _count(self, name: Counter) -> int | None:
        raw = None if self.is_garbled else getattr(self.live, name)
        return self.word_order.count(raw)

    def _follow_trips(self, status: Status) -> None:
        live = self.live
        sample = Sample(
            status=status,
            relay_mode=self.protection.relay_mode,
            reclose_count=live.reclose_count or 0,
            reclose_countdown=max(
                live.power_reclose_countdown or 0, live.current_reclose_countdown or 0
            ),
            readings={
                "voltage": live.voltage,
                "current": live.current,
                "active_power": live.active,
                "frequency": live.frequency,
            },
        )
        for kind, cause, readings in self.trips.observe(sample):
            self.emit("protection", kind, cause=cause, **readings)
            if kind == Phase.TRIPPED:
                self.emit("trip", cause, **readings)

    async def _write_command(self, command: Command) -> None:
        await self.unit.write_register(COMMAND_REGISTER, command)


async def check_password(unit: Unit, password: str) -> None:
    """Raise PasswordError if the meter's password can be read and is another."""
    with suppress(IllegalDataAddressError):
        codes = await unit.read_holding_registers(
            STORED_PASSWORD.start, len(STORED_PASSWORD)
        )
        stored = "".join(map(chr, codes)).rstrip("\0")
        if PASSWORD_FORM.fullmatch(stored) and stored != password:
            raise PasswordError


async def unlock(unit: Unit, password: str | None) -> None:
    """Enter the password, which lets writes through until the device restarts."""
    if not password:
        raise PasswordError
    try:
        for address, code in zip_longest(
            PASSWORD_ENTRY, password.encode(), fillvalue=0
        ):
            await unit.write_register(address, code)
    except UNANSWERED as err:
        # Raise another error, or the caller would assume that its own write was sent
        # and lost its reply.
        raise DeviceError("no_answer") from err
