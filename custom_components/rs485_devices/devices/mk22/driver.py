"""Identifies and polls an MK22, changes its settings, and carries out its commands."""

import asyncio
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
import math
from typing import ClassVar, NamedTuple, override

from modbus_connection import ModbusExceptionError, ModbusProtocolError

from ...bus import Priority
from ...bus.transport_errors import UNANSWERED
from ...driver.base import LAYOUT, Driver, Identity, Poll
from ...driver.device_errors import (
    NotAllowedError,
    OutcomeUnknownError,
    WrongModelError,
)
from ...driver.settings import Setting, Value
from . import logic, registers as reg, setpoints
from .assumptions import Assumption, shown_by
from .fields import Field, Section
from .layout import Block, Firmware, Layout, detect, is_mk22, read_identifier
from .readings import (
    ANGLE,
    BOW_LIMITS,
    CHANNEL_OF_POLL,
    EXTRA_STATUS,
    HARMONICS,
    OUTPUT_NAMES,
    STATE,
    Readings,
)
from .registers import Area, ChannelStatus, Function, ModuleStatus
from .saving import Saver
from .sections import OWN_HYSTERESIS, OWN_HYSTERESIS_MAYBE, sections_of
from .waveform import Waveform, capture

NAMES_INTERVAL = 600.0
# Channel 1's registers from its shared hysteresis to the end of its four separate ones.
HYSTERESES = Area(0x0A38, 0x28)


_WORDS_OF_A_FLOAT = 2


@lru_cache(maxsize=8)
def _shared_sections(firmware: Firmware, own_hysteresis: bool) -> tuple[Section, ...]:
    return tuple(sections_of(firmware, own_hysteresis))


class _Access(NamedTuple):
    """The getter and setter of one setting field.

    A module has some 300 fields, and partials would take three times the memory.
    """

    module: Mk22
    section: Section
    key: str

    def get(self) -> Value | None:
        return self.module.field_value(self.section, self.section.fields[self.key])

    async def put(self, value: Value) -> None:
        await self.module.write_field(self.section, self.key, value)


class Mk22(Driver):
    """Reads a turbine monitor's four channels, and changes and saves its settings.

    The module protects a machine, and only block_outputs() suspends that protection.
    """

    manufacturer = "Vibrobit"
    model_name = "MK22"
    assumptions = Assumption
    control_by_default = False
    refusals: ClassVar[Mapping[int, str]] = {reg.NEGATIVE_ACKNOWLEDGE: "mk22_forbids"}

    @override
    def declare(self) -> None:
        """Declare only the state poll, since the rest depends on the firmware."""
        self.readings = Readings()
        self.lacking: set[str] = set()
        """The polls whose registers the module turned out not to have."""
        self.layout = Layout(self.unit)
        self.sections: tuple[Section, ...] = ()
        self._identifier: int | None = None
        self._entity_layout: object = None
        self._names_read_at = -math.inf
        self.polls[STATE] = Poll(Priority.STATE, self.read_state, always=True)
        self.fields: dict[str, Field] = {}
        self.saver = Saver(self, self.readings)
        self.changed_setpoints = setpoints.ChangedSetpoints(
            self.readings, self.value_of
        )
        self._may_have_blocked = False
        self._capturing = asyncio.Lock()

    @override
    async def identify(self) -> None:
        """Detect the layout, and declare what this firmware has."""
        layout, firmware = await detect(self.unit)
        # Keep the last identifier, so that a lost reply cannot let a related model
        # pass.
        if (identifier := await read_identifier(self.unit)) is not None:
            self._identifier = identifier
        if not is_mk22(self._identifier, firmware):
            raise WrongModelError
        number = await self._read_if_offered(layout, reg.SERIAL_NUMBER)
        own_hysteresis = await self._has_own_hysteresis(layout, firmware)
        version = "{}.{:02}".format(*firmware)
        identity = Identity(None, version, str(number.word(0)) if number else None)
        if (identity, layout) != (self.identity, self.layout):
            self.readings.blocks.clear()
        self.identity, self.layout = identity, layout
        self._note_layout()
        self.lacking.clear()
        self._names_read_at = -math.inf
        self.polls = {STATE: self.polls[STATE]}
        self.sections = _shared_sections(firmware, own_hysteresis)
        for section in self.sections:
            read = partial(self.read, section.name, Area(section.address, section.size))
            # A channel's main section decides which entities exist, so always poll it.
            is_main = section.name in CHANNEL_OF_POLL
            self.polls[section.name] = Poll(Priority.SETTING, read, always=is_main)
        self._declare_extras(has_board_type=firmware >= (1, 68))
        self._declare_settings()

    async def read_state(self) -> None:
        """Read the results and flags of all channels."""
        readings = self.readings
        block = await self.layout.read(*reg.STATE)
        # A channel is either marked as off or has a sensor current.
        if not any(block.words):
            raise ModbusProtocolError("the state reads as zeros")
        readings.blocks[STATE] = block
        if BOW_LIMITS not in readings.blocks and self._are_bow_limits_due():
            self.wake(BOW_LIMITS)
        self._may_have_blocked = False
        changed = self.changed_setpoints
        if changed.former and (acts := changed.check(self.clock())) is not None:
            # A change that acts only after a save leaves the assumption refuted.
            was_late = self.evidence.holds(Assumption.ACTS_AT_ONCE) is False
            self.evidence.note(Assumption.ACTS_AT_ONCE, acts and not was_late)

    async def read(self, name: str, area: Area) -> None:
        """Read the register block of any poll other than the state."""
        readings = self.readings
        before = readings.blocks.get(name)
        readings.blocks[name] = await self.layout.read(*area)
        if name == OUTPUT_NAMES:
            self._names_read_at = self.clock()
        for assumption, holds in shown_by(name, readings):
            self.evidence.note(assumption, holds)
        if self.polls[name].always and readings.blocks[name] != before:
            self._report_layout_change()
        self.saver.forget_undone_changes(name)
        if name in CHANNEL_OF_POLL:
            self.changed_setpoints.forget_undone(CHANNEL_OF_POLL[name])

    async def _read_if_offered(self, layout: Layout, area: Area) -> Block | None:
        block = None

        async def read() -> None:
            nonlocal block
            block = await layout.read(*area)

        await self.offers(read)
        return block

    async def _has_own_hysteresis(self, layout: Layout, firmware: Firmware) -> bool:
        """Return whether each setpoint has its own hysteresis.

        For firmware on which the manual is unclear, read the registers to find out.
        """
        if not OWN_HYSTERESIS_MAYBE <= firmware < OWN_HYSTERESIS:
            return firmware >= OWN_HYSTERESIS
        block = await self._read_if_offered(layout, HYSTERESES)
        has_own = block is not None and not block.long(0)
        self.evidence.note(Assumption.ONE_HYSTERESIS_BEFORE_1_65, not has_own)
        return has_own

    def _note_layout(self) -> None:
        layout, note = self.layout, self.evidence.note
        note(Assumption.DOTTED_VERSION, True)
        note(Assumption.BYTE_ADDRESSES, not layout.halved)
        note(Assumption.HIGH_WORD_FIRST, not layout.low_word_first)
        note(Assumption.TEXT_IN_ORDER, not layout.swapped_text)

    def _declare_settings(self) -> None:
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

    def _declare_extras(self, *, has_board_type: bool) -> None:
        readings = self.readings
        status = Area(reg.EXTRA_STATUS, reg.BOARD_TYPE + 2 if has_board_type else 2)
        self._optional(EXTRA_STATUS, Priority.SETTING, status, lambda: True)
        self._optional(
            OUTPUT_NAMES, Priority.SETTING, reg.OUTPUT_NAMES, self._names_due
        )
        self._optional(
            BOW_LIMITS, Priority.SETTING, reg.BOW_LIMITS, readings.bow_needs_limits
        )
        measures_bow = partial(readings.measures, 3, Function.BOW)
        self._optional(HARMONICS, Priority.READING, reg.HARMONICS, measures_bow)
        measures_angle = partial(readings.measures, 4, Function.ANGLE)
        self._optional(ANGLE, Priority.READING, reg.ANGLE, measures_angle)
        for number, area in reg.COMPARATORS.items():
            is_fitted = partial(readings.has_comparator, number)
            self._optional(f"comparator_{number}", Priority.READING, area, is_fitted)

    def _optional(
        self, name: str, priority: Priority, area: Area, when: Callable[[], bool]
    ) -> None:
        """Declare a poll of registers that some firmware lacks."""
        read = partial(self.read, name, area)

        async def read_if_offered() -> None:
            if name in self.readings.blocks:
                await read()
            elif not await self.offers(read):
                self.lacking.add(name)
                self.updates.notify(LAYOUT)

        self.polls[name] = Poll(
            priority,
            read_if_offered,
            always=priority is Priority.SETTING,
            when=lambda: name not in self.lacking and when(),
        )

    def _are_bow_limits_due(self) -> bool:
        return self.readings.bow_needs_limits() and BOW_LIMITS not in self.lacking

    def _names_due(self) -> bool:
        return self.clock() - self._names_read_at >= NAMES_INTERVAL

    def _report_layout_change(self) -> None:
        readings = self.readings
        entity_layout = (
            [readings.channel(number) for number in reg.CHANNELS],
            [readings.has_comparator(number) for number in reg.COMPARATORS],
            readings.output_names(),
            EXTRA_STATUS in readings.blocks,
        )
        if entity_layout != self._entity_layout:
            self._entity_layout = entity_layout
            self.updates.notify(LAYOUT)

    @property
    def unsaved(self) -> dict[str, Value | None]:
        """The settings written by this driver but not saved, with their old values."""
        return self.saver.unsaved

    def value_of(self, key: str) -> Value | None:
        """Return a setting as last read, if this firmware has it."""
        setting = self.settings.get(key)
        return setting.get() if setting else None

    def is_protection_suspended(self) -> bool | None:
        """Return whether the logic outputs are blocked by a user, or may be.

        It is False only if a read shows the outputs working, so None while the module
        starts.
        """
        if self._may_have_blocked:
            return True
        if (is_blocked := self.readings.module_flag(ModuleStatus.BLOCKED)) is not True:
            return is_blocked
        return self._is_blocked or None

    async def block_outputs(self, blocked: bool) -> None:
        """Block or release the outputs; a block suspends the machine's protection."""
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
        """Capture channel 3's signal, and download it between other requests."""
        async with self._capturing:
            self.require_online()
            return await capture(self, self.readings, self.layout)

    @override
    async def store_setting(self, key: str, value: Value) -> bool:
        """Write a setting, unless that would switch a trip output immediately."""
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
        # Reading the logic takes many requests, and most changes affect no flag.
        if flags(before) != flags(after):
            polls = (
                it.poll
                for name, it in self.settings.items()
                if logic.is_logic_setting(name)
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
        """Write a setting with a one-write permission, without blocking outputs."""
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
            # Without an earlier successful write, the interface may simply be
            # read-only.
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
