"""One measuring channel of the simulated MK22."""

from collections.abc import Collection
from copy import deepcopy
import math

from .memory import SYSTEM, Memory

OFF, CURRENT_LOW, CURRENT_HIGH, FLAG_ERROR = 1, 2, 4, 8
STOPPED = 1 << 11
ABOVE, BELOW = 1, 2


class Channel:
    """A sensor, with the module's test of it and its four setpoints."""

    def __init__(
        self,
        memory: Memory,
        index: int,
        value: float,
        swing: float,
        contrary: Collection[str] = (),
    ) -> None:
        """Measure a value that wanders by the swing."""
        self.value = value
        self.current: float | None = None
        """Milliamperes that override the sensor's own, as a broken wire does."""
        self.extra_flags = 0
        self.lacks_pulses = False
        """Whether it needs synchronisation pulses and has none, and so reads 0."""
        self._contrary = contrary
        self._memory, self._index, self._swing = memory, index, swing
        self._main, self._calibration = 0x0A00 + 0x100 * index, 0x0600 + 0x100 * index
        self._speed = 0x1800 + 0x100 * index
        self.restart()
        self._recovery = 0.0  # It has been running for a while.

    @property
    def function(self) -> int:
        """The code of the additional function."""
        return self._memory.word(self._main + 2)

    @property
    def _is_stopped(self) -> bool:
        """Whether it measures a speed, and that is under the lowest (4.4.1)."""
        is_speed = self._index < 2 and self.function in (1, 3)
        return is_speed and self.reading < self._memory.real(self._speed + 0x0C)

    def restart(self) -> None:
        """Forget what was measured, and compare nothing for a while."""
        self.status, self.reading = 0, 0.0
        self._recovery = self._recovery_time
        self.recalculate()
        self._passed = [False] * 4
        self._pending = [0.0] * 4
        self.reset_extremes()

    def recalculate(self) -> None:
        """Take up the setpoints, if they do not act as soon as they are written."""
        self._setpoints = self._memory
        if "acts_at_once" in self._contrary:
            self._setpoints = deepcopy(self._memory)

    @property
    def _recovery_time(self) -> float:
        return (self._memory.word(SYSTEM + 2) + 1) / 10

    def reset_extremes(self) -> None:
        """Start the minimum and maximum afresh."""
        self._extremes: tuple[float, float] | None = None

    def advance(self, seconds: float, phase: float, *, own_hysteresis: bool) -> None:
        """Measure, test the sensor and compare, and store the results."""
        memory = self._memory
        value = self.value + self._swing * math.sin(phase * (1 + self._index / 7))
        current = self._current_of(value) if self.current is None else self.current
        if self.lacks_pulses:
            value = 0
        self.status = self._test_sensor(current, seconds) | self.extra_flags
        if not memory.word(self._main):
            self.status = OFF
        if self.status & (OFF | FLAG_ERROR):
            self.reading, self._passed = 0.0, [False] * 4
        else:
            self.reading = value
            low, high = self._extremes or (value, value)
            self._extremes = min(value, low), max(value, high)
            self.status |= STOPPED * self._is_stopped
            for point in range(4):
                hysteresis = 0x50 + 4 * point if own_hysteresis else 0x38
                self._compare(point, memory.real(self._main + hysteresis), seconds)
                self.status |= self._passed[point] << (4 + point)
        is_faulty = self.status & (CURRENT_LOW | CURRENT_HIGH)
        if is_faulty and "compares_despite_fault" in self._contrary:
            self.status = is_faulty | FLAG_ERROR
        results = 0x1C * self._index
        memory.put_reals(
            results, self.reading, *(self._extremes or (0, 0)), 0, 0, current
        )
        memory.put_words(results + 0x18, self.status, round(current * 190) & 0xFFF)

    def _current_of(self, value: float) -> float:
        low, high = (self._memory.real(self._main + offset) for offset in (4, 8))
        share = (value - low) / (high - low) if high > low else 0
        return 4 + 16 * min(1, max(0, share))

    def _test_sensor(self, current: float, seconds: float) -> int:
        memory, base, flags = self._memory, self._calibration, 0
        if memory.word(base + 0x08) and current < memory.real(base + 0x0C):
            flags = CURRENT_LOW
        if memory.word(base + 0x0A) and current > memory.real(base + 0x10):
            flags = CURRENT_HIGH
        self._recovery -= seconds
        if flags and not memory.word(base + 0x30):
            self._recovery = self._recovery_time
        return flags | (FLAG_ERROR if self._recovery > 0 else 0)

    def _compare(self, point: int, hysteresis: float, seconds: float) -> None:
        memory, main = self._setpoints, self._main
        mode = memory.word(main + 0x20 + 2 * point)
        excess = self.reading - memory.real(main + 0x28 + 4 * point)
        margin = -hysteresis if self._passed[point] else 0
        passed = {ABOVE: excess > margin, BELOW: -excess > margin}.get(mode, False)
        if self._is_stopped and not memory.word(self._speed + 0x0A):
            passed = False
        is_changing = passed != self._passed[point]
        self._pending[point] = self._pending[point] + seconds if is_changing else 0
        if self._pending[point] >= (memory.word(main + 0x3C) + 1) / 10:
            self._passed[point], self._pending[point] = passed, 0
