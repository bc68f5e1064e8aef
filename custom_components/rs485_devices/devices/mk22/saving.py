"""Keeps track of an MK22's unsaved settings, and saves them."""

from collections.abc import Iterable, Sequence

from modbus_connection import ModbusExceptionError

from ...bus.transport_errors import UNANSWERED
from ...driver.base import Driver
from ...driver.device_errors import DeviceError, NotAllowedError
from ...driver.settings import Value
from . import jobs, registers as reg
from .assumptions import Assumption
from .fields import Section
from .readings import STATE, Readings
from .registers import ModuleStatus
from .sections import ANGLE_SAVE_CODE, COMPARATOR_SAVE_CODE, PIN_SAVE_CODE

SAVE_TIME = 5.0
_OUTCOMES = ModuleStatus.SAVED | ModuleStatus.SAVE_FAILED | ModuleStatus.NO_SUCH_SECTION


class Saver:
    """Saves an MK22's settings by section, with no reboot. Needs blocked outputs."""

    def __init__(self, driver: Driver, readings: Readings) -> None:
        """Create a saver; the unsaved changes are kept in the driver's stored data."""
        self._driver = driver
        self._readings = readings

    @property
    def unsaved(self) -> dict[str, Value | None]:
        """The settings written by this driver but not saved, with their old values."""
        data = self._driver.memory.data
        unsaved: dict[str, Value | None] = data.setdefault("unsaved", {})
        return unsaved

    def note_change(self, key: str, former: Value | None) -> None:
        """Remember that a setting has been written, or may have been."""
        self.unsaved.setdefault(key, former)
        self._driver.memory.changed()

    def forget_undone_changes(self, poll: str) -> None:
        """Drop the unsaved changes that a section just read shows to be undone."""
        for key, former in list(self.unsaved.items()):
            setting = self._driver.settings.get(key)
            if setting is None or (setting.poll == poll and setting.get() == former):
                del self.unsaved[key]
                self._driver.memory.changed()

    async def save_changes(self, sections: Sequence[Section]) -> None:
        """Put the changes into full effect, and save the sections that have any."""
        for section in self._changed(sections):
            # A restart of the module may have undone the change.
            await self._driver.refresh(section.name)
        changed = self._changed(sections)
        await self._recalculate(changed)
        # Save the pin section last, since firmware before 1.60 cannot save it alone,
        # and the angle section first, since that saves the comparator's too.
        order = {ANGLE_SAVE_CODE: -1, PIN_SAVE_CODE: 1}
        for section in sorted(changed, key=lambda each: order.get(each.save_code, 0)):
            if self._changed([section]):
                codes = await self._save(section.save_code)
                self._mark_saved(each for each in changed if each.save_code in codes)

    async def save_section(self, code: int) -> None:
        """Save the section with this code, and wait for the outcome."""
        if not await self._save_if_known(code):
            raise DeviceError("save_not_confirmed")

    def _changed(self, sections: Sequence[Section]) -> list[Section]:
        return [each for each in sections if self.unsaved.keys() & each.fields]

    def _mark_saved(self, sections: Iterable[Section]) -> None:
        for section in sections:
            for key in section.fields:
                self.unsaved.pop(key, None)
        self._driver.memory.changed()
        self._driver.updates.notify(STATE)

    async def _recalculate(self, changed: Sequence[Section]) -> None:
        """Have the module recalculate what it otherwise derives only at start-up."""
        is_late = self._driver.evidence.holds(Assumption.ACTS_AT_ONCE) is False
        keys = {
            key
            for section in changed
            for key, field in section.fields.items()
            if key in self.unsaved and (is_late or not field.live)
        }
        channels = [
            number
            for number in reg.CHANNELS
            if any(key.startswith(f"channel_{number}_") for key in keys)
        ]
        write = self._driver.unit.write_register
        for number in channels:
            await write(reg.MAINTAIN, reg.RECALCULATE + number)
        if {1, 2} & {*channels} or {"speed_period", "overspeed_period"} & keys:
            await write(reg.MAINTAIN, reg.RECALCULATE)

    async def _save(self, code: int) -> set[int]:
        """Save a section, and return the codes of all the sections that this saved."""
        if code != ANGLE_SAVE_CODE:
            await self.save_section(code)
            return {code}
        # Table 49 prints the comparator's code for the angle too, probably by mistake.
        try:
            has_own_code = await self._save_if_known(code)
        except ModbusExceptionError as err:
            if isinstance(err, UNANSWERED) or not self._is_blocked:
                raise
            has_own_code = False
        has_printed_code = await self._save_if_known(COMPARATOR_SAVE_CODE)
        if not (has_own_code or has_printed_code):
            raise DeviceError("save_not_confirmed")
        self._driver.evidence.note(Assumption.ANGLE_SAVED_BY_99, has_own_code)
        return {code, COMPARATOR_SAVE_CODE} if has_printed_code else {code}

    @property
    def _is_blocked(self) -> bool:
        return bool(self._readings.module_flag(ModuleStatus.BLOCKED_BY_USER))

    async def _save_if_known(self, code: int) -> bool:
        """Save a section, or return False if the module has none with this code."""
        readings = self._readings
        if readings.module_flag(ModuleStatus.MEMORY_LOCKED):
            raise NotAllowedError("memory_locked")
        job = jobs.Job((reg.SAVE, code), ModuleStatus.SAVING, _OUTCOMES, SAVE_TIME)
        has_ended = await jobs.run(job, self._driver, readings)
        if has_ended and readings.module_flag(ModuleStatus.NO_SUCH_SECTION):
            return False
        if not has_ended or readings.module_flag(ModuleStatus.SAVE_FAILED):
            raise DeviceError("save_not_confirmed")
        return True
