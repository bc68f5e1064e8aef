"""The meter's limit on shedding's form."""

from .conftest import STATUS, repairs


async def test_a_factory_meter_is_shown_reported_and_given_a_limit(house, hass):
    rig, flows = house.rig, hass.config_entries.subentries
    await rig.set("power_protection", "off")
    await house.submit()
    assert (hass.states.get(STATUS).state, repairs(hass)) == (
        "no_limit",
        ["shedding_no_limit"],
    )

    async def open_form():
        subentry_id = house.subentry.subentry_id
        return await rig.entry.start_subentry_reconfigure_flow(hass, subentry_id)

    form = await open_form()
    assert "has no limit" in form["description_placeholders"]["limits"]
    values = {"loads": house.subentry.data["loads"], "limit": 4200, "trip_delay": 8}
    await flows.async_configure(form["flow_id"], values)
    await rig.wait(2)
    assert [house.meter.ram[address] for address in (106, 107, 116)] == [2, 4200, 8]
    assert (hass.states.get(STATUS).state, repairs(hass)) == ("watching", [])
    assert "limit" not in house.subentry.data
    assert (await open_form())["description_placeholders"] == {
        "limits": "om121 1 has a limit of 4200 W, with a trip delay of 8 s."
    }

    subentry_id = house.subentry.subentry_id
    await rig.unload()
    hass.config_entries.async_remove_subentry(rig.entry, "unit1")
    result = await rig.entry.start_subentry_reconfigure_flow(hass, subentry_id)
    assert result["reason"] == "no_meter"


async def test_a_limit_that_cannot_be_set_is_an_error(house):
    house.meter.powered = False
    await house.rig.wait(10)
    result = await house.submit(limit=3000)
    assert result["errors"] == {"base": "limit_not_set"}
    assert "om121 1" in result["description_placeholders"]["reason"]
    assert "does not answer" in result["description_placeholders"]["limits"]
    await house.rig.unload()
    assert (await house.submit(limit=3000))["errors"] == {"base": "meter_not_running"}
