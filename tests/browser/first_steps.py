"""From an empty Home Assistant to a working plant, by clicking."""

import re

from playwright.async_api import expect
import yaml

from simulator.demo.checks.expect import expect_state
from simulator.demo.controls import helper_id
from simulator.demo.home_assistant import DOMAIN
from simulator.demo.house import OVEN, SHEDDABLE
from simulator.demo.plant import device_of
from simulator.demo.waiting import DemoError, wait_until
from simulator.mcd import Mcd, State
from simulator.om121_tables import POWER_LIMIT

from .pictures import save_picture
from .site import Site
from .user import INTEGRATION_PAGE, User

METER, PUMPS, STARTER = "OM-121", "Well pumps", "MCD"
FOUND = (
    "1: Novatek-Electro OM-121",
    "2: Novatek-Electro MCK-107",
    "3: Danfoss MCD",
    "4: Vibrobit MK22",
    "247: Leetern UC-3N",
)
THRESHOLD = 5800
HEATER = SHEDDABLE[-1]


async def add_bus(user: User, site: Site) -> None:
    """Add a bus, taking its serial server for a Modbus TCP gateway."""
    await user.go_to("/config/integrations/dashboard")
    await user.press("Add integration")
    await user.page.get_by_placeholder("Search all brands").last.fill("RS-485")
    await user.press("RS-485 Devices")
    await user.read("add bus", "How does the bus reach Home Assistant?")
    await _enter_address(user, site, "Modbus TCP gateway")


async def add_bus_again(user: User, site: Site) -> None:
    """Give up, add the same bus again, and be led on to its first device."""
    await user.close_dialog()
    await user.go_to(INTEGRATION_PAGE)
    await user.press("Add bus")
    await _enter_address(user, site, "Modbus TCP gateway")


async def _enter_address(user: User, site: Site, kind: str) -> None:
    await user.text(kind).click()
    await user.page.get_by_role("textbox", name="Host").fill(site.server.host)
    await user.enter_number("Port", site.server.port)
    await user.read("gateway", "Share with other integrations")
    await user.press("Submit")
    await user.read("add device", "Search the bus", "Enter its model and address")


async def search_and_add_devices(user: User, site: Site) -> None:
    """Search the bus, see the progress, and add the five devices."""
    await user.text("Search the bus").click()
    await user.read("search", re.compile("The search changes nothing"))
    await user.press("Submit")
    await user.read("searching", re.compile(r"^\s*[1-9]\d?\s*%\s*$"))
    await expect(user.page.get_by_role("progressbar").last).to_be_visible()
    await user.read("found", "Devices found", "The bus has been corrected to", *FOUND)
    await user.page.get_by_role("textbox", name="2: MCK-107").fill(PUMPS)
    await expect(user.page.get_by_text("other line settings")).to_have_count(0)
    if user.pictures:
        dialog = user.page.get_by_role("dialog").last
        await save_picture(dialog, user.pictures / "search.png")
    await user.press("Submit")
    await user.read("added", re.compile(f"Added: {METER}, {PUMPS}.*UC-3N.*corrected"))
    await user.close_dialog("Finish")
    await user.go_to(INTEGRATION_PAGE)
    await user.read("integration", METER, PUMPS, STARTER, "MK22", "UC-3N")


async def change_setting(user: User, site: Site) -> None:
    """Change a setting, and see it in the meter."""
    meter = site.house.meter
    await user.open_device(METER)
    box = user.page.get_by_role("spinbutton", name="Power limit")
    await expect(box).to_have_value(str(meter.ram[POWER_LIMIT]))
    await user.enter_number("Power limit", THRESHOLD)
    await wait_until(lambda: meter.ram[POWER_LIMIT] == THRESHOLD, "the new threshold")
    limit = user.page.locator("hui-sensor-entity-row").filter(has_text="Power limit")
    await expect(limit.first).to_contain_text(f"{THRESHOLD:,}")
    await user.read("setting changed")


async def toggle_switch(user: User, site: Site) -> None:
    """Toggle a switch, and see the motor stop."""
    starter = device_of(site.wire.devices, Mcd)
    await user.open_device(STARTER)
    switch = user.page.locator("hui-toggle-entity-row").filter(has_text="Motor")
    await expect(switch.get_by_role("switch")).to_be_checked()
    await switch.locator("ha-switch").click()
    await wait_until(lambda: starter.state is State.READY, "the motor to stop")
    await user.read("switch toggled", "Ready")


async def set_up_load_shedding(user: User, site: Site) -> None:
    """Set up load shedding."""
    await site.client.command("input_boolean/create", name=HEATER.name)
    await site.client.call_action(
        "input_boolean.turn_on", entity_id=helper_id(HEATER.name)
    )
    await user.go_to(INTEGRATION_PAGE)
    await user.press("Set up load shedding")
    await user.read("load shedding", re.compile("When the power passes"))
    await user.press("Add")
    picker = user.page.locator("ha-entity-picker", has_text=re.compile(r"\bLoad\b"))
    await user.pick(picker, HEATER.name)
    await user.enter_number("Rated power", HEATER.watts)
    await user.read("load")
    await user.press("Add")
    await expect(user.page.get_by_role("dialog")).to_have_count(1)
    await user.read("load listed", f"{HEATER.watts} W")
    await user.press("Submit")
    await user.close_dialog("Finish")
    await expect_state(site.client, "switch.om_121_load_shedding", "on")


async def see_shed_in_logbook(user: User, site: Site) -> None:
    """Overload the meter, and read in the logbook what was shed."""
    site.house.switch(OVEN, True)
    await expect_state(site.client, helper_id(HEATER.name), "off")
    site.house.switch(HEATER, False)
    site.house.switch(OVEN, False)
    await user.go_to(f"/logbook?entity_id={helper_id(HEATER.name)}")
    await user.read("logbook", re.compile(f"Via {METER} load shedding"))
    await user.open_device(f"{METER} load shedding")
    await user.read("shed", re.compile(rf"[Tt]urned off {HEATER.name} at \d+ W"))


async def save_automation(user: User, site: Site) -> None:
    """Pick our trigger and our condition in the automation editor, and save."""
    await user.go_to("/config/automation/edit/new")
    await _add_part(user, "trigger", "Meter", "Meter tripped")
    await user.read("trigger", re.compile("With neither, all devices are watched"))
    await _add_part(user, "condition", "headroom", "Meter has headroom")
    await user.page.locator("ha-automation-condition-platform ha-checkbox").click()
    await user.pick(user.page.locator("ha-device-picker"), METER)
    await user.enter_number("", HEATER.watts)
    await user.read("condition", re.compile("The power of the load"))
    await user.press("Save")
    await user.page.get_by_role("textbox", name="Name").fill("Tripped")
    await user.close_dialog("Save")
    await expect(user.page.get_by_role("link", name="Traces")).to_be_visible()
    # An automation whose trigger or condition is refused is unavailable.
    await expect_state(site.client, "automation.tripped", "on")
    stored = (site.home_assistant.config_dir / "automations.yaml").read_text("utf-8")
    (saved,) = yaml.safe_load(stored)
    parts = saved["triggers"][0]["trigger"], saved["conditions"][0]["condition"]
    if parts != (f"{DOMAIN}.tripped", f"{DOMAIN}.has_headroom"):
        raise DemoError(f"The editor saved something else:\n{stored}")


async def add_meter_to_energy_panel(user: User, site: Site) -> None:
    """Make the OM-121 the grid connection, and see its power in the Energy panel."""
    counter = site.house.meter.active_energy
    await expect_state(site.client, "sensor.om_121_active_energy", counter, 0.5)
    await user.go_to("/config/energy/electricity")
    await user.page.get_by_role("link", name="Add grid connection").click()
    pickers = user.page.locator("ha-statistic-picker")
    await user.pick(pickers.first, "Active energy")
    await user.page.get_by_role("button", name="Type of power measurement").click()
    await user.page.get_by_role("menuitem", name="Standard").click()
    await expect(pickers).to_have_count(3)
    await user.pick(pickers.last, "Active power")
    await user.read("grid connection")
    await user.press("Save")
    await user.read("energy settings", "Grid connections", f"{METER} Active energy")
    await user.page.get_by_role("link", name="Energy", exact=True).first.click()
    await user.read("energy panel", "Energy distribution")
    # Energy takes up to two hours to show, but power shows as it changes.
    await user.page.get_by_role("tab", name="Now").click()
    site.house.meter.load = 4560
    await user.read("energy now", re.compile(r"4\.56\s*kW"))


async def _add_part(user: User, kind: str, search: str, name: str) -> None:
    await user.press(f"Add {kind}")
    # An earlier page may have left a hidden box, there before the dialog opens.
    await user.page.get_by_placeholder("Search").filter(visible=True).last.fill(search)
    await user.read(f"{kind}s", name)
    await user.text(name).click()
    await expect(user.page.get_by_role("dialog")).to_have_count(0)
