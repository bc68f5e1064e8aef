"""Changes an MK22's settings and carries out its commands."""

import asyncio
from collections.abc import Mapping
from functools import partial
from typing import ClassVar, NamedTuple, override

from modbus_connection import ModbusExceptionError

from ...bus.transport_errors import UNANSWERED
from ...driver.device_errors import NotAllowedError, OutcomeUnknownError
from ...driver.settings import Setting, Value
from . import logic, registers as reg, setpoints
from .assumptions import Assumption
from .fields import Field, Section
from .reader import Mk22Reader
from .readings import CHANNEL_OF_POLL, STATE
from .registers import Area, ChannelStatus, ModuleStatus
from .saving import Saver
from .waveform import Waveform, capture

_WORDS_OF_A_FLOAT = 2


class _Access(NamedTuple):
    """Reads and writes one of some 300 fields; partials take thrice the memory."""

    module: Mk22
    section: Section
    key: str

    def get(self) -> Value | None:
        return self.module.field_value(self.section, self.section.fields[self.key])

    async def put(self, value: Value) -> None:
        await self.module.write_field(self.section, self.key, value)


class Mk22(Mk22Reader):
    """Reads a turbine monitor's four channels, and changes and saves its settings.

    The module protects a machine, and only block_outputs() suspends that protection.
    """

    control_by_default = False
    refusals: ClassVar[Mapping[int, str]] = {reg.NEGATIVE_ACKNOWLEDGE: "mk22_forbids"}

    @override
    def declare(self) -> None:
        """Start with no settings, since they depend on the firmware."""
        super().declare()
        self.fields: dict[str, Field] = {}
        self.saver = Saver(self, self.readings)
        self.changed_setpoints = setpoints.ChangedSetpoints(
            self.readings, self.value_of
        )
        self._may_have_blocked = False
        self._capturing = asyncio.Lock()

    @override
    async def identify(self) -> None:
        """Declare this firmware's settings too."""
        await super().identify()
        self.settings, self.fields = {}, {}
        for section in self.sections:
            self.fields |= section.fields
            for key, field in section.fields.items():
                access = _Access(self, section, key)
                self.settings[key] = Setting(
                    rule=field.rule,
                    poll=section.name,
                    get=access.get,
                    put=access.put,
                )

    @override
    async def read_state(self) -> None:
        """See too whether the module goes by the setpoints that were changed."""
        await super().read_state()
        self._may_have_blocked = False
        changed = self.changed_setpoints
        if changed.former and (acts := changed.check(self.clock())) is not None:
            # A change that acts only after a save does not undo the refutation.
            was_late = self.evidence.holds(Assumption.ACTS_AT_ONCE) is False
            self.evidence.note(Assumption.ACTS_AT_ONCE, acts and not was_late)

    @override
    async def read(self, name: str, area: Area) -> None:
        """See too whether a change has been undone."""
        await super().read(name, area)
        self.saver.forget_undone_changes(name)
        if name in CHANNEL_OF_POLL:
            self.changed_setpoints.forget_undone(CHANNEL_OF_POLL[name])

    @property
    def unsaved(self) -> dict[str, Value | None]:
        """The settings changed from here and not saved, with their former values."""
        return self.saver.unsaved

    def value_of(self, key: str) -> Value | None:
        """Return a setting as last read, if this firmware has it."""
        setting = self.settings.get(key)
        return setting.get() if setting else None

    def is_protection_suspended(self) -> bool | None:
        """Return whether somebody has blocked the outputs, or may have.

        It is False only if a read shows them working, so not while the module starts.
        """
        if self._may_have_blocked:
            return True
        if (is_blocked := self.readings.module_flag(ModuleStatus.BLOCKED)) is not True:
            return is_blocked
        return self._is_blocked or None

    async def block_outputs(self, blocked: bool) -> None:
        """Suspend the machine's protection, or restore it."""
        command = reg.BLOCK_OUTPUTS if blocked else reg.RELEASE_OUTPUTS
        try:
            await (self.commands.start if blocked else self.commands.stop)(
                "block",
                partial(self.unit.write_register, *command),
                poll=STATE,
                done=lambda: self._is_blocked is blocked,
            )
        except OutcomeUnknownError:
            if blocked:
                self._may_have_blocked = True
                self.updates.notify(STATE)
            raise

    async def require_block(self) -> None:
        """Refuse unless the user has blocked the logic outputs."""
        self.require_online()
        await self.refresh(STATE)
        if not self._is_blocked:
            raise NotAllowedError("needs_blocked_outputs")

    async def reset_extremes(self, channel: int) -> None:
        """Restart a channel's minimum and maximum."""
        await self.require_block()
        await self.unit.write_register(reg.MAINTAIN, reg.RESET_EXTREMES + channel)
        await self.refresh(STATE)

    async def save(self) -> None:
        """Put changes into full effect and save their sections, with no reboot."""
        async with self.settings_lock:
            await self.require_block()
            await self.saver.save_changes(self.sections)
            self.changed_setpoints.start_afresh()

    async def capture_waveform(self) -> Waveform:
        """Have channel 3 record its signal, and fetch that between other requests."""
        async with self._capturing:
            self.require_online()
            return await capture(self, self.readings, self.layout)

    @override
    async def store_setting(self, key: str, value: Value) -> bool:
        """Write a setting, unless that would switch a trip output on the spot."""
        if setpoints.is_compared_by(key):
            await self._require_no_switch(key, value)
        return await super().store_setting(key, value)

    async def _require_no_switch(self, key: str, value: Value) -> None:
        self.require_online()
        self.unit.require_writable()
        readings, before = self.readings, self.value_of
        await self.refresh(self.settings[key].poll)
        await self.refresh(STATE)
        if self._is_blocked:
            return
        for number in (1, 2):
            if readings.channel_flag(number, ChannelStatus.ROTOR_STOPPED):
                await self.refresh(f"channel_{number}_speed")
        after = setpoints.changed(before, {key: value})
        flags = partial(setpoints.expected_flags, readings)
        # The logic takes many reads, and most changes leave every flag as it is.
        if flags(before) != flags(after):
            polls = (
                it.poll for name, it in self.settings.items() if logic.is_part(name)
            )
            for poll in dict.fromkeys(polls):
                await self.refresh(poll)
            setpoints.require_no_switch(
                key, setpoints.switched(readings, before, after)
            )

    @property
    def _is_blocked(self) -> bool | None:
        return self.readings.module_flag(ModuleStatus.BLOCKED_BY_USER)

    def field_value(self, section: Section, field: Field) -> Value | None:
        """Return a field of a section as last read."""
        block = self.readings.blocks.get(section.name)
        return field.decode(block) if block else None

    async def write_field(self, section: Section, key: str, value: Value) -> None:
        """Write a setting on a single permission, so that protection carries on."""
        field = section.fields[key]
        former = self.field_value(section, field)
        words = field.encode(value, self.layout)
        tests_permission = len(words) > _WORDS_OF_A_FLOAT and not self._is_blocked
        await self._ask_permission()
        try:
            await self.layout.write(section.address + field.offset, words)
        except UNANSWERED:
            self._note_change(key, former)
            raise
        except ModbusExceptionError:
            # Without an earlier write, the interface may simply permit none.
            if tests_permission and self.unsaved:
                self.evidence.note(Assumption.LONG_SINGLE_WRITE, False)
            raise
        self._note_change(key, former)
        if tests_permission:
            self.evidence.note(Assumption.LONG_SINGLE_WRITE, True)

    async def _ask_permission(self) -> None:
        try:
            await self.unit.write_register(*reg.ALLOW_ONE_WRITE)
        except ModbusExceptionError as err:
            # With its outputs blocked the module takes writes without permission.
            if err.exception_code != reg.NEGATIVE_ACKNOWLEDGE or not self._is_blocked:
                raise

    def _note_change(self, key: str, former: Value | None) -> None:
        self.saver.note_change(key, former)
        self.changed_setpoints.note_change(key, former)
