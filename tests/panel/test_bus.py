"""The bus's figures and its monitor, over the websocket."""

from collections import deque

import pytest

from custom_components.rs485_devices.devices.om121 import Om121 as Driver
from custom_components.rs485_devices.panel.monitor import TrafficReader
from simulator.mcd import Mcd
from simulator.om121 import Om121


async def batches(socket):
    """Return the monitor's batches that have come so far."""
    await socket.client.send_json_auto_id({"type": "ping"})
    found = []
    while (message := await socket.client.receive_json())["type"] != "pong":
        found.append(message["event"])
    return found


def exchanges_in(found):
    return [each for batch in found for each in batch["exchanges"]]


async def test_figures_tell_a_silent_unit_from_an_answering_one(rig, connect):
    meter, starter = Om121(1), Mcd(3)
    await rig.start(meter, starter, settle=3)
    starter.powered = False
    await rig.wait(12)
    report = await (await connect()).call("bus", entry_id=rig.entry.entry_id)
    running = report["running"]
    good, bad = (running["units"][rig.device_id(each)] for each in (meter, starter))
    assert (good["state"], good["error_percent"]) == ("answering", 0)
    assert (good["trouble"], report["trouble"]) == (None, None)
    assert 15 < good["round_trip_ms"] < 200
    assert (bad["state"], bad["is_online"]) == ("silent", False)
    assert bad["error_percent"] > running["error_percent"] > 0
    assert bad["trouble"]["translation_placeholders"]["name"] == "mcd 3"
    shares = good["wire_percent"] + bad["wire_percent"]
    assert 10 < shares == pytest.approx(running["wire_percent"])
    assert running["line"] == "9600 8N2 RTU"
    assert running["link"]["second_master"] is False


async def test_a_bus_that_cannot_connect_says_why(hass, rig, connect):
    await rig.start(Om121(), settle=1)
    socket, entry_id = await connect(), rig.entry.entry_id
    await rig.hang_up()
    await rig.wait(3)
    trouble = (await socket.call("bus", entry_id=entry_id))["trouble"]
    assert "127.0.0.1" in trouble["translation_placeholders"]["address"]
    await rig.unload()
    await hass.config_entries.async_setup(entry_id)
    report = await socket.call("bus", entry_id=entry_id)
    assert "running" not in report
    assert report["trouble"] == trouble


@pytest.mark.parametrize("command", ["bus", "monitor"])
async def test_an_unknown_bus_is_refused(rig, connect, command):
    await rig.start(settle=0)
    assert await (await connect()).refusal(command, entry_id="gone") == "unknown_bus"


async def test_the_monitor_sends_each_request_once_through_a_reload(rig, connect):
    await rig.start(Om121(), settle=1)
    socket, before = await connect(), rig.entry.runtime_data.bus
    await socket.call("monitor", entry_id=rig.entry.entry_id)
    await rig.wait(2)
    found = await batches(socket)
    sent = exchanges_in(found)
    assert [batch.get("is_first", False) for batch in found[:2]] == [True, False]
    assert len(found) <= 6 < len(sent)
    kept = [each.request.address for each in before.traffic]
    assert [each["address"] for each in sent] == kept[: len(sent)]

    await rig.unload()
    await rig.wait(1)
    await batches(socket)
    await rig.boot(settle=2)
    found = await batches(socket)
    sent = [each["address"] for each in exchanges_in(found)]
    kept = [each.request.address for each in rig.entry.runtime_data.bus.traffic]
    assert len(sent) > 6
    assert sent == kept[: len(sent)]
    assert not any(batch["has_gap"] for batch in found)


async def test_a_closed_monitor_sends_nothing(rig, connect):
    await rig.start(Om121(), settle=1)
    socket = await connect()
    reply = await socket.send("monitor", entry_id=rig.entry.entry_id)
    await socket.client.send_json_auto_id(
        {"type": "unsubscribe_events", "subscription": reply["id"]}
    )
    while (await socket.client.receive_json())["type"] != "result":
        pass
    await rig.wait(2)
    assert await batches(socket) == []


async def test_the_monitor_withholds_a_password(rig, connect):
    meter = Om121()
    meter.set_password("Secret12")
    await rig.start(meter, config={"password": "Secret12"}, settle=3)
    socket = await connect()
    await socket.call("monitor", entry_id=rig.entry.entry_id)
    await rig.set("power_threshold", 4000)
    await rig.wait(1)
    writes = [each for each in exchanges_in(await batches(socket)) if each["is_write"]]
    secret = [w["values"] for w in writes if w["address"] in Driver.secret_registers]
    assert {value for values in secret for value in values} == {None}
    assert (107, [4000]) in [(each["address"], each["values"]) for each in writes]


async def test_the_monitor_tells_when_it_has_missed_requests(rig):
    await rig.start(Om121(), settle=1)
    rig.entry.runtime_data.bus.traffic = deque(maxlen=5)
    reader = TrafficReader(rig.entry)
    assert not reader.read()["has_gap"]
    await rig.wait(2)
    batch = reader.read()
    assert (len(batch["exchanges"]), batch["has_gap"]) == (5, True)
    assert reader.read() == {"exchanges": [], "has_gap": False}
