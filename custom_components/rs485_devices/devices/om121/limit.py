"""Keeps the temporary limits of the `set_power_limit` action in the meter.

They overwrite the power or current protection's settings in the device's RAM, and are
never saved there. The user's own values, called standing, are stored to be put back.
Every change is on disk before RAM is touched, so a crash can come at any instant.

While another setting is saved, the standing values go back for that moment, unseen by
shedding and the entities. If they could trip the relay, the save waits.
"""

import asyncio
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress
import logging
import math

from modbus_connection import ModbusError

from ...driver.base import Driver
from ...driver.device_errors import DeviceError, NotAllowedError
from .bounds import LimitsInForce
from .limit_rules import UNNAMED, Limit, Limits, Values, next_step
from .limit_store import LimitStore

_LOGGER = logging.getLogger(__name__)

RETRY_DELAY = 5.0
FAILURES_UNTIL_STUCK = 2


class TemporaryLimits:
    """Keeps limits in the device while they last, then puts the standing ones back."""

    def __init__(self, meter: Driver) -> None:
        """Load the temporary limits from the meter's stored data, if there are any."""
        self._meter = meter
        self._store = LimitStore(meter.memory, meter.clock)
        self.outdated = self._store.outdated
        self.date_of = self._store.date_of
        self._written = self.active.overrides
        self._failures = 0
        self._check_due = asyncio.Event()
        self.in_ram = self._read_out()
        """The settings as last read."""
        self.thresholds = LimitsInForce.from_settings(self.in_force)
        """The thresholds in effect, cached since every power reading needs them."""

    @property
    def active(self) -> Limits:
        """The temporary limits that have not expired."""
        return self._store.limits.at(self._meter.clock())

    @property
    def may_be_in_ram(self) -> bool:
        """Whether RAM may hold anything but the standing settings."""
        return bool(self._store.limits.standing)

    @property
    def standing(self) -> Values:
        """The settings, with the user's own values in place of a limit's."""
        return {**self.in_ram, **self._store.limits.standing}

    @property
    def in_force(self) -> Values:
        """The settings with the temporary limits applied, even during a save."""
        return {**self.in_ram, **({} if self._keeps_failing else self._written)}

    @property
    def is_stuck(self) -> bool:
        """Whether a limit is due to be ended or rewritten, but cannot be written."""
        return self._keeps_failing or (not self._meter.online and self._is_change_due)

    async def set(self, name: str, wanted: Values, duration: float | None) -> None:
        """Apply a temporary limit, replacing any other of that name."""
        meter = self._meter
        checked = {key: meter.check_setting(key, wanted[key]) for key in wanted}
        async with meter.settings_lock:
            meter.require_online()
            meter.unit.require_writable()
            end = meter.clock() + (duration or math.inf)
            limits = self.active.with_limit(name, Limit(checked, end, duration))
            new_keys = [key for key in limits.keys_in_use if key not in limits.standing]
            if new_keys or self.in_ram["relay_mode"] == "manual":
                await meter.refresh("settings")
            present = self.in_ram
            if present["relay_mode"] == "manual":
                raise NotAllowedError("limit_cannot_act")
            own = {key: meter.check_setting(key, present[key]) for key in new_keys}
            await self.outdated.end([name])
            await self._change(limits.with_standing(own))

    async def clear(self, name: str) -> None:
        """End one limit; if the device cannot be reached, as soon as it can."""
        async with self._meter.settings_lock:
            await self._clear([name])

    async def clear_all(self) -> None:
        """End every limit; if the device cannot be reached, as soon as it can."""
        async with self._meter.settings_lock:
            await self._clear(
                [UNNAMED, *self.active.by_name, *self.outdated.limits.by_name]
            )

    async def release(self) -> None:
        """End every limit before the device is removed, even if the disk fails."""
        async with self._meter.settings_lock:
            await self._store.save(Limits(self._store.limits.standing))
            await self._end_now()

    def covers(self, key: str) -> bool:
        """Return whether this setting must be changed through change_standing()."""
        return key in self._store.limits.standing

    async def change_standing(self, key: str, value: object, *, by_hand: bool) -> None:
        """Change the value that a setting returns to when its temporary limits end.

        Hold the settings lock. A change `by_hand` also overrides the unnamed limit's
        value for that setting, but never a named limit's.
        """
        limits = self.active.with_standing({key: value})
        await self._change(limits.giving_way(key) if by_hand else limits)

    async def restore_outdated(self) -> None:
        """Apply the outdated stored limits and settings. Hold the settings lock."""
        await self._change(
            self.outdated.restored_into(self.active, self._meter.clock())
        )
        await self.forget_outdated()

    async def forget_outdated(self) -> None:
        """Drop the outdated stored limits and settings. Hold the settings lock."""
        await self.outdated.forget()
        self._announce()

    @asynccontextmanager
    async def lifted(self) -> AsyncIterator[None]:
        """Put the user's own settings in RAM during a save. Hold the settings lock."""
        try:
            if self.may_be_in_ram:
                await self._meter.refresh("settings")
                await self._write(self._store.limits.standing)
            yield
        finally:
            # run() retries and reports; an error here would hide a cancellation.
            self._check_due.set()
            with suppress(ModbusError, DeviceError):
                if self.may_be_in_ram:
                    await self._update_device(is_fresh=True)

    def check_soon(self) -> None:
        """Cache the settings just read, and have run() compare them with the limits."""
        self.in_ram = self._read_out()
        self.thresholds = LimitsInForce.from_settings(self.in_force)
        self._check_due.set()

    async def run(self) -> None:
        """End limits on time, and renew them when the device has lost them."""
        while True:
            with suppress(TimeoutError):
                end = self._store.limits.next_end
                async with asyncio.timeout_at(None if end == math.inf else end):
                    await self._check_due.wait()
            self._check_due.clear()
            try:
                async with self._meter.settings_lock:
                    await self._check()
            except (ModbusError, DeviceError) as err:
                if not self._failures:
                    _LOGGER.warning("Could not renew or end a power limit: %s", err)
                self._failures += 1
                self._announce()
                await asyncio.sleep(RETRY_DELAY)
                self._check_due.set()

    async def finish(self) -> None:
        """Store the limits' exact end times, before the driver stops."""
        await self._store.follow_wall_clock()
        await self._store.save(self._store.limits)

    @property
    def _keeps_failing(self) -> bool:
        return self._failures >= FAILURES_UNTIL_STUCK

    @property
    def _is_change_due(self) -> bool:
        """Whether the limits have changed since they were last written to RAM."""
        limits = self.active
        return limits.overrides != self._written or limits.written_back() != limits

    def _read_out(self) -> Values:
        return {key: setting.get() for key, setting in self._meter.settings.items()}

    async def _check(self) -> None:
        await self._store.follow_wall_clock()
        if self.may_be_in_ram:
            await self._update_device(is_fresh=not self._is_change_due)
        if self.outdated.limits.standing and self.outdated.is_moot(self.standing):
            await self.forget_outdated()

    async def _change(self, limits: Limits) -> None:
        """Store new limits and write them; on failure, roll back and raise."""
        before = self._store.limits
        await self._store.commit(limits)
        try:
            await self._update_device(is_fresh=False)
        except BaseException:
            # The caller gets an error, so the change must not take effect later.
            standing = {**limits.standing, **before.standing}
            self._check_due.set()
            await self._store.save(Limits(standing, before.by_name))
            raise
        self._check_due.set()

    async def _clear(self, names: Collection[str]) -> None:
        await self.outdated.end(names)
        before = self.active
        if (limits := before.without(names)) != before:
            await self._store.commit(limits)
        elif limits.by_name or UNNAMED not in names:
            return
        await self._end_now()

    async def _end_now(self) -> None:
        self._check_due.set()
        self._announce()
        if self.may_be_in_ram:
            if not self._meter.online:
                raise DeviceError("limit_ends_later")
            await self._update_device(is_fresh=False)

    async def _update_device(self, *, is_fresh: bool) -> None:
        """Write the limits to RAM, and drop the stored standing values now restored.

        `is_fresh` means that the last reading of the settings can be relied on.
        """
        limits = self.active
        # After a lost reply RAM may hold a limit that the last reading does not show.
        if not is_fresh and next_step(self.in_ram, limits.target) is None:
            await self._meter.refresh("settings")
        await self._write(limits.target)
        is_news = self._failures > 0 or not is_fresh or self._is_change_due
        self._written, self._failures = limits.overrides, 0
        if (left := limits.written_back()) != self._store.limits:
            await self._store.save(left)
        # Most checks change nothing, and each notification goes to every entity.
        if is_news:
            self._announce()

    async def _write(self, target: Values) -> None:
        """Write the settings that differ; each read-back may reveal more of them."""
        for _ in range(2 * len(target) + 1):
            if (key := next_step(self.in_ram, target)) is None:
                return
            await self._meter.write_setting(key, target[key])
        raise DeviceError("not_carried_out")

    def _announce(self) -> None:
        self.thresholds = LimitsInForce.from_settings(self.in_force)
        if "settings" in self._meter.read_at:
            self._meter.updates.notify("settings")
