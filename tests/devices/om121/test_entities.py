"""What Home Assistant shows of an OM-121."""

import pytest

from simulator.om121 import Om121
from tests.rig import complaints


def steady_meter(load=2185, **options):
    meter = Om121(**options)
    meter.load = load
    meter.active_energy, meter.reactive_energy = 7012.35, 88.15
    return meter


@pytest.mark.usefixtures("all_entities")
async def test_all_entities(rig, snapshot, caplog):
    await rig.start(steady_meter())
    assert rig.summary() == snapshot
    assert not rig.wire.refusals
    assert not rig.wire.writes
    assert not complaints(caplog)


async def test_a_newcomer_sees_a_short_page(rig, snapshot):
    await rig.start(steady_meter())
    assert sorted(k for k, e in rig.entities().items() if not e.disabled) == snapshot


@pytest.mark.parametrize(
    ("framing", "pty"),
    [("rtu", False), ("ascii", False), ("modbus_tcp", False), ("rtu", True)],
)
async def test_readings_and_settings_on_every_link(rig, framing, pty, shared):
    meter = steady_meter()
    await rig.start(meter, framing=framing, pty=pty, shared=shared)
    keys = ("voltage", "current", "active_power", "active_energy", "frequency")
    assert [float(rig.state(key)) for key in keys] == [230, 10, 2185, 7012.3, 50]
    await rig.set("power_threshold", 4321)
    assert meter.ram[107] == 4321
    assert rig.state("power_threshold") == "4321"


async def test_low_word_first(rig):
    await rig.start(steady_meter(low_word_first=True), config={"low_word_first": True})
    assert rig.state("active_energy") == "7012.3"
    assert rig.state("relay") == "on"


async def test_large_moves_show_at_once_and_drift_calmly(rig):
    meter = steady_meter()
    await rig.start(meter)
    states = rig.record("active_power")
    meter.load = 3000
    await rig.wait(0.4)
    assert [state.state for state in states] == ["3000"]
    for second in range(25):
        meter.load = 3001 + second
        await rig.wait(1)
    assert len(states) == 2
    await rig.wait(20)
    assert states[-1].state == "3025"


@pytest.mark.parametrize("word", [0, 0xFFFF])
async def test_a_block_of_zeros_or_ones_is_unknown_and_no_trip(rig, all_entities, word):
    class Garbling(Om121):
        garbled = False

        def read_holding_registers(self, address, count):
            if self.garbled and address == 5:
                return [word] * count
            return super().read_holding_registers(address, count)

    meter = Garbling()
    await rig.start(meter)
    meter.garbled = True
    await rig.wait(2)
    assert {rig.state(key) for key in ("voltage", "status", "relay")} == {"unknown"}
    meter.garbled = False
    await rig.wait(2)
    assert rig.state("status") == "normal"
    assert rig.state("trip") == "unknown"
