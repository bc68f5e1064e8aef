"""The MCD 3000's parameters, by number."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial
import logging

from ...bus import Priority
from ...bus.transport_errors import UNANSWERED
from ...driver.base import Driver, Poll
from ...driver.device_errors import DeviceError, NotAllowedError
from ...driver.settings import Setting, Span
from .assumptions import Assumption, shows_whole_amperes
from .registers import LARGEST_WORD, PROTOCOL_VERSION

_LOGGER = logging.getLogger(__name__)

FULL_LOAD = 1
NUMBERS = range(1, 61)
NAMED = {
    FULL_LOAD: "motor_full_load_current",
    3: "initial_current",
    7: "phase_imbalance_sensitivity",
    8: "undercurrent_limit",
    9: "instantaneous_overload",
    11: "phase_rotation_protection",
    17: "soft_stop_profile",
}
# Local/remote mode, baud rate and address: the Remote Operator depends on them.
LINK = frozenset({20, 22, 23})
SERIAL_TIMEOUT = 24
PASSWORDS = frozenset({46, 47})
PASSWORD_REGISTERS = frozenset(PROTOCOL_VERSION + number for number in PASSWORDS)
UNNAMED = {
    number: f"parameter_{number}"
    for number in NUMBERS
    if number not in {*NAMED, *LINK, SERIAL_TIMEOUT, *PASSWORDS}
}
# Only parameters with an entity are polled; the others are read for a backup.
KEYS = NAMED | UNNAMED
# No ranges are documented, so the starter validates. 0xFFFF means no value.
ANY_VALUE = Span(0, LARGEST_WORD - 1)
UNITS = {FULL_LOAD: "A", 3: "%"}


class Parameters:
    """The polls and settings for an MCD 3000's parameters.

    Each has its own request, so that one which the starter refuses spoils no other.
    """

    def __init__(
        self, driver: Driver, require_programmable: Callable[[], Awaitable[None]]
    ) -> None:
        """Create a poll and a setting for each parameter.

        `require_programmable` is awaited before each write, and raises to prevent it.
        """
        self._driver = driver
        self._require_programmable = require_programmable
        self._words: dict[int, int] = {}
        self.polls = {
            name: Poll(Priority.SETTING, partial(self._read, number))
            for number, name in KEYS.items()
        }
        self.settings = {
            name: Setting(
                rule=replace(ANY_VALUE, unit=UNITS.get(number)),
                poll=name,
                get=partial(self._value, number),
                put=partial(self._write, number),
            )
            for number, name in KEYS.items()
        }

    async def fetch(self, number: int) -> int:
        """Read a parameter now, and update its entity if it has one."""
        if number in PASSWORDS:
            raise NotAllowedError("mcd_password_parameter", parameter=number)
        word = await self._read(number)
        if number in NAMED:
            self._driver.mark_read(NAMED[number])
        return word

    async def store(self, number: int, value: int) -> bool:
        """Write a parameter unless it has the value, and return whether it changed."""
        if number in LINK:
            raise NotAllowedError("mcd_link_parameter", parameter=number)
        async with self._driver.settings_lock:
            if await self.fetch(number) == value:
                return False
            try:
                await self._write(number, value)
            except UNANSWERED:
                if await self.fetch(number) != value:
                    raise
                return True
            if (stored := await self.fetch(number)) != value:
                raise DeviceError(
                    "mcd_parameter_not_stored",
                    parameter=number,
                    value=value,
                    stored=stored,
                )
            return True

    def compare_full_load(self, running_current: int) -> None:
        """Warn once if the motor draws about a tenth of what parameter 1 says."""
        evidence, full_load = self._driver.evidence, self._value(FULL_LOAD) or 0
        holds = shows_whole_amperes(running_current, full_load)
        # Once whole amperes are confirmed, a low current only means an unloaded motor.
        if holds is None or evidence.holds(Assumption.WHOLE_AMPERES) in (True, holds):
            return
        evidence.note(Assumption.WHOLE_AMPERES, holds)
        if not holds:
            _LOGGER.warning(
                "The motor of MCD unit %d runs at %d A, but its full load current "
                "reads %d. That may be in tenths of an ampere: check on the keypad",
                self._driver.unit.unit_id,
                running_current,
                full_load,
            )

    def _value(self, number: int) -> int | None:
        word = self._words.get(number)
        return None if word == LARGEST_WORD else word

    async def _read(self, number: int) -> int:
        (word,) = await self._driver.unit.read_holding_registers(_address(number), 1)
        self._words[number] = word
        return word

    async def _write(self, number: int, value: int) -> None:
        self._driver.unit.require_writable()
        await self._require_programmable()
        await self._driver.unit.write_register(_address(number), value)


def _address(number: int) -> int:
    return PROTOCOL_VERSION + number
