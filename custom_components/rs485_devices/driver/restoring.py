"""The hooks with which a model customises the backup and restore of its settings."""

from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from enum import StrEnum, auto

from modbus_connection import (
    IllegalDataAddressError,
    IllegalDataValueError,
    ModbusError,
    ModbusExceptionError,
)

from .base import Driver
from .device_errors import DeviceError
from .settings import Value

# A device's settings by key; None for one that is unknown.
type Held = Mapping[str, Value | None]


class Skip(StrEnum):
    """Why a restore leaves a setting as it is."""

    NOT_IN_BACKUP = auto()
    NOT_IN_DEVICE = auto()
    NEEDS_PANEL = auto()
    OTHER_HARDWARE = auto()
    UNSAFE_NOW = auto()


@dataclass(slots=True)
class Plan:
    """The writes that a restore would make, and what it skips or is stopped by."""

    present: Held
    changes: dict[str, Value]
    """The new values, in the order of writing."""
    skipped: dict[str, Skip] = field(default_factory=dict)
    obstacles: list[DeviceError | ModbusError] = field(default_factory=list)
    """Why nothing may be written now."""
    notes: list[str] = field(default_factory=list)
    """The keys of messages on what is left for the user to do."""

    def skip(self, key: str, reason: Skip) -> None:
        """Drop a change from the plan, and note why for the user."""
        del self.changes[key]
        self.skipped[key] = reason

    def skip_as_unsafe(self, key: str, note: str) -> None:
        """Drop a change that is unsafe now, with the key of the message on why."""
        self.skip(key, Skip.UNSAFE_NOW)
        if note not in self.notes:
            self.notes.append(note)

    def reorder(self, ranks: Mapping[str, int]) -> None:
        """Write lower ranks first. The rest have rank 0, and keep their order."""
        keys = sorted(self.changes, key=lambda key: ranks.get(key, 0))
        self.changes = {key: self.changes[key] for key in keys}


class Restorer[D: Driver]:
    """The steps of a backup and a restore, which a model can override.

    As it stands, it reads all of a driver's settings, and writes them in the order in
    which the driver declares them.
    """

    def __init__(self, driver: D) -> None:
        """Serve one backup or restore."""
        self.driver = driver

    async def read(self, poll: str) -> bool:
        """Read some settings afresh, and return whether the device has them."""
        # Twice, so that one stray refusal leaves no hole in a backup.
        for _ in range(2):
            try:
                await self.driver.refresh(poll)
            except ModbusExceptionError as err:
                if not self.means_absent(err):
                    raise
            else:
                return True
        return False

    def means_absent(self, refusal: ModbusExceptionError) -> bool:
        """Return whether an exception response means that the setting is absent."""
        return isinstance(refusal, IllegalDataAddressError | IllegalDataValueError)

    def held(self) -> dict[str, Value | None]:
        """Return the settings to back up or compare with, as last read."""
        return {key: setting.get() for key, setting in self.driver.settings.items()}

    def keys_of_other_variants(self) -> Collection[str]:
        """Return settings that the model may have, though this device does not."""
        return ()

    def adapt(self, settings: Mapping[str, object]) -> Mapping[str, object]:
        """Convert a backup's settings, not yet checked, to this variant's keys."""
        return settings

    async def review(self, plan: Plan, wanted: Mapping[str, Value]) -> None:
        """Adjust the plan before any write: reorder, skip, or add obstacles."""

    @asynccontextmanager
    async def writing(self) -> AsyncIterator[None]:
        """Set up before the first write, and clean up after the last."""
        yield

    async def write(self, key: str, value: Value) -> None:
        """Change one setting, and read it back."""
        await self.driver.change(key, value)

    async def finish(self, plan: Plan) -> None:
        """Run the model's last step, such as a save, once all is verified."""
