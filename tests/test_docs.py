"""The manual, held against the product."""

from pathlib import Path
import re

from homeassistant.core import Context
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.script import Script
from homeassistant.setup import async_setup_component
import pytest
import yaml

from custom_components.rs485_devices.actions import ACTIONS
from custom_components.rs485_devices.const import DOMAIN
from custom_components.rs485_devices.profiles.parsing import load_profile
from simulator.mck107 import Mck107
from simulator.mk22 import Mk22
from simulator.om121 import Om121
from tests.shedding.appliances import Plug, add_entities

from .every_entity import entities_by_model

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = [
    pytest.param(text, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, text in enumerate(
        re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL)
    )
]
NOT_KEYS = {action.name for action in ACTIONS}


def plain(key):
    """Return a key without what the tables say once for all: channels and numbers."""
    return re.sub(r"\d+", "1", re.sub(r"^channel_\d_", "", key))


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()
    ):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_every_page_and_action_is_listed():
    readme, actions = (ROOT / "README.md").read_text(), ROOT / "docs" / "actions.md"
    assert [p for p in PAGES[1:] if f"({p.relative_to(ROOT)})" not in readme] == []
    assert [a.name for a in ACTIONS if f"`{a.name}`" not in actions.read_text()] == []


async def test_entities_that_the_device_pages_name(rig):
    """Each key exists, and italics mean disabled."""
    for model, variants in (await entities_by_model(rig)).items():
        page = (ROOT / "docs" / "devices" / f"{model}.md").read_text()
        section = re.search(r"## Entities(.*?)\n## ", page, re.DOTALL)[1]
        marks = re.findall(r"((?<!\*)\*)?`(\w+)`", section)
        named = {plain(key): not star for star, key in marks if key not in NOT_KEYS}
        real = {}
        for entities in variants:
            for key, entity in entities.items():
                real[plain(key)] = real.get(plain(key)) or not entity.disabled
        assert named, model
        assert {key: real.get(key) for key in named} == named, model


async def shed_for_a_moment(rig, meter, load):
    flows = rig.hass.config_entries.subentries
    form = await flows.async_init(
        (rig.entry.entry_id, "load_shedding"), context={"source": "user"}
    )
    fields = {"loads": [{"entity_id": load}], "limit": 4000, "min_off_time": 0}
    await flows.async_configure(form["flow_id"], fields)
    for watts, seconds in ((500, 2), (5000, 0.4), (500, 1)):
        meter.load = watts
        await rig.wait(seconds)


@pytest.mark.parametrize("text", EXAMPLES)
async def test_yaml_example(rig, hass, text):
    meter, pump, turbine = Om121(1), Mck107(2), Mk22(4)
    await rig.start(meter, pump, turbine, settle=10)
    for name, device in (("meter", meter), ("pump", pump), ("turbine", turbine)):
        text = text.replace(f"<{name}>", rig.device_id(device))
    text = text.replace("switch.well_pump_pumping", rig.entity_id("pumping", pump))
    match example := yaml.safe_load(text):
        case {"action": "rs485_devices.leave_off", "data": {"entity_id": heater}}:
            await add_entities(hass, plug := Plug("Heater", 1, lambda: None))
            await shed_for_a_moment(rig, meter, heater)
            await hass.services.async_call(DOMAIN, "leave_off", example["data"], True)
            await rig.wait(30)
            assert plug.calls == [0]
        case {"action": _} | [{"action": _}, *_]:
            rig.wire.log.clear()
            script = Script(hass, cv.SCRIPT_SCHEMA(example), "example", "script")
            result = await script.async_run(context=Context())
            assert rig.wire.writes or result.variables.keys() - {"context"}
        case {"triggers": _}:
            await rig.set("pumping", False, pump)
            assert await async_setup_component(
                hass, "automation", {"automation": example}
            )
            meter.voltage, meter.ram[100] = 270, 3
            await rig.wait(4)
            meter.voltage = 230
            await rig.wait(10)
            assert rig.state("pumping", pump) == "on"
        case {"format": _}:
            report = await rig.act("import_settings", meter, backup=text)
            assert report["changes"].keys() == example["settings"].keys()
        case {"version": _, "model": _}:
            listed = [each for each in example.values() if isinstance(each, list)]
            assert len(load_profile(text).entities) == sum(map(len, listed))
        case {"records": [record]}:
            pump.record(record["code"])
            (real,) = (await rig.act("get_fault_log", pump))["records"]
            assert real | {"minutes_after_power_on": 1312} == record
        case _:
            pytest.fail("No test knows how to run this example")
