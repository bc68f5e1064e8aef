"""From an owner's diagnostics file to a simulated device."""

import json

from homeassistant.helpers.json import json_dumps
import pytest

from custom_components.rs485_devices.diagnostics import (
    async_get_config_entry_diagnostics,
)
from simulator.__main__ import main
from simulator.om121 import Om121
from simulator.replay import load_replay


async def download(rig):
    report = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
    return json_dumps({"home_assistant": {}, "data": report})


async def test_a_replay_shows_what_the_owner_saw(plant, rig, tmp_path):
    await plant.start()
    (file := tmp_path / "owner.json").write_text(await download(rig), "utf-8-sig")
    await rig.unload()
    rig.wire.devices[:] = load_replay(file)
    await rig.reopen(settle=15)
    assert plant.amiss == set()


async def test_exchanges_withhold_the_password(rig):
    meter = Om121()
    meter.set_password("Zq7Kx")
    await rig.start(meter, config={"password": "Zq7Kx"})
    await rig.set("power_threshold", 3000)
    exchanges = json.loads(await download(rig))["data"]["exchanges"]
    writes = [
        (e["address"], *e["values"], e["outcome"])
        for e in exchanges
        if e["function"] == 6
    ]
    assert writes == [
        (107, 3000, "refusal"),
        *((address, None, "answer") for address in range(51, 60)),
        (107, 3000, "answer"),
    ]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (None, "cannot read"),
        ("<html>", "is not JSON"),
        ("[]", "no diagnostics file"),
        ('{"data": {"devices": []}}', "holds no device"),
    ],
)
def test_a_wrong_file_is_explained(tmp_path, capsys, content, complaint):
    if content is not None:
        (tmp_path / "file").write_text(content)
    with pytest.raises(SystemExit):
        main(["--port", "0", "--replay", str(tmp_path / "file")])
    assert complaint in capsys.readouterr().err


def replay_of(tmp_path, words):
    device = {
        "config": {"unit_id": 1, "model": "om121"},
        "registers": {"READ_HOLDING(7, 1)": words},
    }
    (file := tmp_path / "file").write_text(json.dumps({"devices": [device]}))
    return load_replay(file)[0]


def test_a_whole_number_is_taken_in_any_form(tmp_path):
    replay = replay_of(tmp_path, [12, 12.0, "12", "12.0", "0xC", "**REDACTED**"])
    assert replay.read_holding_registers(7, 6) == [12] * 5 + [0]


@pytest.mark.parametrize("words", [[1.5], ["a"], [None], [65536], ["nan"], [[]], "12"])
def test_any_other_value_is_refused_by_name(tmp_path, words):
    with pytest.raises(ValueError, match=r"READ_HOLDING\(7, 1\)"):
        replay_of(tmp_path, words)
