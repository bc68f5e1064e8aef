"""The panel's bus and load shedding, and the import dialog, on each kind of screen."""

import csv
import re

from playwright.async_api import Locator, expect

from simulator.demo.checks.expect import expect_state
from simulator.demo.controls import helper_id
from simulator.demo.house import OVEN
from simulator.demo.waiting import DemoError
from simulator.sdm630 import Sdm630

from .first_steps import HEATER, METER
from .panel import DESKTOP, SCREENS, Screen, open_panel, panel_of, read_panel, using
from .site import Site
from .user import INTEGRATION_PAGE, User

MARKUP = "<img src=x onerror=alert(1)>"
FIRST_IMPORTED_UNIT = 31
HUB = """\
modbus:
  - name: workshop
    type: tcp
    host: 127.0.0.1
    port: 502
    sensors:
      - name: Workshop voltage {unit}
        slave: {unit}
        address: 0
        input_type: input
        data_type: float32
        precision: 1
        unit_of_measurement: V
"""


async def see_shedding(user: User, site: Site) -> None:
    """Follow shedding's link to the panel, and read why a load is off."""
    site.house.switch(OVEN, True)
    await expect_state(site.client, helper_id(HEATER.name), "off")
    site.house.switch(HEATER, False)
    site.house.switch(OVEN, False)
    await user.open_device(f"{METER} load shedding")
    await user.page.get_by_role("link", name="Visit").click()
    for screen in SCREENS:
        async with using(user, screen):
            await read_panel(
                user,
                screen,
                "panel shedding",
                screen.say("Active power", "Активна потужність"),
                f"1. {HEATER.name}",
                screen.say("Off (shed)", "Вимкнено (розвантаження)"),
                screen.say("Leave it off", "Залишити вимкненим"),
                re.compile(screen.say("at the earliest|When there is", "Щонай|Коли")),
            )


async def set_polling(user: User, site: Site) -> None:
    """Reach the panel by "Configure", and change an interval by keyboard."""
    async with using(user, DESKTOP):
        await user.go_to(INTEGRATION_PAGE)
        await user.page.get_by_role("link", name="Configure", exact=True).click()
        summary = panel_of(user).locator("summary", has_text="Polling intervals")
        await summary.press("Enter")
        box = user.page.get_by_role("spinbutton", name="Read settings every")
        await box.fill("45")
        await box.press("Enter")
        await read_panel(user, DESKTOP, "panel polling", re.compile("are saved"))
        await open_panel(user, "shedding")
        await user.page.get_by_role("link", name="Bus", exact=True).press("Enter")
        await summary.press("Enter")
        await expect(box).to_have_value("45")


async def watch_monitor(user: User, site: Site) -> None:
    """Read the bus's units, and watch, pause, filter and download its requests."""
    pumps = (await site.as_demo()).devices[site.plant[1].name].device_id
    rename = "config/device_registry/update"
    await site.client.command(rename, device_id=pumps, name_by_user=MARKUP)
    for screen in SCREENS:
        await user.go_to(INTEGRATION_PAGE)  # Leaving the panel ends its monitor.
        async with using(user, screen):
            panel = await open_panel(user, "bus")
            answering = screen.say("Answering", "Відповідає")
            await expect(panel.get_by_text(answering, exact=True)).to_have_count(5)
            polling = screen.say("Polling intervals", "Інтервали опитування")
            await read_panel(user, screen, "panel bus", METER, MARKUP, polling)
            await _use_monitor(user, screen, panel)
    await site.client.command(rename, device_id=pumps, name_by_user=None)


async def _use_monitor(user: User, screen: Screen, panel: Locator) -> None:
    rows = panel.locator(".log tbody tr")
    await user.press(screen.say("Start", "Почати"))
    await expect(rows.first).to_be_visible()
    await expect(rows.first).not_to_have_text(await rows.first.text_content() or "")
    await user.press(screen.say("Pause", "Пауза"))
    await panel.locator(".log + p").scroll_into_view_if_needed()
    await read_panel(user, screen, "panel monitor")

    await panel.get_by_role("combobox").first.select_option(f"1: {METER}")
    await expect(
        rows.locator("td:nth-child(2)", has_not_text=re.compile("^1$"))
    ).to_have_count(0)
    newest = await rows.first.text_content() or ""
    async with user.page.expect_download() as saving:
        await user.press(screen.say("Download", "Завантажити"))
    text = (await (await saving.value).path()).read_text("utf-8")
    if {row["unit_id"] for row in csv.DictReader(text.splitlines())} != {"1"}:
        raise DemoError(f"The download is not of the chosen unit:\n{text}")
    await expect(rows.first).to_have_text(newest)
    await user.press(screen.say("Resume", "Продовжити"))
    await expect(rows.first).not_to_have_text(newest)


async def import_yaml_hub(user: User, site: Site) -> None:
    """Import a YAML hub, see its live value in the preview, and then its entity."""
    for unit, screen in enumerate(SCREENS, FIRST_IMPORTED_UNIT):
        site.wire.devices.append(Sdm630(unit))
        submit = screen.say("Submit", "Надіслати")
        await user.go_to(INTEGRATION_PAGE)
        async with using(user, screen):
            await user.press(screen.say("Add device", "Додати пристрій"))
            await user.text(re.compile("(Import from|Імпортувати з) YAML")).click()
            await user.page.get_by_role("textbox", name="YAML").fill(
                HUB.format(unit=unit)
            )
            await user.save_screenshot(f"import {screen.name}")
            await user.press(submit)
            await expect(user.text(re.compile(r"230[.,]1"))).to_be_visible()
            await user.save_screenshot(f"import preview {screen.name}")
            await user.press(submit)
            done = screen.say("Imported:", "Імпортовано:")
            await expect(user.text(re.compile(done))).to_be_visible()
            await user.close_dialog(screen.say("Finish", "Закінчити"))
        await expect_state(site.client, f"sensor.workshop_voltage_{unit}", "230.1")
