"""The import's dialog."""

from homeassistant.data_entry_flow import FlowResultType
import pytest

from simulator.om121 import Om121
from simulator.register_device import RegisterDevice

from .common import empty_bus, finish, paste, preview_of, submit

HOUSE = """
modbus:
  - name: ../../House
    host: !secret not_needed
    retries: 3
    sensors:
      - {name: Volts, address: 0, scale: 0.1, precision: 1, unit_of_measurement: V}
      - {name: Hole, address: 9}
      - {name: "`![x](y) <b>", address: 1, slave: 2}
    switches:
      - {name: Relay, address: 0, write_type: coil, verify: {}}
      - {name: Blind relay, address: 1, write_type: coil}
"""
TWO_HUBS = """
- {name: Barn, sensors: [{name: Hay, address: 0}]}
- {name: Shed, sensors: [{name: Wood, address: 0}]}
"""


def device(unit_id=1):
    coils = {0: True, 1: False}
    return RegisterDevice(unit_id, holding={0: 2301}, coils=coils, holes="refuse")


def profiles_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*.yaml"))


async def test_preview_then_import_then_again(rig, hass, folder, shared):
    await empty_bus(rig, device())
    hass.config_entries.async_update_entry(
        rig.entry, data=rig.entry.data | {"shared": shared}
    )
    await rig.wait(2)
    form = await paste(rig, HOUSE)
    assert preview_of(form) == (
        "`../../House 1`, unit `1`. Entities: 4.\n\n"
        "- `Volts`: `230.1 V`\n- `Hole`\n- `Relay`: `on`\n- `Blind relay`\n\n"
        "`../../House 2`, unit `2`. Entities: 1. No values could be read.\n\n"
        "- `'![x](y) <b>`\n\n"
        "**Notes**\n\n- Line `5`: `retries` is retired, and is ignored."
    )
    assert profiles_in(folder) == []
    await finish(rig, form, settle=15)
    assert hass.states.get("sensor.volts").state == "230.1"
    assert hass.states.get("switch.relay").state == "on"
    files = [f"rs485_devices/profiles/house_{unit}.yaml" for unit in (1, 2)]
    assert profiles_in(folder) == files

    again = await paste(rig, HOUSE)
    assert again["reason"] == "import_nothing_new"
    assert preview_of(again).count("has been imported already") == 2
    hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_id())
    await rig.wait(2)
    await finish(rig, await paste(rig, HOUSE), settle=15, allow_control=False)
    assert hass.states.get("sensor.volts").state == "230.1"
    assert profiles_in(folder) == files
    assert [d.data["allow_control"] for d in rig.entry.subentries.values()] == [
        True,
        False,
    ]
    assert rig.wire.writes == []


async def test_a_mistake_keeps_the_text(rig, hass):
    await empty_bus(rig)
    text = "- name: Volts\n  address: zero"
    form = await paste(rig, text)
    assert form["errors"] == {"yaml": "import_mistake"}
    assert form["description_placeholders"]["problem"] == (
        'Line 2 (Volts): "address: zero" must be a whole number in the range 0…65535.'
    )
    assert next(iter(form["data_schema"].schema)).description["suggested_value"] == text
    hass.config.language = "uk"
    form = await submit(rig, form, yaml="hello")
    assert "не знайдено" in form["description_placeholders"]["problem"]


async def test_two_hubs_with_one_address(rig, hass):
    await empty_bus(rig, device())
    form = await paste(rig, TWO_HUBS)
    assert "several hubs" in preview_of(form)
    assert "it is left out: `Wood`" in preview_of(form)
    assert "`Wood`: " not in preview_of(form)
    assert form["data_schema"]({})["devices"] == ["1"]
    form = await submit(rig, form, devices=["1", "2"])
    assert form["errors"] == {"devices": "import_same_unit"}
    form = await submit(rig, form, devices=[])
    assert form["errors"] == {"devices": "none_chosen"}
    await finish(rig, form, devices=["2"])
    assert hass.states.get("sensor.wood").state == "2301"
    assert hass.states.get("sensor.hay") is None


@pytest.mark.parametrize("framing", ["rtu", "modbus_tcp"])
async def test_units_that_the_bus_cannot_take(rig, hass, framing):
    await rig.start(Om121(1), framing=framing, settle=2)
    rig.wire.devices += [device(2), device(255)]
    entries = (f"- {{name: U{n}, address: 0, slave: {n}}}" for n in (0, 1, 2, 255))
    form = await paste(rig, "\n".join(entries))
    left_out = preview_of(form).partition("Not carried over")[2]
    assert "already another device" in left_out
    names = [name for name in ("U0", "U1", "U2", "U255") if f"`{name}`" in left_out]
    assert names == ["U0", "U1"] + ["U255"] * (framing == "rtu")
    await finish(rig, form)
    assert hass.states.get("sensor.u2").state == "2301"
    if framing == "modbus_tcp":
        assert hass.states.get("sensor.u255").state == "2301"


async def test_the_preview_is_bounded_on_a_silent_bus(rig, hass):
    await empty_bus(rig)
    entries = (
        f"- {{name: S{n}, address: {n}, slave: {n % 40 + 1}, count: 1}}"
        for n in range(400)
    )
    keys = (f"other{number}:" for number in range(100))
    text = "\n".join(("modbus:", " sensors:", *(f" {e}" for e in entries), *keys))
    began = hass.loop.time()
    form = await paste(rig, text)
    assert hass.loop.time() - began < 10
    assert len(preview_of(form)) < 7000


async def test_secrets_stay_out_of_sight(rig, hass, folder, caplog):
    (folder / "secrets.yaml").write_text("unit: 213\nlabel: Hunter2")
    await empty_bus(rig, device(213))
    form = await paste(rig, "- {name: !secret label, slave: !secret unit, address: 0}")
    assert "`!secret label`: `2301`" in preview_of(form)
    shown = (
        f"{preview_of(form)} {[f.config for f in form['data_schema'].schema.values()]}"
    )
    assert "213" not in shown
    assert "Hunter2" not in shown + caplog.text
    await finish(rig, form)
    assert hass.states.get("sensor.hunter2").state == "2301"


async def test_a_folder_that_cannot_be_written(rig, folder):
    await empty_bus(rig, device())
    (folder / "rs485_devices").touch()
    form = await submit(rig, await paste(rig, TWO_HUBS))
    assert form["errors"] == {"base": "import_not_saved"}
    assert not rig.entry.subentries


async def test_a_bus_that_is_not_modbus(rig, hass):
    await empty_bus(rig, framing="ap_ascii")
    menu = await hass.config_entries.subentries.async_init(
        (rig.entry.entry_id, "device"), context={"source": "user"}
    )
    result = await submit(rig, menu, next_step_id="import_yaml")
    assert result["type"] is FlowResultType.ABORT
    assert result["reason"] == "import_not_modbus"


async def test_a_changed_unit_is_sent_to_its_profile(rig):
    await empty_bus(rig, device())
    await finish(rig, await paste(rig, "- {name: A, address: 0}"), settle=0)
    again = await paste(rig, "- {name: B, address: 0}")
    assert again["reason"] == "import_nothing_new"
    assert "edit its profile" in preview_of(again)
    assert preview_of(again).count("Not imported now: `B`") == 1
