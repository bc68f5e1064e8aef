"""Decodes measurements and flags from the register blocks last read from an MK22."""

from . import registers as reg
from .layout import Block
from .registers import (
    Channel,
    ChannelStatus,
    Comparator,
    ComparatorState,
    Function,
    ModuleStatus,
    Result,
)

STATE, EXTRA_STATUS, OUTPUT_NAMES = "state", "extra_status", "output_names"
HARMONICS, ANGLE = "harmonics", "angle"
BOW_LIMITS, BOW_SETTINGS = "bow_limits", "channel_3_bow"
CHANNEL_OF_POLL = {f"channel_{number}": number for number in reg.CHANNELS}

# Plain ints, since IntFlag operations are slow and each state reply needs many.
_SENSOR_FAULT = int(ChannelStatus.SENSOR_FAULT)
_FORMULA_ERROR = int(ChannelStatus.NO_PULSES)
_OFF, _NOT_COMPARED = int(ChannelStatus.OFF), int(ChannelStatus.NOT_COMPARED)
_ANY_SETPOINT = int(ChannelStatus.ANY_SETPOINT)
_BOW_RESULTS = (Result.VALUE, Result.MINIMUM, Result.MAXIMUM)


class Readings:
    """Holds the last register block of each MK22 poll, and decodes values from them.

    A value is None while it is unread, or while the module marks it as invalid.
    """

    def __init__(self) -> None:
        """Create empty readings; the driver fills `blocks`, by poll name."""
        self.blocks: dict[str, Block] = {}
        self._channels: dict[int, tuple[Block, Channel | None]] = {}

    def channel(self, number: int) -> Channel | None:
        """Return a channel's main settings, or None if it is disabled or unread."""
        if (block := self.blocks.get(f"channel_{number}")) is None:
            return None
        # Cached, since nearly every value needs the channel at each state poll.
        decoded = self._channels.get(number)
        if decoded is None or decoded[0] is not block:
            decoded = self._channels[number] = block, Channel.decode(number, block)
        return decoded[1]

    def measures(self, number: int, function: Function) -> bool:
        """Return whether a channel is enabled for this function."""
        channel = self.channel(number)
        return channel is not None and channel.function is function

    def has_comparator(self, number: int) -> bool:
        """Return whether a channel takes its pulses from the comparator board."""
        block = self.blocks.get(EXTRA_STATUS)
        board = block.words[reg.BOARD_TYPE // 2 :] if block else []
        return board == [reg.COMPARATOR_BOARD] and self.measures(number, Function.SPEED)

    def output_names(self) -> tuple[str, ...]:
        """Return the names of the logic outputs, or none while they are unread."""
        block, size = self.blocks.get(OUTPUT_NAMES), reg.OUTPUT_NAME_SIZE
        if block is None:
            return ()
        return tuple(block.text(size * (number - 1), size) for number in reg.OUTPUTS)

    def module_flag(self, mask: int) -> bool | None:
        """Return whether any of these flags of the module is set."""
        return self._flag(STATE, reg.MODULE_STATUS, mask)

    def module_flags(self, mask: int) -> int:
        """Return those of these flags of the module that are known to be set."""
        return (self._word(STATE, reg.MODULE_STATUS) or 0) & int(mask)

    def extra_flag(self, mask: int) -> bool | None:
        """Return a flag of the additional status (table 17)."""
        return self._flag(EXTRA_STATUS, 0, mask)

    def output(self, mask: int) -> bool | None:
        """Return whether a logic output or lamp is active."""
        return self._flag(STATE, reg.OUTPUT_STATUS, mask)

    def channel_flag(self, number: int, mask: int) -> bool | None:
        """Return whether any of these flags of a channel is set."""
        return self._flag(STATE, _offset(number, Result.STATUS), mask)

    def channel_fault(self, number: int) -> bool | None:
        """Return whether a channel's sensor or formula is at fault."""
        mask = _SENSOR_FAULT
        if self.measures(number, Function.FORMULA):
            mask |= _FORMULA_ERROR
        return self.channel_flag(number, mask)

    def fault(self) -> bool | None:
        """Return whether the module or a channel in use is at fault."""
        if (fault := self.module_flag(ModuleStatus.FAULT)) is not False:
            return fault
        return bool(self.extra_flag(reg.LOGIC_FORMULA_ERROR)) or any(
            self.channel_fault(number)
            for number in reg.CHANNELS
            if not self.channel_flag(number, ChannelStatus.OFF)
        )

    def setpoint_alarm(self, number: int, setpoint: int) -> bool | None:
        """Return whether a setpoint is exceeded; None if it is not being compared."""
        if self.channel_flag(number, _OFF | _NOT_COMPARED):
            return None
        return self.channel_flag(number, ChannelStatus.SETPOINT_1 << (setpoint - 1))

    def any_setpoint_passed(self) -> bool | None:
        """Return whether any setpoint is exceeded; False only if all are compared."""
        is_watched, has_gap = False, False
        for poll, number in CHANNEL_OF_POLL.items():
            status = self._word(STATE, _offset(number, Result.STATUS))
            if status is None:
                has_gap = True
            elif status & _ANY_SETPOINT and not status & (_OFF | _NOT_COMPARED):
                return True
            elif not status & _OFF and self._may_have_setpoints(poll):
                is_watched = True
                has_gap = has_gap or bool(status & _NOT_COMPARED)
        is_damaged = self.module_flag(ModuleStatus.SETTINGS_DAMAGED) is not False
        return False if is_watched and not (has_gap or is_damaged) else None

    def bow_needs_limits(self) -> bool:
        """Return whether the bow's speed limits must be read: it is 0 with pulses."""
        return self._bow_is_zero() and bool(self.result(3, Result.EXTRA_2))

    def result(self, number: int, result: Result) -> float | None:
        """Return a channel's result if valid; the current is valid even in a fault."""
        if result is not Result.CURRENT and not self._is_measuring(number):
            return None
        if number == 3 and result in _BOW_RESULTS and self._bow_is_missing():
            return None
        return self._real(STATE, _offset(number, result))

    def compared_value(self, number: int) -> float | None:
        """Return what the setpoints are compared with, even a bow without pulses."""
        if not self._is_measuring(number):
            return None
        return self._real(STATE, _offset(number, Result.VALUE))

    def harmonic(self, halves: int) -> float | None:
        """Return the bow's excursion at `halves` / 2 times the rotor's speed."""
        if not self._is_measuring(3) or not self.result(3, Result.EXTRA_2):
            return None
        if self._bow_is_missing():
            return None
        return self._real(HARMONICS, 8 * (halves - 1))

    def harmonic_phase(self, halves: int) -> float | None:
        """Return a harmonic's phase, or None while the harmonic is absent."""
        if not self.harmonic(halves):
            return None
        return self._real(HARMONICS, 8 * (halves - 1) + 4)

    def angle_result(self, offset: int) -> float | None:
        """Return a result of the angle function (table 48), if it is valid."""
        if self._is_measuring(4) and self._flag(ANGLE, 0, reg.ANGLE_VALID):
            return self._real(ANGLE, offset)
        return None

    def comparator_state(self, number: int) -> str | None:
        """Return a comparator's state, by the most significant of its set flags."""
        if (flags := self._comparator_flags(number)) is None:
            return None
        states = (s.value for s in ComparatorState if flags & Comparator[s.name])
        return next(states, "off")

    def comparator_result(self, number: int, offset: int, needs: int) -> float | None:
        """Return a comparator result (table 47), if the status flag `needs` is set."""
        flags = self._comparator_flags(number) or 0
        if flags & Comparator.SETTINGS_ERROR or not flags & needs:
            return None
        if not self._is_measuring(number):
            return None
        return self._real(f"comparator_{number}", offset)

    def _comparator_flags(self, number: int) -> int | None:
        block = self.blocks.get(f"comparator_{number}")
        return block.long(0) if block else None

    def _may_have_setpoints(self, poll: str) -> bool:
        block = self.blocks.get(poll)
        return block is None or any(block.words[reg.SETPOINT_MODES])

    def _is_measuring(self, number: int) -> bool:
        status = self._word(STATE, _offset(number, Result.STATUS))
        if status is None or status & _OFF:
            return False
        if status & _FORMULA_ERROR and self.measures(number, Function.FORMULA):
            return False
        if self.module_flag(ModuleStatus.SETTINGS_DAMAGED):
            return False
        if not status & _NOT_COMPARED:
            return True
        # A channel that stops for a sensor fault reports 0; it can be set to go on.
        return bool(
            status & _SENSOR_FAULT and self._real(STATE, _offset(number, Result.VALUE))
        )

    def _bow_is_zero(self) -> bool:
        block = self.blocks.get(STATE)
        if block is None or block.long(_offset(3, Result.VALUE)):
            return False
        return self.measures(3, Function.BOW)

    def _bow_is_missing(self) -> bool:
        """Return whether the bow is 0 only because no pulses come at a usable speed."""
        if not self._bow_is_zero():
            return False
        if (limits := self.blocks.get(BOW_LIMITS)) is None:
            return True
        lowest, highest = reg.SLOWEST_BOW_RPM, float(reg.FASTEST_BOW_RPM)
        if limits.word(reg.BOW_CHECKS_SPEED):
            lowest = max(lowest, limits.real(reg.BOW_LOWEST_SPEED) or 0)
            highest = min(highest, limits.real(reg.BOW_HIGHEST_SPEED) or 0)
        speed = self._real(STATE, _offset(3, Result.EXTRA_2)) or 0
        return not lowest <= speed <= highest

    def _word(self, name: str, offset: int) -> int | None:
        block = self.blocks.get(name)
        if block is None or (word := block.word(offset)) == reg.ALL_ONES:
            return None
        return word

    def _flag(self, name: str, offset: int, mask: int) -> bool | None:
        word = self._word(name, offset)
        return None if word is None else bool(word & int(mask))

    def _real(self, name: str, offset: int) -> float | None:
        block = self.blocks.get(name)
        return block.real(offset) if block else None


def _offset(number: int, result: Result) -> int:
    return reg.CHANNEL_SIZE * (number - 1) + result
