"""Looks at the meter's repairs and evidence, and answers a repair."""

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component

from custom_components.rs485_devices.const import DOMAIN
from simulator.om121 import Om121
from tests.devices.mk22.common import driver_of


def fresh(load=2185, *, holds=True, assumption=None):
    meter = Om121(contrary=() if holds else {assumption})
    meter.load = load
    return meter


def repairs(rig):
    return {issue.translation_key for issue in ir.async_get(rig.hass).issues.values()}


def shown(rig, assumption):
    return driver_of(rig).evidence.holds(assumption)


async def answer(rig, repair, choice):
    assert await async_setup_component(rig.hass, "repairs", {})
    flows = repairs_flow_manager(rig.hass)
    menu = await flows.async_init(DOMAIN, data={"issue_id": f"unit1_{repair}"})
    await flows.async_configure(menu["flow_id"], {"next_step_id": choice})
