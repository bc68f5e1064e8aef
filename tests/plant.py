"""Five devices that hold still, so that any new state is a wrong one."""

import asyncio
from collections import defaultdict
import logging

from homeassistant.core import callback

from simulator.mcd import Mcd
from simulator.mck107 import Mck107
from simulator.mk22 import Mk22
from simulator.uc3n import Uc3n
from tests.devices.om121.test_entities import steady_meter
from tests.rig import UNRELATED_LOGGERS

MOVING = ("energy", "online")


class Plant:
    """Starts the devices on a rig, and watches all that Home Assistant is told."""

    def __init__(self, rig, caplog):
        self.rig, self._caplog = rig, caplog
        self.meter = steady_meter()
        self.pump, self.starter = Mck107(2), Mcd(3)
        self.turbine, self.oiler = Mk22(4), Uc3n(247)
        self.pump.hold(10)
        self.starter.hold(41, 62)
        self.turbine.still = self.oiler.frozen = True
        self.devices = (self.meter, self.pump, self.starter, self.turbine, self.oiler)
        self._shown = defaultdict(list)

    @property
    def faults(self):
        return self.rig.wire.faults

    async def start(self, *devices, **options):
        rig, self.devices = self.rig, devices or self.devices
        await rig.start(*self.devices, settle=2, **options)
        self._owners = {
            entity.entity_id: device
            for device in self.devices
            for key, entity in rig.entities(device).items()
            if not entity.disabled and not key.endswith(MOVING)
        }
        async with asyncio.timeout(120):
            while "unavailable" in self._states().values():
                await rig.wait(1)
        await rig.wait(6)  # For the readings that depend on a setting
        self._true = self._states()
        rig.hass.bus.async_listen("state_changed", self._note)
        rig.wire.log.clear()
        self._caplog.clear()

    def _states(self):
        return {each: self.rig.hass.states.get(each).state for each in self._owners}

    @callback
    def _note(self, event):
        if (state := event.data["new_state"]) and state.entity_id in self._owners:
            self._shown[state.entity_id].append(state.state)

    def driver(self, device):
        return self.rig.entry.runtime_data.devices[self.rig.subentry_id(device)].driver

    @property
    def wrong(self):
        """The states that were published and not true."""
        return {
            (entity_id, state)
            for entity_id, states in self._shown.items()
            for state in states
            if state not in (self._true[entity_id], "unavailable")
        }

    @property
    def flapped(self):
        """The devices with an entity that has been unavailable."""
        return {
            self._owners[entity_id]
            for entity_id, states in self._shown.items()
            if "unavailable" in states
        }

    @property
    def amiss(self):
        return self._states().items() - self._true.items()

    def log(self, source="custom_components"):
        """Return the lines going down, and how many came up."""
        records = [r for r in self._caplog.records if r.name.startswith(source)]
        return (
            [r.getMessage() for r in records if r.levelno >= logging.WARNING],
            sum("available again" in r.getMessage() for r in records),
        )

    async def recovers(self, within=15):
        """Switch the faults off, and hold the bus to the bar that all share."""
        self.faults.clear()
        for _ in range(within):
            await self.rig.wait(1)
            if not self.amiss and all(self.driver(d).online for d in self.devices):
                break
        assert self.wrong == set()
        assert self.amiss == set()
        assert self.rig.wire.writes == []
        from_others = [
            record.getMessage()
            for record in self._caplog.records
            if record.levelno >= logging.WARNING
            and not record.name.startswith(("custom_components", *UNRELATED_LOGGERS))
        ]
        assert len(from_others) <= (2 if self.rig.entry.data["shared"] else 0), (
            from_others
        )
