"""Polls a UC-3N, and changes the settings that its four channels share."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, override

from modbus_connection import (
    GatewayTargetError,
    IllegalDataAddressError,
    IllegalDataValueError,
    ModbusTimeoutError,
)

from ...bus import Priority
from ...driver.base import Driver, Identity, Poll
from ...driver.commands import SETTLE_TIME
from ...driver.device_errors import DeviceError, NotAllowedError, WrongModelError
from ...driver.settings import Setting, Value
from .assumptions import Assumption
from .channel import Channel, read_long
from .hazards import require_under_supply
from .registers import (
    CHANNEL_CODECS,
    CHANNEL_STRIDE,
    CHANNELS,
    INPUTS,
    MAPS,
    REBOOT_COIL,
    STATE,
    SUPPLY_VOLTAGE,
    SYSTEM_SETTINGS,
    TEMPERATURE,
    USUAL_MAP,
    RegisterMap,
    Status,
    celsius,
    milliamperes,
    volts,
)

_NO_SUCH_REGISTER = (IllegalDataAddressError, IllegalDataValueError)
_ANALOGUE: Mapping[str, tuple[int, Callable[[int], float | None]]] = {
    **{f"analog_input_{n}": (n - 1, milliamperes) for n in CHANNELS},
    "supply_voltage": (SUPPLY_VOLTAGE, volts),
    "temperature": (TEMPERATURE, celsius),
}
INTERLOCK, OIL_MONITORING = "external_control", "oil_level_monitoring"
# The input switch of each protection, which stops the channels while it is open.
SWITCHES = {INTERLOCK: "interlock", OIL_MONITORING: "oil_level"}


class Uc3n(Driver):
    """The driver for a UC-3N: reads, sets and triggers four lubrication channels."""

    manufacturer = "Leetern"
    model_name = "UC-3N"
    factory_unit_id = 247
    secret_registers = frozenset(each.password for each in MAPS)
    assumptions = Assumption
    refusals: ClassVar[Mapping[int, str]] = {6: "panel_in_use", 7: "interlock_open"}

    @override
    def declare(self) -> None:
        """Create a poll for each register, and the settings."""
        self.map = USUAL_MAP
        self.has_temperature = False
        self.status: Status | None = None
        self.inputs: dict[str, bool] = {}
        self.values: dict[str, Any] = {}
        self.polls["status"] = Poll(Priority.STATE, self._read_status)
        self.polls["inputs"] = Poll(Priority.READING, self._read_inputs)
        for key in _ANALOGUE:
            self.polls[key] = Poll(Priority.READING, partial(self._read_analogue, key))
        for key, (_, codec) in SYSTEM_SETTINGS.items():
            self.polls[key] = Poll(Priority.SETTING, partial(self._read_system, key))
            self.settings[key] = Setting(
                rule=codec.rule,
                poll=key,
                get=partial(self.values.get, key),
                put=partial(self._write_system, key),
            )
        self.channels = [Channel(self, number, lambda: self.map) for number in CHANNELS]

    @override
    async def identify(self) -> None:
        """Detect which of the two register maps the device has.

        Channel 1's registers are used for this, since one map has its status register
        where the other has the password.
        """
        if STATE.decode(await self.read_word(CHANNEL_STRIDE)) is None:
            raise WrongModelError
        for candidate in MAPS:
            if await self._fits(candidate):
                self.map = candidate
                break
        else:
            raise WrongModelError
        await self.offers(self._read_identity)
        self.evidence.note(Assumption.USUAL_REGISTERS, self.map is USUAL_MAP)
        answers = await self.offers(partial(self._read_analogue, "temperature"))
        self.has_temperature = answers and self.values["temperature"] is not None
        if not self.has_temperature:
            self.evidence.note(Assumption.NO_SENSOR_REFUSED, not answers)
        for channel in self.channels:
            channel.values.pop("signal_fault", None)

    @property
    def is_halted(self) -> bool | None:
        """Whether any channel is halted by the open interlock."""
        return _any([each.is_in("halted") for each in self.channels])

    @property
    def has_fault(self) -> bool | None:
        """Whether the oil is low, or any channel is stopped or misses its signal."""
        signs = [self.is_oil_low]
        for channel in self.channels:
            signs += [channel.is_in("stopped"), channel.values.get("signal_fault")]
        return _any(signs)

    @property
    def is_oil_low(self) -> bool | None:
        """Whether the oil level monitoring has found the reservoir empty."""
        if (
            self.status is None
            or self.evidence.holds(Assumption.STATUS_BITS) is not False
        ):
            return self.shows(Status.OIL_LOW)
        is_stopped = any(each.is_in("stopped") for each in self.channels)
        return is_stopped and self.inputs.get("oil_level") is False

    def shows(self, bit: Status) -> bool | None:
        """Return a status register bit; None if it is unread or proved unreliable."""
        if self.status is None or self.evidence.holds(Assumption.STATUS_BITS) is False:
            return None
        return bit in self.status

    async def is_switch_open(self, protection: str) -> bool:
        """Read whether a protection's switch is open, which stops the channels."""
        await self.refresh("inputs")
        return not self.inputs[SWITCHES[protection]]

    async def read_word(self, address: int) -> int:
        """Read one holding register."""
        return (await self.unit.read_holding_registers(address, 1))[0]

    @override
    async def write_setting(self, key: str, value: Value) -> bool:
        """Write a setting, and check that a new pause or protection takes effect."""
        self.require_online()
        for channel in self.channels:
            if self.settings[key].poll == channel.key("pause_duration"):
                await channel.refresh("pause_remaining", "pause_duration")
                longest = max(
                    channel.values[f"pause_{n}"] for n in ("remaining", "duration")
                )
                written = await super().write_setting(key, value)
                await channel.follow_new_pause(longest)
                return written
        written = await super().write_setting(key, value)
        if written and key in SWITCHES:
            await self._require_to_act(key, is_on=bool(value))
        return written

    async def stop_all(self) -> None:
        """End the cycle of every channel, even if one fails."""
        # Run concurrently, so that no channel waits for another's retries.
        stops = [
            asyncio.create_task(channel.lubricate(False), eager_start=True)
            for channel in self.channels
        ]
        await asyncio.gather(*stops, return_exceptions=True)
        for stop in stops:
            stop.result()

    async def restart(self) -> None:
        """Reboot the device, unless that would clear a channel's signal fault."""
        self.require_online()
        for channel in self.channels:
            await channel.refresh("state", "signal_fault")
            # A halted channel's fault cannot be cleared (6.3.1), and it may take this
            # very restart to end the halt.
            if channel.values["signal_fault"] and not channel.is_in("halted"):
                raise NotAllowedError("restart_clears_fault", channel=channel.number)
        await self.reboot()

    async def reboot(self) -> None:
        """Reboot the device, which may or may not answer first."""
        self.require_online()
        # Take the lock, so as not to reboot between the two words of a pause write.
        async with self.settings_lock:
            answered = await _is_answered(self.unit.write_coil(REBOOT_COIL, False))
        self.evidence.note(Assumption.RESTART_ANSWERED, answered)

    async def _require_to_act(self, protection: str, *, is_on: bool) -> None:
        """Raise if a protection change needs a restart to act, as on the panel."""
        if await self.is_switch_open(protection):
            await asyncio.sleep(SETTLE_TIME)
            channel = self.channels[0]
            await channel.refresh("state")
            if is_on:
                is_held = bool(channel.is_in("halted", "stopped"))
                self.evidence.note(Assumption.PROTECTIONS_AT_ONCE, is_held)
            elif protection == INTERLOCK and channel.is_in("halted"):
                self.evidence.note(Assumption.PROTECTIONS_AT_ONCE, False)
        if self.evidence.holds(Assumption.PROTECTIONS_AT_ONCE) is False:
            raise DeviceError("protection_needs_restart")

    async def _fits(self, candidate: RegisterMap) -> bool:
        with suppress(*_NO_SUCH_REGISTER):
            for name in candidate.identifying_registers:
                word = await self.read_word(candidate.address(1, name))
                if CHANNEL_CODECS[name].decode(word) is None:
                    return False
            return True
        return False

    async def _read_identity(self) -> None:
        serial_number = await read_long(self.unit, self.map.serial_number)
        major, minor = divmod(await self.read_word(self.map.version), 256)
        self.identity = Identity(None, f"{major}.{minor}", str(serial_number))

    async def _read_status(self) -> None:
        word = await self.read_word(self.map.status)
        status = None if word == 0xFFFF else Status(word)
        if self.evidence.holds(Assumption.STATUS_BITS) is False:
            await self.refresh("inputs")
        elif status is not None and Status.OIL_LOW in status:
            await self._judge_oil_bit()
        self.status = status

    async def _judge_oil_bit(self) -> None:
        """Check the low-oil bit against the channels: low oil stops them all (7.1)."""
        if not any(each.is_in("stopped") for each in self.channels):
            for channel in self.channels:
                await channel.refresh("state")
        elif self.evidence.holds(Assumption.STATUS_BITS):
            return
        await self.refresh("inputs")
        is_stopped = any(each.is_in("stopped") for each in self.channels)
        if is_stopped != self.inputs["oil_level"]:
            self.evidence.note(Assumption.STATUS_BITS, is_stopped)

    async def _read_inputs(self) -> None:
        bits = await self.unit.read_discrete_inputs(0, len(INPUTS))
        self.inputs.update(zip(INPUTS, bits, strict=True))

    async def _read_analogue(self, key: str) -> None:
        address, decode = _ANALOGUE[key]
        self.values[key] = decode((await self.unit.read_input_registers(address, 1))[0])

    async def _read_system(self, key: str) -> None:
        address, codec = SYSTEM_SETTINGS[key]
        self.values[key] = codec.decode(await self.read_word(address))

    async def _write_system(self, key: str, value: Value) -> None:
        voltage = "power_loss_voltage"
        if key == voltage or (key == "power_loss_protection" and value):
            await self.refresh(voltage)
            await self.refresh("supply_voltage")
            after = self.values | {key: value}
            require_under_supply(after[voltage], after["supply_voltage"])
        address, codec = SYSTEM_SETTINGS[key]
        await self.unit.write_register(address, codec.encode(value))


async def _is_answered(write: Awaitable[None]) -> bool:
    try:
        await write
    except ModbusTimeoutError, GatewayTargetError:
        return False
    return True


def _any(signs: list[bool | None]) -> bool | None:
    """Return whether any is true, or None if an unknown one could be."""
    return any(signs) or (None if None in signs else False)
