"""Driving the search, as the frontend does."""

from homeassistant.data_entry_flow import FlowResultType


async def begin_scan(rig, **fields):
    flows = rig.hass.config_entries.subentries
    menu = await flows.async_init(
        (rig.entry.entry_id, "device"), context={"source": "user"}
    )
    await flows.async_configure(menu["flow_id"], {"next_step_id": "scan"})
    progress = await flows.async_configure(menu["flow_id"], fields)
    assert progress["type"] is FlowResultType.SHOW_PROGRESS
    return menu["flow_id"]


async def scan(rig, **fields):
    """Return the form that a search ends in."""
    flow_id = await begin_scan(rig, **fields)
    flows = rig.hass.config_entries.subentries
    while flows.async_get(flow_id)["step_id"] == "scanning":
        await rig.wait(0.25)
    return await flows.async_configure(flow_id)


def offered(form):
    choice = form["data_schema"].schema["devices"]
    return [option["label"] for option in choice.config["options"]]


async def add(rig, form, **fields):
    flows = rig.hass.config_entries.subentries
    result = await flows.async_configure(form["flow_id"], fields)
    await rig.wait(20)
    return result


def configured(rig):
    return {
        each.data["unit_id"]: each.data["model"]
        for each in rig.entry.subentries.values()
    }
