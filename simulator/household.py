"""A believable house for a meter to measure."""

import math
import random

SAMPLES_PER_SECOND = 10
NOISE_SAMPLES = 251
HEATER_WATTS, HEATER_PERIOD, HEATER_ON = 700.0, 170.0, 60.0


class Household:
    """A load of 1 to 3 kW that depends on the seed and the time, not on polling."""

    def __init__(self, seed: int) -> None:
        """Draw the house's habits and its noise."""
        chance = random.Random(seed)
        self._offset = chance.uniform(0, 3600)
        self._noise = [chance.uniform(-1, 1) for _ in range(NOISE_SAMPLES)]

    def sample(
        self, age: float, volts: float, hertz: float
    ) -> tuple[float, float, float]:
        """Return watts, volts and hertz at that age, around the nominal mains."""
        time = age + self._offset
        noise = self._noise[int(time * SAMPLES_PER_SECOND) % NOISE_SAMPLES]
        watts = (
            1650 + 400 * math.sin(time / 97) + 180 * math.sin(time / 13) + 12 * noise
        )
        if time % HEATER_PERIOD < HEATER_ON:
            watts += HEATER_WATTS
        volts += (2000 - watts) / 800 + 0.3 * noise
        hertz += 0.03 * math.sin(time / 41) + 0.005 * noise
        return watts, volts, hertz
