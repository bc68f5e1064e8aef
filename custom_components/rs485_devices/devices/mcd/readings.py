"""A starter's current and thermal load, which an MCD 201 lacks."""

import math

from modbus_connection import ModbusExceptionError

from ...driver.base import Driver
from .assumptions import Assumption
from .registers import CURRENT, IDLE, LARGEST_READING, ON, THERMAL_LOAD, Status

IDLE_CURRENT_INTERVAL = 5.0
# The exception codes with which an MCD 201 might refuse a register that it lacks.
_NO_SUCH_READING = frozenset({0x02, 0x03, 0x07, 0x09})
# A key in the stored data, since only a running motor can reveal this again.
_ONLY_ZEROS = "only_zeros"


class Readings:
    """Reads an MCD's current and thermal load, and detects whether it measures them."""

    def __init__(self, driver: Driver) -> None:
        """Create empty readings, assumed to exist until the starter refuses them."""
        self._driver = driver
        self.are_offered = True
        self.are_measured = False
        self._words: dict[int, int] = {}
        self._current_read_at = -math.inf

    def forget(self) -> None:
        """Clear the readings, since the starter may have been replaced."""
        self._words.clear()
        self.are_measured = False

    @property
    def are_only_zeros(self) -> bool:
        """Whether this seems to be an MCD 201 that answers with zeros."""
        return _ONLY_ZEROS in self._driver.memory.data and not self.are_measured

    def get(self, address: int) -> int | None:
        """Return a register as last read, if it holds a measurement."""
        word = self._words.get(address)
        if word is None or word > LARGEST_READING or self.are_only_zeros:
            return None
        return word

    def note_status(self, status: Status) -> None:
        """Set `are_measured` if the status has a bit that an MCD 201 never sets."""
        if status.forward_rotation is not None or status.above_full_load:
            self.are_measured = True

    async def find_mcd_200_model(self) -> str:
        """Return "MCD 201", "MCD 202" or, if undecided, "MCD 200", by the readings.

        The two models share a product type.
        """
        # Try twice, so that one stray refusal does not remove an MCD 202's sensors.
        self.are_offered = await self._try_both() or await self._try_both()
        if not self.are_offered:
            self._driver.evidence.note(Assumption.REFUSED_READINGS, True)
            return "MCD 201"
        return "MCD 202" if self.are_measured else "MCD 200"

    async def read(self, address: int) -> None:
        """Read one register."""
        (word,) = await self._driver.unit.read_holding_registers(address, 1)
        self._words[address] = word
        self.are_measured |= 0 < word <= LARGEST_READING

    async def read_current(self, status: Status) -> None:
        """Read the current; 0 A with the motor on means that it is not measured."""
        await self.read(CURRENT)
        self._current_read_at = self._driver.clock()
        driver = self._driver
        if self.are_measured:
            if driver.memory.data.pop(_ONLY_ZEROS, False):
                driver.memory.save_soon()
        elif status.state in ON and self._words[CURRENT] == 0:
            driver.evidence.note(Assumption.REFUSED_READINGS, False)
            if not self.are_only_zeros:
                driver.memory.data[_ONLY_ZEROS] = True
                driver.memory.save_soon()
                driver.unit.health.revision += 1  # The same zeros now mean unknown.

    def is_current_due(self, status: Status) -> bool:
        """Return whether to read the current; an idle motor's is read seldom."""
        return self.are_offered and (
            status.state not in IDLE
            or self._words.get(CURRENT) != 0
            or self._driver.clock() - self._current_read_at >= IDLE_CURRENT_INTERVAL
        )

    async def _try_both(self) -> bool:
        try:
            await self.read(CURRENT)
            await self.read(THERMAL_LOAD)
        except ModbusExceptionError as err:
            if err.exception_code not in _NO_SUCH_READING:
                raise
            return False
        return True
