"""Rate-limits saves to the OM-121's EEPROM, and detects changes lost before a save."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
import logging
import math
from typing import Any

from modbus_connection import ModbusError

from ...bus.transport_errors import UNANSWERED
from ...driver.device_errors import DeviceError
from ...driver.memory import Memory
from .limit_rules import Values

_LOGGER = logging.getLogger(__name__)

QUIET_TIME = 5.0
SHORTEST_INTERVAL = 60.0
# Limit the retries: a save whose reply is lost or wrong may still wear the EEPROM.
MOST_TRIES = 4


class Saver:
    """Saves settings to EEPROM once the changes stop, and at most once a minute."""

    def __init__(
        self,
        save: Callable[[], Awaitable[bool]],
        memory: Memory,
        on_tried: Callable[[], None],
    ) -> None:
        """Create a saver, resuming a save that was pending before a restart.

        `save` sends the save command, or returns False to be retried later. `on_tried`
        is called after each attempt.
        """
        self._on_tried = on_tried
        self._is_saving = False
        self._save = save
        self._memory = memory
        self._clock = asyncio.get_running_loop().time
        self._unsaved = asyncio.Event()
        self._allowed = asyncio.Event()
        self._allowed.set()
        self._changed_at = 0.0
        self._tried_at = -math.inf
        self._logged = False
        self._is_noted_on_disk = False
        if memory.data.get("unsaved"):
            self._changed_at = self._clock()
            self._unsaved.set()
        self.is_from_before_start = self.is_pending

    @property
    def is_pending(self) -> bool:
        """Whether a change is in RAM only."""
        return self._unsaved.is_set()

    @property
    def has_given_up(self) -> bool:
        """Whether automatic retries have stopped after too many unconfirmed saves."""
        return self.is_pending and self._tries >= MOST_TRIES and not self._is_saving

    async def count_try(self) -> None:
        """Count a save attempt on disk, before the save command is sent."""
        self._set_tries(self._tries + 1)
        await self._memory.flush()

    def allow_another_try(self) -> None:
        """Allow at least one more save attempt, after an action by the user."""
        self._set_tries(min(self._tries, MOST_TRIES - 1))

    async def dismiss(self) -> None:
        """Stop retrying, and treat the settings as saved."""
        self._unsaved.clear()
        self._set_tries(0)
        self._remember()
        self._on_tried()
        await self._memory.flush()

    @asynccontextmanager
    async def changing(self) -> AsyncIterator[None]:
        """Wrap a write to RAM: record on disk that a save is due, then schedule it."""
        try:
            if not self._is_noted_on_disk:
                self._memory.data["unsaved"] = True
                await self._memory.commit()
                self._is_noted_on_disk = True
            yield
        except (*UNANSWERED, asyncio.CancelledError):
            self._changed()  # The write may have arrived.
            raise
        else:
            self._changed()
        finally:
            self._remember()

    @contextmanager
    def postponed(self) -> Iterator[None]:
        """Hold back automatic saves while a series of changes is written."""
        self._allowed.clear()
        try:
            yield
        finally:
            self._allowed.set()

    async def run(self) -> None:
        """Save whenever a save is due, until cancelled."""
        while await self._unsaved.wait() and await self._allowed.wait():
            due = max(self._changed_at + QUIET_TIME, self._tried_at + SHORTEST_INTERVAL)
            if due > self._clock():
                await asyncio.sleep(due - self._clock() + 0.001)
            else:
                await self.flush()

    async def flush(self) -> None:
        """Save now if anything is unsaved; after a failure the save stays pending."""
        if not self._unsaved.is_set():
            return
        changed_at, self._tried_at = self._changed_at, self._clock()
        if self._tries >= MOST_TRIES:
            return
        self._is_saving = True
        try:
            saved = await self._save()
        except (ModbusError, DeviceError) as err:
            if not self._logged:
                _LOGGER.warning(
                    "Could not save an OM-121's settings, so a power cut would undo"
                    " the latest changes: %s",
                    err,
                )
            self._logged = True
            return
        finally:
            self._is_saving = False
            self._on_tried()
        self._logged = False
        if saved:
            self._set_tries(0)
        if saved and self._changed_at == changed_at:
            self._unsaved.clear()
            self._remember()

    @property
    def _tries(self) -> int:
        return int(self._memory.data.get("save_tries", 0))

    def _set_tries(self, tries: int) -> None:
        if tries != self._tries:
            self._memory.data["save_tries"] = tries
            self._memory.changed()

    def _changed(self) -> None:
        self.allow_another_try()
        self._changed_at = self._clock()
        self._unsaved.set()
        self.is_from_before_start = False

    def _remember(self) -> None:
        self._is_noted_on_disk &= self.is_pending
        if self._memory.data.get("unsaved") != self.is_pending:
            self._memory.data["unsaved"] = self.is_pending
            self._memory.changed()


class UnsavedChanges:
    """Tracks the setting changes not yet in EEPROM, and those a power cut undid."""

    def __init__(self, memory: Memory) -> None:
        """Load the pending and undone changes from the meter's stored data."""
        self._memory = memory
        self._pending: dict[str, list[Any]] = dict(memory.data.get("changes", {}))
        """Each setting's saved value and its new one."""
        self.undone: dict[str, Any] = dict(memory.data.get("undone", {}))

    @property
    def saved_values(self) -> Values:
        """The values that EEPROM still holds for the settings with unsaved changes."""
        return {key: saved for key, (saved, _) in self._pending.items()}

    def note(self, key: str, former: object, value: object) -> None:
        """Record that the meter has accepted a change from `former` to `value`."""
        if former != value or key in self._pending:
            self._pending[key] = [self.saved_values.get(key, former), value]
        self.undone.pop(key, None)
        self._store()

    def compare(self, standing: Values, *, is_saved: bool) -> bool:
        """Compare the changes with settings just read; return whether any was lost."""
        if not (self._pending or self.undone):
            return False
        lost = {k: new for k, (_, new) in self._pending.items() if standing[k] != new}
        self.undone = {
            key: new
            for key, new in (self.undone | lost).items()
            if standing[key] != new
        }
        self._pending = {
            key: values
            for key, values in self._pending.items()
            if not is_saved and key not in lost
        }
        self._store()
        return bool(lost)

    async def forget_undone(self) -> None:
        """Forget the undone changes, accepting the meter's present settings."""
        self.undone = {}
        self._store()
        await self._memory.flush()

    def _store(self) -> None:
        for name, values in (("changes", self._pending), ("undone", self.undone)):
            if self._memory.data.get(name, {}) != values:
                self._memory.data[name] = dict(values)
                self._memory.changed()
