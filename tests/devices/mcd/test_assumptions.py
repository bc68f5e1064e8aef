"""A starter that is odd, or for which an assumption is wrong."""

import pytest

from custom_components.rs485_devices.devices.mcd import Mcd as Driver
from simulator.mcd import Mcd, State
from simulator.vendor_framings import ApAscii
from tests.rig import complaints, fails_with
from tests.strangers import Stranger

from .starters import START, STOP


def holds(rig, assumption):
    device = rig.entry.runtime_data.devices[rig.subentry_id()]
    return device.driver.evidence.holds(assumption)


def test_the_page_lists_every_assumption(request):
    page = (request.config.rootpath / "docs/devices/mcd.md").read_text()
    assert [name for name in Driver.assumptions if f"| `{name}` |" not in page] == []


@pytest.mark.parametrize("model", [202, 3000])
async def test_a_later_module_that_keeps_its_last_trip_code(rig, model):
    starter = Mcd(model=model, running=False, later_module=True)
    await rig.start(starter)
    starter.trip(2)
    await rig.wait(2)
    await rig.call("press", "reset_trip")
    await rig.reopen()
    assert starter.read_holding_registers(2, 2) == [1, 2]
    assert (rig.state("state"), rig.state("trip_reason")) == ("ready", "none")
    assert holds(rig, "40002_is_address_1")


@pytest.mark.parametrize("word", [9, 13, 33, 35, 38])
async def test_a_stranger_with_a_starter_s_product_code(rig, word, caplog):
    await rig.start(Mcd(1), settle=0)
    rig.wire.devices[:] = [Stranger(1, word)]
    await rig.reopen()
    assert rig.state("motor") == "unavailable"
    assert "wrong model" in caplog.text


@pytest.mark.parametrize("first_number", [40000, 40002])
async def test_other_wire_addresses(rig, first_number, caplog):
    starter = Mcd(model=3000, running=False)
    starter.first_number, starter.heat = first_number, 33
    await rig.start(starter)
    with fails_with("wrong_model"):
        await rig.act("stop")
    assert "wrong model" in caplog.text
    assert not rig.written()


@pytest.mark.parametrize("code", [0x0A, 0x10])
async def test_a_lost_starter_is_no_other_model(rig, code, caplog):
    starter = Mcd(running=False)
    starter.lost_starter_code, starter.starter_connected = code, False
    await rig.start(starter)
    assert holds(rig, "exception_10_is_decimal") is (code == 0x0A)
    starter.starter_connected = True
    await rig.wait(20)
    assert rig.state("state") == "ready"
    assert "wrong model" not in caplog.text


@pytest.mark.parametrize("step", [1, 0.1])
async def test_the_unit_of_the_full_load_current(rig, step, caplog):
    starter = Mcd(model=3000, running=False)
    starter.full_load_step, starter.parameters[1] = step, round(50 / step)
    await rig.start(starter)
    await rig.set("motor", True)
    await rig.wait(10)
    assert holds(rig, "full_load_in_whole_amperes") is (step == 1)
    assert caplog.text.count("tenths of an ampere") == (step != 1)


@pytest.mark.parametrize("refusal", [3, None])
async def test_the_readings_of_an_mcd_201(rig, refusal):
    starter = Mcd(model=201, running=False)
    starter.missing_reading = refusal
    await rig.start(starter)
    await rig.set("motor", True)
    await rig.wait(3)
    assert holds(rig, "mcd_201_refuses_readings") is bool(refusal)
    assert rig.state("motor_current") == ("unavailable" if refusal else "unknown")


async def start_while_stopping(rig, starter):
    await rig.start(starter)
    await rig.set("motor", True)
    await rig.set("motor", False)
    with fails_with("mcd_start_ignored"):
        await rig.set("motor", True)
    await rig.wait(15)


@pytest.mark.parametrize("remembers", [True, False])
async def test_a_withdrawn_start_stays_withdrawn(rig, remembers, caplog):
    starter = Mcd(model=3000, running=False)
    starter.remembers_start = remembers
    await start_while_stopping(rig, starter)
    assert starter.state is State.READY
    assert holds(rig, "stop_cancels_waiting_start")
    assert not complaints(caplog)


async def test_a_starter_that_keeps_a_withdrawn_start_gets_no_other(rig, caplog):
    starter = Mcd(model=3000, running=False)
    starter.stop_cancels_start = False
    await start_while_stopping(rig, starter)
    assert holds(rig, "stop_cancels_waiting_start") is False
    assert "although its start was withdrawn" in caplog.text
    await rig.set("motor", False)
    with fails_with("mcd_still_stopping"):
        await rig.set("motor", True)
    assert rig.written() == [START, STOP] * 2 + [STOP]


@pytest.mark.parametrize(
    ("code", "cause"), [(13, "range_error"), (12, "unknown_cause")]
)
async def test_the_range_error(rig, code, cause):
    await rig.start(starter := Mcd(model=3000, running=False))
    starter.trip(code)
    await rig.wait(2)
    event = rig.get("trip").attributes
    assert (event["event_type"], event["code"]) == (cause, code)
    assert holds(rig, "range_error_is_trip_13") is (code == 13)


async def test_ap_ascii_with_the_other_address_checksum(rig, monkeypatch):
    monkeypatch.setattr(ApAscii, "lrc_covers_eot", False)
    await rig.start(starter := Mcd(running=False), framing="ap_ascii")
    await rig.set("motor", True)
    assert starter.starts == 1


async def test_ap_ascii_with_the_other_nibbles(rig, monkeypatch):
    monkeypatch.setattr(ApAscii, "letter_nibbles", False)
    await rig.start(starter := Mcd(running=False), framing="ap_ascii")
    starter.trip(15)
    await rig.wait(2)
    assert rig.state("trip_reason") == "starter_communication"
