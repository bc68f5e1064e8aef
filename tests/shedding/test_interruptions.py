"""Load shedding with awkward loads, and when something cuts in."""

import asyncio
from unittest.mock import patch

from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from .conftest import HEATER

FAN = "fan.attic"
DAY = 86400


class SlowFan:
    """Its actions take a while, and its state may follow later still."""

    def __init__(self, house):
        self.hass, self.calls = house.hass, []
        self.takes, self.lags = 3, 0
        house.draws[FAN], house.draws[HEATER] = 1000, 0
        self.hass.states.async_set(FAN, "on")
        for action in ("turn_on", "turn_off"):
            self.hass.services.async_register("fan", action, self.switch)

    async def switch(self, call):
        self.calls.append(call.service)
        await asyncio.sleep(self.takes)
        state = call.service.removeprefix("turn_")
        self.hass.loop.call_later(self.lags, self.hass.states.async_set, FAN, state)

    async def called(self, times):
        async with asyncio.timeout(200):
            while len(self.calls) < times:  # noqa: ASYNC110
                await asyncio.sleep(0.1)


@pytest.fixture
async def fan(house):
    fan = SlowFan(house)
    await house.rig.set("power_trip_delay", 30)
    await house.submit(loads=[{"entity_id": FAN, "power": 1000}], min_off_time=0)
    await house.draw(1500, 0)
    await fan.called(1)
    return fan


def remove_shedding(house):
    entries = house.hass.config_entries
    entries.async_remove_subentry(house.rig.entry, house.subentry.subentry_id)


def left_off(hass):
    issues = ir.async_get(hass).issues.values()
    return [issue.translation_placeholders["name"] for issue in issues]


async def test_a_reload_lets_commands_finish(house, fan):
    await house.rig.reload()
    assert house.off == [FAN]
    await house.draw(500, 0)
    await fan.called(2)
    await house.rig.reload()
    assert (house.off, fan.calls) == ([], ["turn_off", "turn_on"])


@pytest.mark.parametrize("lags", [0, 5])
async def test_removal_in_the_middle_of_a_shed(house, fan, lags):
    fan.lags = lags
    remove_shedding(house)
    await house.rig.wait(20)
    assert (house.off, fan.calls) == ([], ["turn_off", "turn_on"])


async def test_removal_does_not_repeat_a_start(house, fan):
    await house.draw(500, 5)
    fan.lags = 8
    await fan.called(2)
    remove_shedding(house)
    await house.rig.wait(20)
    assert (house.off, fan.calls) == ([], ["turn_off", "turn_on"])


async def test_removal_reports_a_load_that_cannot_be_reached(house, fan, hass):
    await house.rig.wait(5)
    hass.states.async_set(FAN, "unavailable")
    await hass.config_entries.async_remove(house.rig.entry.entry_id)
    assert (left_off(hass), fan.calls) == (["attic"], ["turn_off"])


async def test_a_group_gets_back_only_the_members_that_were_on(house, hass):
    def switch(name):
        helper = f"input_boolean.{name}"
        return {
            "name": name,
            "state": f"{{{{ is_state('{helper}', 'on') }}}}",
        } | {
            action: {"action": f"input_boolean.{action}", "entity_id": helper}
            for action in ("turn_on", "turn_off")
        }

    members = {"template": {"switch": [switch("heater"), switch("boiler")]}}
    assert await async_setup_component(hass, "template", members)
    options = {"group_type": "switch", "entities": ["switch.heater", "switch.boiler"]}
    group = MockConfigEntry(domain="group", title="all", options=options)
    group.add_to_hass(hass)
    assert await hass.config_entries.async_setup(group.entry_id)
    await house.switch("turn_off", HEATER)
    await house.submit(loads=[{"entity_id": "switch.all"}], min_off_time=0)
    await house.draw(2500, 5)
    assert len(house.off) == 2
    await house.rig.reload()
    await house.draw(500, 30)
    assert house.off == [HEATER]


@pytest.mark.parametrize(
    ("jump", "reload"), [(-DAY, False), (-DAY, True), (DAY, False)]
)
async def test_setting_the_clock_keeps_the_off_time(house, clock, jump, reload):
    await house.submit()
    await house.draw(1500, 5)
    with patch.object(clock, "_wall_start", vars(clock)["_wall_start"] + jump):
        await house.draw(500, 1)
        if reload:
            await house.rig.reload()
        await house.rig.wait(60)
        assert house.off == [HEATER]
        await house.rig.wait(70)
        assert house.off == []
