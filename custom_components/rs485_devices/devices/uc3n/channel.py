"""One of the UC-3N's four lubrication channels."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
import math
from typing import Any

from modbus_connection import ModbusError

from ...bus import Priority, Unit
from ...bus.transport_errors import BusBusyError, ControlDisabledError
from ...driver.base import LAYOUT, Driver, Poll
from ...driver.device_errors import DeviceError, NotAllowedError
from ...driver.memory import Memory
from ...driver.settings import Flag, Setting, Value
from .assumptions import Assumption
from .hazards import WATCH_SETTINGS, require_watched
from .registers import (
    CHANNEL_CODECS,
    CHANNEL_SETTINGS,
    ONLY_ON_COMMAND,
    PAUSE,
    RegisterMap,
)

SIGNAL_INTERVAL_IN_PAUSE = 5.0
_LONGS = ("pause_duration", "pause_remaining")
_COUNTDOWNS = ("lube_remaining", "pause_remaining", "signal_remaining")
# A pause from here up is over a century, so it is a half-written "only on command".
_HALF_WRITTEN = 0xFFFF0000


async def read_long(unit: Unit, address: int) -> int:
    """Read the 32-bit value whose low word is at this address, high word first."""
    high, low = await unit.read_in_order(address + 1, address)
    return high << 16 | low


def plan_writes(address: int, stored: int, wanted: int) -> list[tuple[int, int]]:
    """Return the register writes that change a 32-bit pause, high word first.

    Wherever the writes are interrupted, the pause is not 0, which would lubricate for
    ever.
    """
    old_high, old_low = divmod(stored, 0x10000)
    high, low = divmod(wanted, 0x10000)
    writes = [(address + 1, high), (address, low)]
    if old_high and low and not high and not old_low:
        # The new high word beside the old low word would lubricate for ever.
        return [(address + 1, old_high), (address, low), *writes]
    return writes


async def write_pause(unit: Unit, address: int, wanted: int) -> None:
    """Write a 32-bit pause, completing the write if it is interrupted.

    After a failure the device holds the old or the new pause, unless the error is
    `pause_half_written`.
    """
    before = await read_long(unit, address)
    try:
        await unit.write_in_order(*plan_writes(address, before, wanted))
    except ControlDisabledError, BusBusyError:
        raise  # Nothing was sent.
    except ModbusError:
        if not await _finish_if_begun(unit, address, before, wanted):
            raise


async def _finish_if_begun(unit: Unit, address: int, before: int, wanted: int) -> bool:
    """Complete an interrupted pause write; return whether it had changed anything."""
    try:
        stored = await read_long(unit, address)
        if stored not in (before, wanted):
            await unit.write_in_order(*plan_writes(address, stored, wanted))
    except ModbusError as err:
        raise DeviceError("pause_half_written") from err
    return stored != before


class KeptAlarm:
    """Latches a signal alarm that a command cleared, until the device checks again."""

    def __init__(self, memory: Memory, key: str) -> None:
        """Create a latch that is stored under `key`, so that it survives restarts."""
        self._memory, self._key = memory, key
        self._is_cut_short = False

    @property
    def is_on(self) -> bool:
        """Whether an alarm that a command cleared in the device is still latched."""
        return self._key in self._memory.data

    def note_command(self, *, lubricate: bool, had_alarm: bool) -> None:
        """Record a command that may have reached the device, latching any alarm."""
        self._is_cut_short = not lubricate
        if had_alarm:
            self._memory.data[self._key] = True
            self._memory.changed()

    def note_state(self, before: str | None, state: object) -> None:
        """Clear the latch after a full cycle, in which the device checks again."""
        if state == "lubricating":
            self._is_cut_short = False
        elif (before, state) == ("lubricating", "paused") and not self._is_cut_short:
            self.drop()

    def drop(self) -> None:
        """Clear the latched alarm."""
        if self._memory.data.pop(self._key, None):
            self._memory.changed()


class Channel:
    """Declares a channel's polls and settings, and carries out its commands."""

    def __init__(
        self, driver: Driver, number: int, register_map: Callable[[], RegisterMap]
    ) -> None:
        """Create a channel, and add its polls and settings to the driver's.

        `register_map` is called at each use: the map depends on the firmware, which is
        known only once the device has answered.
        """
        self.number = number
        self.values: dict[str, Any] = {}
        self._driver = driver
        self._register_map = register_map
        self._signal_due_at = -math.inf
        self._kept_alarm = KeptAlarm(driver.memory, self.key("kept_alarm"))
        self._declare_polls()
        self._declare_settings()

    def key(self, name: str) -> str:
        """Return the key of one of this channel's polls, settings or entities."""
        return f"channel_{self.number}_{name}"

    @property
    def state(self) -> str | None:
        """What the channel is doing."""
        return self.values.get("state")

    @property
    def is_lubricating(self) -> bool | None:
        """Whether a cycle runs, whoever started it."""
        return self.is_in("lubricating", "manual")

    @property
    def only_on_command(self) -> bool | None:
        """Whether the pause never ends by itself."""
        pause = self.values.get("pause_duration")
        return None if pause is None else pause == ONLY_ON_COMMAND

    def is_in(self, *states: str) -> bool | None:
        """Return whether the state is one of these, if it is known."""
        return None if self.state is None else self.state in states

    def amount(self, name: str) -> int | None:
        """Return a duration or count by name; None if it is endless or unread."""
        amount = self.values.get(name)
        return None if amount == ONLY_ON_COMMAND else amount

    def counts_pulses(self, phase: str) -> bool:
        """Return whether the lube or pause phase goes by pulses, not seconds."""
        return self.values.get(f"{phase}_mode") in ("counter", "pulse_burst")

    async def lubricate(self, on: bool) -> None:
        """Start a cycle or end it, leaving a fault or an alarm in place."""
        commands = self._driver.commands
        try:
            await (commands.start if on else commands.stop)(
                self.key("lubricate"),
                self._force_cycle if on else self._force_pause,
                poll=self.key("state"),
                done=lambda: self.is_lubricating is on,
            )
        except DeviceError as err:
            is_endless = self.values.get("pause_duration") == 0
            if err.key == "not_carried_out" and is_endless and not on:
                raise DeviceError("cycle_endless", channel=self.number) from err
            raise
        finally:
            if self._kept_alarm.is_on:
                await self._driver.memory.flush()

    async def clear_fault(self) -> None:
        """Force a pause, which ends a fault and so lets the cycles resume."""
        await self._driver.commands.start(
            self.key("lubricate"),
            partial(self._driver.unit.write_coil, self.number - 1, False),
            poll=self.key("state"),
            done=lambda: self.is_in("stopped") is False,
        )
        self._kept_alarm.drop()
        self._driver.wake(self.key("signal_fault"))

    async def refresh(self, *names: str) -> None:
        """Read some of the channel's registers now."""
        for name in names:
            await self._driver.refresh(self.key(name))

    async def follow_new_pause(self, longest: int) -> None:
        """Restart a running pause that would outlast the newly written pause duration.

        `longest` is the most that could have been left of the pause before the write.
        """

        def has_fallen() -> bool:
            return bool(self.values["pause_remaining"] <= self.values["pause_duration"])

        if longest <= self.values["pause_duration"]:
            return
        await self.refresh("pause_remaining", "state", "signal_fault")
        # In any other state the next pause has yet to begin.
        if not self.is_in("paused", "halted"):
            return
        self._driver.evidence.note(Assumption.PAUSE_AT_ONCE, has_fallen())
        if has_fallen():
            return
        try:
            await self._driver.commands.start(
                self.key("lubricate"),
                partial(self._force, False),
                poll=self.key("pause_remaining"),
                done=has_fallen,
            )
        except (ModbusError, DeviceError) as err:
            raise DeviceError("pause_not_begun", channel=self.number) from err

    def _declare_polls(self) -> None:
        priorities = {
            **dict.fromkeys(("state", "signal_fault"), Priority.STATE),
            **dict.fromkeys((*_COUNTDOWNS, "signal_count"), Priority.READING),
            **dict.fromkeys((*CHANNEL_SETTINGS, "pause_duration"), Priority.SETTING),
        }
        for name, priority in priorities.items():
            self._driver.polls[self.key(name)] = Poll(
                priority,
                partial(self._read, name),
                when=self._may_have_signal_fault if name == "signal_fault" else None,
            )

    def _declare_settings(self) -> None:
        settings = self._driver.settings
        for name, codec in CHANNEL_SETTINGS.items():
            settings[self.key(name)] = Setting(
                rule=codec.rule,
                poll=self.key(name),
                get=partial(self.values.get, name),
                put=partial(self._write, name),
            )
        pause = self.key("pause_duration")
        settings[pause] = Setting(
            rule=PAUSE,
            poll=pause,
            get=partial(self.amount, "pause_duration"),
            put=self._write_pause,
        )
        settings[self.key("only_on_command")] = Setting(
            rule=Flag(),
            poll=pause,
            get=lambda: self.only_on_command,
            put=self._set_only_on_command,
        )

    def _may_have_signal_fault(self) -> bool:
        """Return whether a signal fault is possible now, and so must be polled."""
        # A fault stays set after its monitoring is turned off.
        if self.values.get("signal_fault") is not False or self.state == "stopped":
            return True
        if self.values.get("signal_monitoring") in ("off", "stop"):
            return False
        # The signal is monitored only in a cycle, but a short cycle can be missed.
        return self.state != "paused" or self._driver.clock() >= self._signal_due_at

    def _address(self, name: str) -> int:
        return self._register_map().address(self.number, name)

    async def _read(self, name: str) -> None:
        driver, address = self._driver, self._address(name)
        value: Value | None
        if name in _LONGS:
            value = await read_long(driver.unit, address)
        else:
            (word,) = await driver.unit.read_holding_registers(address, 1)
            value = CHANNEL_CODECS[name].decode(word)
            if name == "signal_fault":
                value = self._with_kept_alarm(word, value)
        if name == "lube_mode" and value == "counter":
            # Read even without an entity: the `channels_unwatched` repair issue needs
            # it.
            await self.refresh("signal_timeout")
        if name == "signal_fault" and self.state == "paused":
            self._signal_due_at = driver.clock() + SIGNAL_INTERVAL_IN_PAUSE
        elif name == "state" and value != "paused":
            self._signal_due_at = -math.inf
        before, self.values[name] = self.values.get(name), value
        if value == before:
            return
        if name == "signal_timeout":
            driver.updates.notify(self.key("lube_mode"))
        elif name == "state" and before is not None:
            self._kept_alarm.note_state(before, value)
            for countdown in _COUNTDOWNS:
                driver.wake(self.key(countdown))
        # The entities start in seconds, so a first reading of "timer" changes nothing.
        elif name.endswith("_mode") and {before, value} != {None, "timer"}:
            driver.updates.notify(LAYOUT)

    def _with_kept_alarm(self, word: int, alarm: Value | None) -> Value | None:
        if self.number == 1:
            is_letter = alarm is not None and bool(word & 0xFF)
            self._driver.evidence.note(Assumption.SIGNAL_LETTERS, is_letter)
        if alarm:
            self._kept_alarm.drop()
        return self._kept_alarm.is_on or alarm

    async def _write(self, name: str, value: Value) -> None:
        if name in WATCH_SETTINGS:
            await self.refresh(*WATCH_SETTINGS)
            require_watched(self.number, self.values, {name: value})
        word = CHANNEL_SETTINGS[name].encode(value)
        await self._driver.unit.write_register(self._address(name), word)

    async def _write_pause(self, pause: int) -> None:
        if pause == 0:
            await self.refresh("state")
            if not self.is_lubricating:
                raise NotAllowedError("pause_starts_pump")
        await write_pause(self._driver.unit, self._address("pause_duration"), pause)

    async def _set_only_on_command(self, on: bool) -> None:
        # Turning it off brings back the pause from when it was turned on.
        memory, key = self._driver.memory, self.key("former_pause")
        await self._driver.refresh(self.key("pause_duration"))
        if on == self.only_on_command:
            return
        if on:
            if (pause := self.values["pause_duration"]) < _HALF_WRITTEN:
                memory.data[key] = pause
                await memory.commit()
            await self._write_pause(ONLY_ON_COMMAND)
        elif key in memory.data:
            await self._write_pause(memory.data[key])
        else:
            raise NotAllowedError("no_former_pause", channel=self.number)

    async def _force_cycle(self) -> None:
        await self.refresh("state", "signal_fault")
        # Any command would clear the fault that holds the channel.
        if self.state == "stopped":
            raise NotAllowedError("channel_stopped", channel=self.number)
        await self._force(True)

    async def _force_pause(self) -> None:
        # A read that fails must not keep the stop from being sent.
        with suppress(ModbusError):
            if not self._driver.unit.is_silent:
                await self.refresh("state", "signal_fault")
                if self.state == "paused" and self.values["signal_fault"]:
                    return  # Nothing runs, and the command would wipe the alarm.
        if self.state != "stopped":
            await self._force(False)

    async def _force(self, lubricate: bool) -> None:
        had_alarm = bool(self.values.get("signal_fault"))
        try:
            await self._driver.unit.write_coil(self.number - 1, lubricate)
        finally:
            self._kept_alarm.note_command(lubricate=lubricate, had_alarm=had_alarm)
