"""Changes an OM-121's own settings, and saves them without a temporary limit."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

from ...driver.base import Driver
from ...driver.device_errors import DeviceError
from ...driver.settings import Value
from .assumptions import Assumption
from .bounds import check_change
from .eeprom import Saver, UnsavedChanges
from .limit import TemporaryLimits
from .limit_rules import Values, could_trip, write_rank
from .registers import COMMAND_REGISTER, POWER_KINDS, Command

# Several times what it takes to lift a temporary limit, save, and put it back.
SAFE_TRIP_DELAY = 5


class StandingSettings:
    """Changes the user's own ("standing") settings, and saves them to EEPROM."""

    def __init__(
        self,
        meter: Driver,
        limits: TemporaryLimits,
        reading: Callable[[str], float | None],
    ) -> None:
        """Create the settings' manager; `reading` returns a measurement by its name."""
        self._meter = meter
        self._limits = limits
        self._reading = reading
        self.changes = UnsavedChanges(meter.memory)
        # Read back after each save: a power cut just before it saves the old values.
        self.saver = Saver(self._save, meter.memory, partial(meter.wake, "settings"))

    @property
    def saved(self) -> Values:
        """The settings as EEPROM should hold them."""
        return {**self._limits.standing, **self.changes.saved_values}

    def look_for_lost_changes(self) -> None:
        """Compare the settings just read with the changes that were acknowledged."""
        # While the lock is held, a difference may be a write of our own.
        if not self._meter.settings_lock.locked() and self.changes.compare(
            self._limits.standing, is_saved=not self.saver.is_pending
        ):
            self._meter.evidence.note(Assumption.WRITES_STAY_IN_RAM, holds=True)

    async def store_by_hand(self, key: str, value: Value) -> bool:
        """Check and write a setting changed by the user; return whether it changed.

        Hold the settings lock. An unsafe change raises NotAllowedError, and any other
        is recorded on disk.
        """
        meter = self._meter
        meter.require_online()
        meter.unit.require_writable()
        if "voltage" in key or "frequency" in key or key == "current_protection":
            # The check depends on other settings, which a power cut may have changed.
            await meter.refresh("settings")
        if self._limits.standing[key] != value:
            check_change(self._limits.standing, {key: value}, self._reading)
        if is_new := await self.store(key, value, by_hand=True):
            await meter.memory.flush()
        return is_new

    async def restore_undone(self) -> None:
        """Write again the changes that a power cut undid, and save them."""
        async with self._meter.settings_lock:
            self._meter.require_online()
            await self._meter.refresh("settings")
            present, undone = self._limits.standing, dict(self.changes.undone)
            check_change(present, undone, self._reading)
            for key in sorted(undone, key=lambda k: write_rank(k, present, undone)):
                await self.store(key, undone[key], by_hand=False)
        await self._meter.memory.flush()

    async def store(self, key: str, value: Value, *, by_hand: bool) -> bool:
        """Write a setting, and return whether it changed. Hold the settings lock."""
        meter, limits = self._meter, self._limits
        meter.require_online()
        if limits.standing[key] == value:
            # The cached value may be stale, so read it before skipping the save.
            await meter.refresh("settings")
        former = limits.standing[key]
        is_new: bool = former != value
        if is_new or limits.covers(key):
            meter.unit.require_writable()
        async with self.saver.changing() if is_new else nullcontext():
            if limits.covers(key):
                await limits.change_standing(key, value, by_hand=by_hand)
            elif is_new:
                await meter.write_setting(key, value)
        self.changes.note(key, former, value)
        meter.updates.notify("settings")
        await limits.outdated.overrule(key, value)
        return is_new

    async def save_now(self) -> None:
        """Save whatever is unsaved, or raise DeviceError if that has to wait."""
        if self.saver.is_pending and self._limits.may_be_in_ram:
            # Whether the limits can be lifted for the save depends on the load.
            await self._meter.refresh("live")
        self.saver.allow_another_try()
        await self.saver.flush()
        if self.saver.is_pending:
            raise DeviceError("not_saved_yet")

    async def restore_outdated(self) -> None:
        """Restore the user's settings and limits that were set aside as outdated."""
        async with self._meter.settings_lock:
            self._meter.require_online()
            self._meter.unit.require_writable()
            async with self.saver.changing():
                await self._limits.restore_outdated()

    async def forget_outdated(self) -> None:
        """Drop the outdated settings and limits, keeping what the meter has now."""
        async with self._meter.settings_lock:
            await self._limits.forget_outdated()

    async def _save(self) -> bool:
        """Save RAM to EEPROM without any temporary limit; False if that must wait."""
        meter = self._meter
        write = meter.unit.write_register
        async with meter.settings_lock:
            meter.require_online()
            if self._must_save_wait():
                return False
            meter.unit.require_writable()
            await self.saver.count_try()
            async with self._limits.lifted():
                await meter.send(
                    partial(write, COMMAND_REGISTER, Command.SAVE_SETTINGS)
                )
        return True

    def _must_save_wait(self) -> bool:
        """Return whether a save could store an old limit, or trip the relay."""
        limits = self._limits
        if limits.outdated.limits.standing and self.saver.is_from_before_start:
            return True  # The need to save may be as old as the limits.
        readings = {name: self._reading(name) for name in (*POWER_KINDS, "current")}
        return limits.outdated.may_be_among(limits.standing) or could_trip(
            limits.active.standing, readings, within=SAFE_TRIP_DELAY
        )
