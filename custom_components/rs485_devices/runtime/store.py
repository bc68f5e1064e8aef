"""Stores each subentry's runtime state across restarts."""

from collections import deque
from collections.abc import Collection, Mapping
import math
import time
from typing import Any, override

from homeassistant.core import HomeAssistant
from homeassistant.helpers.storage import Store

from ..const import DOMAIN
from ..driver.device_errors import DeviceError
from ..driver.memory import Memory

STORAGE_VERSION = 1
# Long enough to spare an SD card; what must not be lost is flushed instead.
SAVE_DELAY = 60
SHORT_SAVE_DELAY = 2
# A limit per device, so that a flapping one does not wear out the disk.
SHORT_DELAYS_AN_HOUR = 6
OUTDATED_AFTER = 24 * 3600
# A key beside the subentry ids: when each one's data was last known to be current.
CURRENT_AT = "current_at"

type _Content = dict[str, dict[str, Any]]


class _CheckedStore(Store[_Content]):
    """A Store that records whether its last write failed; Store itself only logs."""

    has_failed = False

    @override
    async def _async_write_data(self, data: dict[str, Any]) -> None:
        try:
            await super()._async_write_data(data)
        except BaseException:
            self.has_failed = True
            raise
        self.has_failed = False


class BusStore:
    """A bus's storage file, with one mapping for each subentry."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        """Create the store, in a file named after the config entry; nothing is read."""
        self._store = _CheckedStore(
            hass, STORAGE_VERSION, f"{DOMAIN}.{entry_id}", atomic_writes=True
        )
        self._devices: _Content = {}
        self.clock = hass.loop.time
        self._save_at = math.inf
        self.outdated: dict[str, float] = {}
        """The timestamps, by subentry id, of data that was stale when loaded."""

    async def async_load(self) -> None:
        """Read the file. Deleted subentries' data stays until `keep_only` drops it."""
        stored = await self._store.async_load() or {}
        self._devices = {key: stored[key] for key in stored if key != CURRENT_AT}
        self.outdated = {
            key: current_at
            for key, current_at in (stored.get(CURRENT_AT) or _dates_in(stored)).items()
            if self._devices.get(key) and time.time() - current_at > OUTDATED_AFTER
        }

    async def async_remove(self) -> None:
        """Delete the file."""
        await self._store.async_remove()

    def ids_with(self, field: str) -> set[str]:
        """Return the subentry ids, deleted ones too, whose data has this field."""
        return {key for key, data in self._devices.items() if field in data}

    def memory(self, subentry_id: str) -> Memory:
        """Return a subentry's section of the store."""
        data = self._devices.setdefault(subentry_id, {})
        return _StoredMemory(self, subentry_id, data)

    def keep_only(self, subentry_ids: Collection[str]) -> None:
        """Drop the data of every subentry that is not listed."""
        for key in self._devices.keys() - subentry_ids:
            del self._devices[key]
            self.changed()

    def changed(self, delay: float = SAVE_DELAY) -> None:
        """Save within `delay` seconds; later changes do not postpone the save."""
        if (save_at := self.clock() + delay) < self._save_at:
            self._save_at = save_at
            self._store.async_delay_save(self._take_snapshot, delay)

    async def async_flush(self) -> bool:
        """Save now if anything has changed, and return whether all is on disk."""
        if self._save_at < math.inf or self._store.has_failed:
            await self._store.async_save(self._take_snapshot())
        return not self._store.has_failed

    def _take_snapshot(self) -> _Content:
        self._save_at = math.inf
        current_at = {key: self.outdated.get(key, time.time()) for key in self._devices}
        return self._devices | {CURRENT_AT: current_at}


def _dates_in(stored: Mapping[str, Mapping[str, Any]]) -> dict[str, float]:
    """Estimate the age of a file without timestamps from its meters' last readings."""
    times = [
        record["time"]
        for data in stored.values()
        for record in data.values()
        if isinstance(record, dict) and record.get("time")
    ]
    return dict.fromkeys(stored, max(times)) if times else {}


class _StoredMemory(Memory):
    def __init__(self, store: BusStore, key: str, data: dict[str, Any]) -> None:
        super().__init__(data)
        self._store = store
        self._key = key
        self._hurried_at = deque([-math.inf] * SHORT_DELAYS_AN_HOUR)

    @property
    @override
    def is_outdated(self) -> bool:
        return self._key in self._store.outdated

    @override
    def mark_current(self) -> None:
        if self._store.outdated.pop(self._key, None) is not None:
            self.changed()

    @override
    def changed(self) -> None:
        self._store.changed()

    @override
    def save_soon(self) -> None:
        now = self._store.clock()
        if now - self._hurried_at[0] < 3600:
            self.changed()
            return
        self._hurried_at.popleft()
        self._hurried_at.append(now)
        self._store.changed(SHORT_SAVE_DELAY)

    @override
    async def flush(self) -> None:
        self.changed()
        await self._store.async_flush()

    @override
    async def commit(self) -> None:
        self.changed()
        if not await self._store.async_flush():
            raise DeviceError("storage_failed")
