"""What the shedding of all meters on all buses has in common."""

import time

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.singleton import singleton
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..entities.owner import EntityOwner
from .circuit import Circuit
from .load import ManagedLoad


class Shared:
    """The loads and the running circuits, on one clock."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Start with nothing running."""
        self._hass = hass
        self._epoch = 0.0
        self.loads: dict[str, ManagedLoad] = {}
        """By key."""
        self.circuits: dict[str, Circuit] = {}
        """By subentry id."""
        self.devices: dict[str, EntityOwner] = {}
        """The running units, whose sensors can be read directly, by subentry id."""

    def clock(self) -> float:
        """Return the time of day, but so that setting the clock moves no wait."""
        steady = self._hass.loop.time()
        if not self.loads:
            self._epoch = time.time() - steady
        return self._epoch + steady

    def load(self, key: str, entity_id: str) -> ManagedLoad:
        """Return the load with this key, which is new if it has no holders."""
        if key not in self.loads:
            self.clock()  # The first load sets the clock.
            self.loads[key] = ManagedLoad(self._hass, key, entity_id, self.clock)
        return self.loads[key]


@callback
@singleton(HassKey[Shared](f"{DOMAIN}_shedding"))
def async_get_shared(hass: HomeAssistant) -> Shared:
    """Return the one instance."""
    return Shared(hass)
