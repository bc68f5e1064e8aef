"""The house behind the demo's meter, with loads that Home Assistant can switch."""

import asyncio
from typing import NamedTuple, NoReturn

from simulator.household import Household
from simulator.om121 import Om121
from simulator.om121_tables import POWER_LIMIT

POWER_TRIP_DELAY = 116
LIMIT_WATTS, TRIP_DELAY = 6000, 5
TICK = 0.5


class Appliance(NamedTuple):
    """Something that draws its watts while its helper is on."""

    name: str
    icon: str
    watts: int


class Mains(NamedTuple):
    """What the meter measures with every appliance off."""

    watts: float
    volts: float
    hertz: float


# The least important first. Together they draw less than the rest of the house, so
# that a threshold of half the power is beyond shedding, and trips the meter.
SHEDDABLE = (
    Appliance("Towel rail", "mdi:radiator", 400),
    Appliance("Floor heating", "mdi:heating-coil", 600),
    Appliance("Water heater", "mdi:water-boiler", 1000),
)
# Always passes the limit, and never by more than shedding can cover.
OVEN = Appliance("Overload", "mdi:stove", 2400)

# The charger is the least important load. Its switch starts off.
CAR_SWITCH, CAR_CURRENT = "Car charging", "Car current"
CAR_AMPERES, WATTS_AN_AMPERE, CAR_LAG = (6, 16), 230, 1.0


class House:
    """Feeds a meter with a base load of 2.5 to 3.5 kW, plus the appliances."""

    def __init__(self, meter: Om121) -> None:
        """Give the meter a limit, and a trip delay that leaves time to shed."""
        for memory in (meter.ram, meter.eeprom):
            memory.update({POWER_LIMIT: LIMIT_WATTS, POWER_TRIP_DELAY: TRIP_DELAY})
        self.meter = meter
        self.held: Mains | None = None
        """Keeps the base load and the supply still."""
        self._household = Household(seed=0)
        self._running = set(SHEDDABLE)
        self._age = 0.0
        self._car = {CAR_SWITCH: 0.0, CAR_CURRENT: 0.0}

    def switch(self, appliance: Appliance, on: bool) -> None:
        """Turn an appliance on or off, which the meter feels at once."""
        (self._running.add if on else self._running.discard)(appliance)
        self._feed_meter()

    def charge(self, control: str, level: float) -> None:
        """Move the charger's switch or its current, which the car follows late."""

        def follow() -> None:
            self._car[control] = level
            self._feed_meter()

        asyncio.get_running_loop().call_later(CAR_LAG, follow)

    async def run(self) -> NoReturn:
        """Let the base load and the supply wander."""
        while True:
            self._feed_meter()
            await asyncio.sleep(TICK)
            self._age += TICK

    def _feed_meter(self) -> None:
        watts, volts, hertz = self._household.sample(self._age, volts=230, hertz=50)
        mains = self.held or Mains(2000 + watts / 2, volts, hertz)
        car = self._car[CAR_SWITCH] * self._car[CAR_CURRENT] * WATTS_AN_AMPERE
        self.meter.load = mains.watts + car + sum(e.watts for e in self._running)
        self.meter.voltage, self.meter.frequency = mains.volts, mains.hertz
