"""The assumptions made where the MK22's manual is unclear, and checks of them."""

from collections.abc import Iterator
from enum import StrEnum, auto

from . import registers as reg
from .readings import ANGLE, BOW_SETTINGS, CHANNEL_OF_POLL, Readings
from .registers import ChannelStatus, Result


class Assumption(StrEnum):
    """An assumption about the MK22; the docs say what happens if it is wrong."""

    BYTE_ADDRESSES = auto()
    HIGH_WORD_FIRST = auto()
    TEXT_IN_ORDER = auto()
    WINDOWS_1251 = auto()
    DOTTED_VERSION = auto()
    ONE_HYSTERESIS_BEFORE_1_65 = auto()
    ANGLE_IS_CODE_3 = auto()
    ANGLE_SAVED_BY_99 = auto()
    BOW_LIMITS_ARE_FLOATS = auto()
    LONG_NOTES = auto()
    UNLISTED_SETTINGS = auto()
    COMPARES_DESPITE_FAULT = auto()
    ACTS_AT_ONCE = auto()
    LONG_SINGLE_WRITE = auto()
    PROMPT_FLAGS = auto()


# The sections that a module has only if an assumption holds.
OF_SECTION = {
    **{f"channel_{number}_notes": Assumption.LONG_NOTES for number in reg.CHANNELS},
    "channel_3_bow_unlisted": Assumption.UNLISTED_SETTINGS,
    "channel_4_angle_unlisted": Assumption.UNLISTED_SETTINGS,
}


def shown_by(poll: str, readings: Readings) -> Iterator[tuple[Assumption, bool]]:
    """Yield each assumption that the poll just read tests, and whether it holds."""
    if poll in OF_SECTION:
        yield OF_SECTION[poll], True
    elif poll == ANGLE and readings.blocks[ANGLE].word(0) & reg.ANGLE_ENABLED:
        yield Assumption.ANGLE_IS_CODE_3, True
    elif poll == BOW_SETTINGS:
        highest = readings.blocks[poll].real(reg.BOW_HIGHEST_SPEED) or 0
        yield Assumption.BOW_LIMITS_ARE_FLOATS, highest >= reg.SLOWEST_BOW_RPM
    elif channel := readings.channel(CHANNEL_OF_POLL.get(poll, 0)):
        number = channel.number
        if number == 4 and channel.function is None:
            yield Assumption.ANGLE_IS_CODE_3, False
        if readings.channel_fault(number) and readings.result(number, Result.VALUE):
            has_stopped = readings.channel_flag(number, ChannelStatus.NOT_COMPARED)
            yield Assumption.COMPARES_DESPITE_FAULT, not has_stopped
