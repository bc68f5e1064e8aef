"""Names stay text in repairs and dialogs, which are shown as Markdown."""

from html import unescape
import os

from homeassistant.helpers.json import json_bytes
from hypothesis import given, strategies as st
from markdown_it import MarkdownIt
import pytest

from custom_components.rs485_devices.entities.markdown import escape
from simulator.mck107 import Mck107

IMAGE = "![x](//127.0.0.1/x.png)"
PIECES = [*"[]()!<>*_`~\\#&;|: \nab", "amp", "http://", "](", "![", "<img src=x>"]


def shown(text):
    """Return the text of a rendered paragraph, which must hold no markup."""
    html = MarkdownIt().enable("strikethrough").render(text)
    inner = html.removeprefix("<p>").removesuffix("</p>\n")
    assert "<" not in inner, html
    return unescape(inner)


@given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=12).map("".join))
def test_any_name_is_shown_as_it_is(name):
    name = " ".join(name.split()) or "a"
    assert shown(f"{escape(name)} is off") == f"{name} is off"


@pytest.mark.parametrize(
    "name", ["Pump [north] (2)", "#1", "usb-FTDI_FT232R", "[::1]:502", "R&D, 5%"]
)
def test_an_everyday_name_gets_no_backslash_for_titles_to_show(name):
    assert escape(name) == name


async def test_repairs_and_dialogs(rig, hass):
    await rig.start(pump := Mck107(1))
    entries, subentry = hass.config_entries, rig.entry.subentries[rig.subentry_id()]
    entries.async_update_entry(rig.entry, title=IMAGE)
    entries.async_update_subentry(rig.entry, subentry, title=IMAGE)
    await rig.act("stop")
    pump.power_cycle()
    await rig.wait(5)
    rig.wire.cable_pulled = True
    await rig.wait(90)
    names = [each.translation_placeholders["name"] for each in rig.repairs().values()]

    flow = await entries.flow.async_init("rs485_devices", context={"source": "user"})
    where = {key: rig.entry.data[key] for key in ("host", "port")}
    for step in ({"next_step_id": "serial_server"}, where):
        flow = await entries.flow.async_configure(flow["flow_id"], step)
    names.append(flow["description_placeholders"]["name"])

    flows = entries.subentries
    flow = await flows.async_init(
        (rig.entry.entry_id, "device"), context={"source": "user"}
    )
    for step in ({"next_step_id": "manual"}, {"model": "mcd", "unit_id": 1}):
        flow = await flows.async_configure(flow["flow_id"], step)
    names.append(flow["description_placeholders"]["other"])
    assert [shown(name) for name in names] == [IMAGE] * 4


async def test_a_profile_whose_name_is_not_utf_8(rig, hass, own_config_dir):
    text = "version: 1\nmodel: Fan\nsensors: [{name: Speed, address: 0}]"
    rig.write_profile(text, os.fsdecode(b"caf\xe9"))
    rig.write_profile(text, "good")
    await rig.start(settle=1)
    repair = rig.repairs()["profile_broken"]
    assert json_bytes([repair.issue_id, repair.translation_placeholders])
    assert repair.translation_placeholders["file"] == r"caf\xe9.yaml"

    flows = hass.config_entries.subentries
    flow = await flows.async_init(
        (rig.entry.entry_id, "device"), context={"source": "user"}
    )
    form = await flows.async_configure(flow["flow_id"], {"next_step_id": "manual"})
    options = form["data_schema"].schema["model"].config["options"]
    assert json_bytes(options)
    assert [o["value"] for o in options if "custom" in o["value"]] == ["custom:good"]
