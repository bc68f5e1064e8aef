"""A house whose loads are Home Assistant's own helpers, behind a simulated meter."""

from homeassistant.core import callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.setup import async_setup_component
import pytest

from simulator.om121 import Om121

HEATER, BOILER = "input_boolean.heater", "input_boolean.boiler"
LOADS = [{"entity_id": HEATER, "power": 1000}, {"entity_id": BOILER, "power": 2000}]
STATUS = "sensor.om121_1_load_shedding_status"


def repairs(hass):
    return sorted(issue.translation_key for issue in ir.async_get(hass).issues.values())


class Plug:
    """Stands in for the heater. It may drop commands, or report them late."""

    entity_id = "fan.plug"

    def __init__(self, house, drops=0, lag=0):
        self.house, self.drops, self.lag = house, drops, lag
        self.is_on, self.calls = True, []
        self.load = {"entity_id": self.entity_id, "power": 1000}
        house.draws[self.entity_id], house.draws[HEATER] = 1000, 0
        house.really_on[self.entity_id] = lambda: self.is_on
        house.hass.states.async_set(self.entity_id, "on")
        for action in ("turn_on", "turn_off"):
            house.hass.services.async_register("fan", action, self.switch)

    async def switch(self, call):
        self.calls.append(call.service)
        if len(self.calls) > self.drops:
            hass, state = self.house.hass, call.service.removeprefix("turn_")
            self.is_on = state == "on"
            self.house.follow()
            hass.loop.call_later(self.lag, hass.states.async_set, self.entity_id, state)


class House:
    def __init__(self, rig):
        self.rig, self.hass = rig, rig.hass
        self.meter = Om121()
        self.meter.ram[106], self.meter.ram[107] = 2, 4000
        self.meter.eeprom.update(self.meter.ram)
        self.draws = {HEATER: 1000, BOILER: 2000}
        self.base = 500
        self.really_on = {}
        """For loads whose state may not tell, what says whether they draw."""
        self.hass.bus.async_listen("state_changed", self.follow)

    @callback
    def follow(self, event=None):
        running = sum(watts * self.level(load) for load, watts in self.draws.items())
        self.meter.load = self.base + running

    def level(self, load):
        if load.startswith("input_number."):
            return float(self.hass.states.get(load).state)
        return self.is_on(load)

    def is_on(self, load):
        if load in self.really_on:
            return self.really_on[load]()
        state = self.hass.states.get(load)
        return state is not None and state.state != "off"

    @property
    def off(self):
        return [load for load in self.draws if not self.is_on(load)]

    async def draw(self, base, seconds):
        self.base = base
        self.follow()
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

    async def remove_shedding(self):
        entries = self.hass.config_entries
        entries.async_remove_subentry(self.rig.entry, self.subentry.subentry_id)
        await self.rig.wait(1)

    async def answer_repair(self, choice):
        assert await async_setup_component(self.hass, "repairs", {})
        flows = self.hass.data["repairs"]["flow_manager"]
        ((domain, issue_id),) = ir.async_get(self.hass).issues
        menu = await flows.async_init(domain, data={"issue_id": issue_id})
        await flows.async_configure(menu["flow_id"], {"next_step_id": choice})

    def record_switching(self):
        """Return a list that gathers each change of a load."""
        changes = []
        async_track_state_change_event(
            self.hass, list(self.draws), callback(lambda e: changes.append(e.data))
        )
        return changes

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
