"""The installation that each release is recorded in and later started in again."""

from homeassistant.core import callback
from homeassistant.helpers import (
    area_registry as ar,
    category_registry as cr,
    device_registry as dr,
    entity_registry as er,
    floor_registry as fr,
    issue_registry as ir,
    label_registry as lr,
    restore_state,
)
from homeassistant.setup import async_setup_component

from simulator.mcd import Mcd
from simulator.mck107 import Mck107
from simulator.mk22 import Mk22
from simulator.om121 import Om121
from simulator.register_device import RegisterDevice
from simulator.uc3n import Uc3n

PASSWORD = "Secret12"
HEATER, BOILER = "input_boolean.heater", "input_boolean.boiler"
LOADS = {HEATER: 1000, BOILER: 2000}
BASE_LOAD = 500
LIMIT, LIMIT_DURATION = 3000, 150
STANDING_THRESHOLD = 5700
UPPER_VOLTAGE = 251
PAUSE = 777
SETPOINT = 3100
RENAMED = "sensor.mains_voltage"
PROFILE = """\
# The burner in the cellar
version: 1
model: Burner
sensors:
  - {name: Gas, address: 0, scale: 0.1, precision: 1, unit_of_measurement: kWh,
     device_class: energy, state_class: total_increasing}
  - {name: Missing, address: 9}
switches:
  - {name: Fan, address: 0, write_type: coil}
numbers:
  - {name: Target, address: 1, min_value: 30, max_value: 80}
"""
YAML_HUB = """\
- name: old
  sensors:
    - {name: Pond, unique_id: pond, slave: 6, address: 0, unit_of_measurement: cm}
"""


class Installation:
    """One device of each model, two with profiles, and two loads behind the meter."""

    def __init__(self, rig):
        self.rig, self.hass = rig, rig.hass
        self.meter = Om121(1)
        self.meter.set_password(PASSWORD)
        self.pumps = Mck107(2)
        self.pumps.hold(10)
        self.starter = Mcd(3)
        self.monitor = Mk22(4)
        self.monitor.still = True
        self.lubricator = Uc3n()
        self.lubricator.frozen = True
        self.devices = (
            self.meter,
            self.pumps,
            self.starter,
            self.monitor,
            self.lubricator,
        )
        self.burner = RegisterDevice(
            5, holding={0: 1234, 1: 60}, coils={0: False}, holes="refuse"
        )
        self.pond = RegisterDevice(6, holding={0: 42})
        self.on_the_wire = (*self.devices, self.burner, self.pond)

    async def boot(self, *, heater):
        """Load what is in .storage as Home Assistant does, and set up the loads."""
        hass = self.hass
        dr.async_setup(hass)
        await hass.config_entries.async_initialize()
        for registry in (fr, lr, cr, ar, dr, er, ir, restore_state):
            await registry.async_load(hass)
        hass.bus.async_listen("state_changed", self._follow_loads)
        loads = {"heater": {"initial": heater}, "boiler": {"initial": True}}
        assert await async_setup_component(hass, "homeassistant", {})
        assert await async_setup_component(
            hass, "input_boolean", {"input_boolean": loads}
        )

    def name_devices(self, entry):
        """Let the rig find each simulated device's entities."""
        by_unit = {
            subentry.data["unit_id"]: subentry.subentry_id
            for subentry in entry.get_subentries_of_type("device")
        }
        self.rig.entry = entry
        self.rig.ids = {
            device: by_unit.get(device.unit_id) for device in self.on_the_wire
        }

    @callback
    def _follow_loads(self, _event):
        is_on = self.hass.states.is_state
        running = sum(watts for load, watts in LOADS.items() if is_on(load, "on"))
        self.meter.load = BASE_LOAD + running
