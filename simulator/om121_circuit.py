"""What an OM-121 does between requests: it meters, trips and recloses."""

from collections.abc import Callable, Collection
import math
from typing import Literal

from .device import Live, SimulatedDevice
from .household import Household
from .om121_protection import Protection, Readings, less, outside
from .om121_tables import (
    ALARM,
    CURRENT_LIMIT,
    CURRENT_MODE,
    FREQUENCY_HIGH,
    FREQUENCY_LOW,
    FREQUENCY_MODE,
    HYSTERESIS,
    MANUAL,
    POWER_LIMIT,
    POWER_MODE,
    RECLOSE_LIMIT,
    RECLOSE_WINDOW,
    RELAY_MODE,
    UNIT_ID,
    UPPER,
    VOLTAGE_HIGH,
    VOLTAGE_LOW,
    VOLTAGE_MODE,
)

type Load = float | Callable[[], float] | None

# The longest and shortest steps of the physics.
MAX_STEP, MIN_STEP = 1.0, 0.02
EXPORT_SIGNS = {"up": 1, "still": 0, "down": -1}


class Om121Circuit(SimulatedDevice):
    """The meter, with its load wired through the relay's contactor."""

    load = Live[Load]()
    power_factor = Live[float]()
    voltage = Live[float]()
    frequency = Live[float]()
    active_energy = Live[float]()
    reactive_energy = Live[float]()
    imported_energy = Live[float]()
    export_counts = Live[Literal["up", "still", "down"]]()
    ram = Live[dict[int, int]]()
    locked_out = Live[bool]()
    trips = Live[int]()

    def __init__(
        self, eeprom: dict[int, int], *, seed: int, contrary: Collection[str]
    ) -> None:
        """Power up with these saved settings, on a household's load."""
        super().__init__(eeprom[UNIT_ID])
        self.eeprom = eeprom
        self.contrary = contrary
        self._household = Household(seed)
        self._load: Load = None
        self._power_factor, self._voltage, self._frequency = 0.95, 230.0, 50.0
        self._active_energy = self._reactive_energy = self._age = 0.0
        self._imported_energy = 0.0
        self._export_counts = "up"
        self.energy_lost_in_cut = 0.0
        self._trips = 0
        self.power_up()

    @property
    def relay_closed(self) -> bool:
        """Whether contacts 4 and 5 are closed."""
        self.catch_up()
        return self.powered and self._contacts_closed()

    def power_down(self) -> None:
        """Lose what the counters had not yet saved."""
        lost = self.energy_lost_in_cut
        self._active_energy -= min(lost, abs(self._active_energy))
        self._reactive_energy -= min(lost, self._reactive_energy)

    def power_up(self) -> None:
        """Load the saved settings; forget trips and lock-out."""
        self._ram = dict(self.eeprom)
        # Voltage, current, power and frequency: the order of every table.
        self._protections = [Protection(at, at + 1) for at in range(111, 119, 2)]
        self._locked_out = self._commanded_on = False
        self._voltage_was_high = self._unsettled = False
        self._recloses, self._window = 0, 0.0

    def advance(self, seconds: float) -> None:
        """Meter the load and run the protections, stopping at each countdown's end."""
        readings = self._protect()
        while seconds > 0:
            ends = [each.trip_in or each.reclose_in for each in self._protections]
            ends = [end for end in (*ends, self._window) if end]
            if self._load is None or callable(self._load):
                ends.append(MAX_STEP)
            if self._unsettled:
                ends.append(MIN_STEP)
            step = min([seconds, *ends])
            seconds -= step
            self._age += step
            sign = EXPORT_SIGNS[self._export_counts] if readings.active < 0 else 1
            self._active_energy += sign * abs(readings.active) * step / 3.6e6
            self._imported_energy += max(readings.active, 0) * step / 3.6e6
            self._reactive_energy += readings.reactive * step / 3.6e6
            for protection in self._protections:
                protection.count_down(step)
            self._window = less(self._window, step)
            if not self._window and not self._locked_out:
                self._recloses = 0
            readings = self._protect()

    @property
    def _acting(self) -> dict[int, int]:
        """The settings that the protections go by."""
        return self.eeprom if "acts_at_once" in self.contrary else self._ram

    def _contacts_closed(self) -> bool:
        """Apply the relay mode: an alarm closes on a trip, a limiter opens."""
        if self._ram[RELAY_MODE] == MANUAL:
            return self._commanded_on
        tripped = self._locked_out or any(each.tripped for each in self._protections)
        return tripped == (self._ram[RELAY_MODE] == ALARM)

    def _measure(self) -> Readings:
        """Return the mains and the load as they are now."""
        volts, hertz = self._voltage, self._frequency
        if self._load is None:
            watts, volts, hertz = self._household.sample(self._age, volts, hertz)
        else:
            watts = self._load() if callable(self._load) else self._load
        # An alarm's contacts drive a lamp, not the load (figure 2).
        if self._ram[RELAY_MODE] != ALARM and not self._contacts_closed():
            watts = 0.0
        apparent = abs(watts) / max(self._power_factor, 0.001)
        return Readings(
            voltage=round(volts * 10),
            current=round(apparent / volts * 10) if volts else 0,
            apparent=round(apparent),
            active=round(watts),
            reactive=round(math.sqrt(max(0.0, apparent**2 - watts**2))),
            frequency=round(hertz * 100),
        )

    def _faults(self, now: Readings) -> list[tuple[bool, bool]]:
        """Return for each protection whether its quantity is too high and too low."""
        ram = self._acting
        amperes = ram[CURRENT_LIMIT] * (
            10 if "current_in_tenths" in self.contrary else 1
        )
        voltage, current, power, _ = (each.tripped for each in self._protections)
        margin = ram[HYSTERESIS] if voltage else 0
        high = margin if self._voltage_was_high else 0
        watched = (0, now.apparent, now.active, now.reactive)[ram[POWER_MODE]]
        if "export_never_trips" in self.contrary:
            watched = abs(watched)
        # Current and power trip above their thresholds and recover only below them.
        return [
            outside(
                now.voltage,
                ram[VOLTAGE_MODE],
                ram[VOLTAGE_HIGH] - high,
                ram[VOLTAGE_LOW] + margin - high,
            ),
            outside(now.current, ram[CURRENT_MODE], amperes - current),
            outside(watched, min(ram[POWER_MODE], UPPER), ram[POWER_LIMIT] - power),
            outside(
                now.frequency,
                ram[FREQUENCY_MODE],
                ram[FREQUENCY_HIGH],
                ram[FREQUENCY_LOW],
            ),
        ]

    def _protect(self) -> Readings:
        """Let each protection judge the readings; return those that hold afterwards."""
        readings, was_closed = self._measure(), self._contacts_closed()
        faults = self._faults(readings)
        if any(faults[0]):
            self._voltage_was_high = faults[0][0]
        self._unsettled = False
        for protection, fault in zip(self._protections, faults, strict=True):
            if not self._locked_out and protection.judge(any(fault), self._acting):
                self._count_trip()
                self._unsettled = True
        if self._contacts_closed() == was_closed:
            return readings
        self._unsettled = True
        return self._measure()

    def _count_trip(self) -> None:
        """Lock out when trips follow each other too closely (section 4.2.2)."""
        self._trips += 1
        if (
            self._ram[RECLOSE_LIMIT] <= 1
            and "low_attempts_unlimited" not in self.contrary
        ):
            return
        self._recloses += self._window > 0
        self._window = self._ram[RECLOSE_WINDOW]
        if self._recloses >= self._ram[RECLOSE_LIMIT]:
            self._locked_out, self._window = True, 0.0
            for protection in self._protections:
                protection.trip_in, protection.reclose_in = None, 0.0
