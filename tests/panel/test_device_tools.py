"""The panel's tools for one device, other than its backup."""

import csv
from datetime import timedelta
import re

from homeassistant.util import dt as dt_util
import pytest

from custom_components.rs485_devices.devices.mk22.waveform import Waveform
from custom_components.rs485_devices.entities.mk22.waveform import Capture
from custom_components.rs485_devices.panel.device import COMMANDS
from custom_components.rs485_devices.panel.device.waveform import as_csv
from custom_components.rs485_devices.profiles.codec import value_of
from custom_components.rs485_devices.profiles.parsing import load_profile
from simulator.mcd import Mcd
from simulator.mck107 import Mck107
from simulator.om121 import Om121
from simulator.sdm630 import Sdm630
from tests.devices.mk22.common import Module

FIELDS = {
    "backup": {},
    "faults": {},
    "move": {"unit_id": 9},
    "parameters": {},
    "preview_restore": {"file": ""},
    "registers": {"address": 0},
    "restore": {"file": "", "digest": ""},
    "tools": {},
    "waveform": {},
}


@pytest.fixture
async def ask(rig, connect):
    """Return the means to send a device's command, over a websocket opened late."""
    sockets = []

    async def ask(command, device=None, *, fails=False, **fields):
        if not sockets:
            sockets.append(await connect())
        send = sockets[0].refusal if fails else sockets[0].call
        return await send(
            f"device/{command}", device_id=rig.device_id(device), **fields
        )

    return ask


async def test_only_administrators_and_only_running_devices(
    rig, connect, hass_read_only_access_token
):
    await rig.start(Om121(), settle=1)
    assert len(FIELDS) == len(COMMANDS)
    user, admin = await connect(hass_read_only_access_token), await connect()
    for name, fields in FIELDS.items():
        command = f"device/{name}"
        refusal = await user.refusal(command, device_id=rig.device_id(), **fields)
        assert refusal == "unauthorized"
        assert await admin.refusal(command, device_id="x", **fields) == "unknown_device"
    for name in ("faults", "parameters", "waveform"):
        refusal = await admin.refusal(f"device/{name}", device_id=rig.device_id())
        assert refusal == "other_model"
    assert rig.written() == []


async def test_a_move_to_one_of_the_offered_lines(rig, ask):
    meter = Om121()
    await rig.start(meter, pty=True)
    offer = await ask("tools")
    assert offer["tools"] == ["backup", "move", "registers"]
    other = next(o for o in offer["line"]["others"] if o["summary"].startswith("19200"))
    assert await ask("move", unit_id=300, fails=True) == "cannot_be_set_so"
    moved = await ask("move", unit_id=9, **other["fields"])
    assert (moved["line"], meter.unit_id) == (other["summary"], 9)
    await rig.wait(5)
    line = (await ask("tools"))["line"]
    assert (line["unit_id"], line["summary"]) == (9, other["summary"])


async def test_each_line_for_a_profile_gives_the_number_shown(rig, ask):
    await rig.start(Sdm630(unit_id=1))
    assert "move" not in (await ask("tools"))["tools"]
    read = await ask("registers", address="0x0", count=4, register_type="input")
    first, *_, last = read["rows"]
    shown = dict(zip(read["data_types"], first["numbers"]["none"], strict=True))
    assert 200 < float(shown["float32"]["value"]) < 260
    assert sum(number is not None for number in last["numbers"]["word"]) <= 3
    words = [row["word"] for row in read["rows"]]
    numbers = [n for each in first["numbers"].values() for n in each if n]
    assert len(numbers) >= 30
    for number in numbers:
        text = f"version: 1\nmodel: X\nsensors:\n{number['line']}\n"
        (sensor,) = load_profile(text).entities
        assert (sensor.table, sensor.address) == ("input", 0)
        value = value_of(sensor, words[: sensor.encoding.count])
        assert value == pytest.approx(float(number["value"]), rel=1e-3, abs=0.01)


async def test_no_number_gives_a_secret_away(rig, ask):
    await rig.start(Mcd(model=3000))
    (device,) = rig.entry.runtime_data.devices.values()
    start = min(device.driver.secret_registers) - 1
    read = await ask("registers", address=start, count=4)
    before, *secrets, _ = read["rows"]
    for row in secrets:
        assert row["word"] is None
        assert not any(n for numbers in row["numbers"].values() for n in numbers)
    shown = zip(read["data_types"], before["numbers"]["word"], strict=True)
    assert {kind for kind, number in shown if number} == {"uint16", "int16", "float16"}


async def test_the_parameters_that_a_starter_shows(rig, ask):
    starter, small = Mcd(1, model=3000), Mcd(2)
    starter.hidden_parameters.add(5)
    starter.parameters[46] = 4321
    await rig.start(starter, small)
    assert (await ask("tools", starter))["tools"][0] == "parameters"
    assert (await ask("tools", small))["tools"] == ["registers"]
    rows = {row.pop("number"): row for row in await ask("parameters", starter)}
    assert rows.keys() == set(range(1, 61)) - {5}
    assert rows[1] == {"name": "Motor full load current", "value": 50, "unit": "A"}
    assert (rows[23]["value"], rows[46]["value"]) == (20, None)


async def test_faults_are_dated_only_where_that_can_be_known(rig, ask):
    pump = Mck107()
    pump.log[0] = (22, 0)
    await rig.start(pump)
    (old,) = await ask("faults")
    assert (old["fault"], old["no_later_than"]) == ("Phase loss", None)
    pump.log[1] = (5, 90)
    new, old = await ask("faults")
    latest, earlier = (dt_util.parse_datetime(f["no_later_than"]) for f in (new, old))
    assert latest == dt_util.parse_datetime(rig.state("fault_log"))
    assert latest - earlier == timedelta(minutes=90)
    pump.power_up()
    erased = {
        (f["minutes_after_power_on"], f["no_later_than"]) for f in await ask("faults")
    }
    assert erased == {(None, None)}


async def test_a_waveform_with_its_harmonics_and_file(rig, ask):
    await rig.start(Module())
    assert (await ask("tools"))["waveform"] is None
    waveform = await ask("waveform")
    assert waveform["time"] == rig.state("waveform")
    assert waveform == (await ask("tools"))["waveform"]
    sizes = {h["hertz"]: round(h["peak_to_peak"], 2) for h in waveform["harmonics"]}
    assert {hertz: size for hertz, size in sizes.items() if size} == {50: 42}
    rows = list(csv.reader(waveform["file"]["text"].splitlines()))
    assert (len(rows), rows[65]) == (513, ["64", "90", "5", "1021"])


@pytest.mark.parametrize("text", ["=1+1", "a,=1", "a;+1", "\t@A1", '",-1', "\r\n=1"])
def test_no_text_from_a_device_begins_a_cell(text):
    file = as_csv(Capture(Waveform([-1.5, None], None, None), None, text, text))
    heading, *rows = file.removeprefix("\ufeff").splitlines()
    assert rows == ["0,,,-1.5", "1,,,"]
    assert [cell[0] for cell in re.split("[,;\t]", heading)] == list("satc")
