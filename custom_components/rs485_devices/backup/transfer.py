"""Reads a device's settings into a backup, and writes a backup into a device."""

import asyncio
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
import logging
from typing import Any
from weakref import WeakSet

from modbus_connection import ModbusError

from ..bus import Priority, at_priority
from ..bus.transport_errors import ControlDisabledError
from ..driver.base import Driver
from ..driver.device_errors import DeviceError, NotAllowedError, PasswordError
from ..driver.restoring import Plan, Restorer, Skip
from ..driver.settings import Value
from .document import compose, interpret

_LOGGER = logging.getLogger(__name__)
_being_restored = WeakSet[Driver]()


@dataclass(slots=True)
class Report(Plan):
    """A restore plan, plus the unnamed settings that differ but were not requested."""

    not_requested: list[str] = field(default_factory=list)

    @property
    def digest(self) -> str:
        """A hash of the plan's changes and notes, to check that a plan is unchanged."""
        content = sorted(self.changes.items()), sorted(self.notes)
        return sha256(repr(content).encode()).hexdigest()


class RestoreInterruptedError(Exception):
    """A restore failed after it had begun to write."""

    def __init__(
        self,
        cause: ModbusError | DeviceError,
        plan: Plan,
        written: list[str],
        doubtful: list[str],
    ) -> None:
        """Create the error from `cause`, and list the plan's unwritten settings.

        `written` are the keys confirmed as written, and `doubtful` those whose outcome
        is unknown or wrong.
        """
        super().__init__(str(cause))
        self.cause, self.written, self.doubtful = cause, written, doubtful
        self.unwritten = [key for key in plan.changes if key not in written + doubtful]


async def export_settings(restorer: Restorer[Driver]) -> dict[str, Any]:
    """Read every setting afresh, and return the backup."""
    driver = restorer.driver
    _require_no_restore(driver)
    absent = await _read(restorer, driver.settings, Priority.READING)
    return compose(driver, restorer.held() | dict.fromkeys(absent))


async def import_settings(
    restorer: Restorer[Driver],
    document: Mapping[str, Any],
    *,
    dry_run: bool,
    include_unnamed: bool = False,
    agreed: str | None = None,
) -> Report:
    """Restore a parsed backup, writing only what differs, and return the plan.

    A dry run only reads. Given the digest of its plan as `agreed`, a restore writes
    nothing unless the plan is still that one.
    """
    driver = restorer.driver
    _require_no_restore(driver)
    wanted, skipped = interpret(restorer, document)
    _being_restored.add(driver)
    try:
        plan = await _plan(restorer, wanted, skipped, include_unnamed)
        if agreed not in (None, plan.digest):
            raise NotAllowedError("restore_differs_now")
        if plan.changes and not dry_run:
            if plan.obstacles:
                raise plan.obstacles[0]
            await _carry_out(restorer, plan)
        elif plan.notes and not dry_run:
            # An earlier try may have written everything, and failed at the last step.
            await restorer.finish(plan)
    finally:
        _being_restored.discard(driver)
    return plan


def _require_no_restore(driver: Driver) -> None:
    driver.require_online()
    if driver in _being_restored:
        raise NotAllowedError("restore_running")


async def _read(
    restorer: Restorer[Driver], keys: Iterable[str], priority: Priority
) -> list[str]:
    """Read these settings, and return those that the device turns out to lack."""
    polls = {key: restorer.driver.settings[key].poll for key in keys}
    offered = {}
    for poll in dict.fromkeys(polls.values()):
        # Queue each read separately, or a long backup would come to outrank the polls.
        with at_priority(priority):
            offered[poll] = await restorer.read(poll)
    return [key for key, poll in polls.items() if not offered[poll]]


async def _plan(
    restorer: Restorer[Driver],
    wanted: dict[str, Value],
    skipped: dict[str, Skip],
    include_unnamed: bool,
) -> Report:
    driver = restorer.driver
    absent = await _read(restorer, driver.settings, Priority.READING)
    present = restorer.held() | dict.fromkeys(absent)
    changes = {key: new for key, new in wanted.items() if present.get(key) != new}
    plan = Report(present, changes, skipped)
    for key in absent:
        if key in changes:
            plan.skip(key, Skip.NOT_IN_DEVICE)
    if not include_unnamed:
        plan.not_requested = [key for key in changes if key in driver.unnamed_settings]
        for key in plan.not_requested:
            del plan.changes[key]
    with at_priority(Priority.READING):
        await restorer.review(plan, wanted)
    if plan.changes:
        try:
            driver.unit.require_writable()
        except ControlDisabledError as err:
            plan.obstacles.insert(0, err)
    return plan


async def _carry_out(restorer: Restorer[Driver], plan: Plan) -> None:
    tried: list[str] = []
    written: list[str] = []
    try:
        async with restorer.writing():
            for key, value in plan.changes.items():
                tried.append(key)
                write = partial(_write, restorer, key, value)
                await restorer.driver.commands.run(key, write)
                written.append(key)
        await _verify(restorer, plan)
        with at_priority(Priority.STATE):
            await restorer.finish(plan)
    except (ModbusError, DeviceError) as err:
        if isinstance(err, PasswordError) and not written:
            raise
        raise await _interruption_error(restorer, plan, err, tried, written) from err
    except asyncio.CancelledError:
        _LOGGER.warning(
            "The restore of %s unit %d was cancelled. Written: %s. Not confirmed: %s",
            restorer.driver.model_name,
            restorer.driver.unit.unit_id,
            written,
            [key for key in plan.changes if key not in written],
        )
        raise


async def _write(restorer: Restorer[Driver], key: str, value: Value) -> None:
    # Queue behind commands and the power poll, at the priority of the state polls.
    with at_priority(Priority.STATE):
        await restorer.write(key, value)


async def _verify(restorer: Restorer[Driver], plan: Plan) -> None:
    """Read every change back: a restart or a later write may have undone one."""
    await _read(restorer, plan.changes, Priority.READING)
    held = restorer.held()
    for key, value in plan.changes.items():
        if (stored := held.get(key)) != value:
            raise DeviceError("not_stored", setting=key, value=value, stored=stored)


async def _interruption_error(
    restorer: Restorer[Driver],
    plan: Plan,
    cause: ModbusError | DeviceError,
    tried: list[str],
    written: list[str],
) -> RestoreInterruptedError:
    """Build the error for a failed restore, reading back the writes if possible."""
    try:
        await _read(restorer, tried, Priority.STATE)
    except ModbusError, DeviceError:
        return RestoreInterruptedError(cause, plan, written, tried[len(written) :])
    held = restorer.held()
    written = [key for key, new in plan.changes.items() if held.get(key) == new]
    moved = [key for key in tried if held.get(key) != plan.present.get(key)]
    doubtful = [key for key in moved if key not in written]
    return RestoreInterruptedError(cause, plan, written, doubtful)
