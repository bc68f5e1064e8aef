"""A house whose loads are Home Assistant's own helpers, behind a simulated meter."""

from homeassistant.core import callback
from homeassistant.setup import async_setup_component
import pytest

from simulator.om121 import Om121

HEATER, BOILER = "input_boolean.heater", "input_boolean.boiler"
LOADS = [{"entity_id": HEATER, "power": 1000}, {"entity_id": BOILER, "power": 2000}]


class House:
    def __init__(self, rig):
        self.rig, self.hass = rig, rig.hass
        self.meter = Om121()
        self.meter.ram[106], self.meter.ram[107] = 2, 4000
        self.meter.eeprom.update(self.meter.ram)
        self.draws = {HEATER: 1000, BOILER: 2000}
        self.base = 500
        self.hass.bus.async_listen("state_changed", self._follow)

    @callback
    def _follow(self, event=None):
        running = sum(watts for load, watts in self.draws.items() if self.is_on(load))
        self.meter.load = self.base + running

    def is_on(self, load):
        state = self.hass.states.get(load)
        return state is not None and state.state != "off"

    @property
    def off(self):
        return [load for load in self.draws if not self.is_on(load)]

    async def draw(self, base, seconds):
        self.base = base
        self._follow()
        await self.rig.wait(seconds)

    async def switch(self, action, load, domain="input_boolean"):
        await self.hass.services.async_call(domain, action, {"entity_id": load}, True)

    async def submit(self, **fields):
        flows = self.hass.config_entries.subentries
        form = await flows.async_init(
            (self.rig.entry.entry_id, "load_shedding"), context={"source": "user"}
        )
        if form["type"] == "abort":
            return form
        result = await flows.async_configure(form["flow_id"], {"loads": LOADS} | fields)
        await self.rig.wait(3)
        return result

    @property
    def subentry(self):
        return self.rig.entry.get_subentries_of_type("load_shedding")[0]


@pytest.fixture
async def house(rig, hass):
    helpers = {name: {"initial": True} for name in ("heater", "boiler")}
    assert await async_setup_component(hass, "homeassistant", {})
    assert await async_setup_component(
        hass, "input_boolean", {"input_boolean": helpers}
    )
    house = House(rig)
    await house.draw(500, 0)
    await rig.start(house.meter)
    return house
