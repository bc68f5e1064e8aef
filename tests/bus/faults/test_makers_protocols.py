"""The line faults that Modbus survives, in AP ASCII and VibrobitRTU."""

import pytest

from simulator.adapter import Adapter
from simulator.faults import Fault
from simulator.mcd import Mcd, State
from simulator.vendor_framings import ApAscii

from .test_replies import PASSING

STANDING = [
    Fault.STRAY_BEFORE,
    Fault.STRAY_AFTER,
    Fault.HEARTBEAT,
    Fault.SPLIT,
    Fault.ECHO,
    Fault.DUPLICATE,
    Fault.SLOW_NETWORK,
    Fault.DEAF_AT_FIRST,
    Fault.ONE_CLIENT,
]


@pytest.fixture(params=["ap_ascii", "forgetful", "vibrobit_rtu"])
async def device(request, plant, monkeypatch):
    """Return the one device of a running bus in its maker's protocol."""
    is_turbine = request.param == "vibrobit_rtu"
    monkeypatch.setattr(ApAscii, "keeps_selection", request.param != "forgetful")
    device = plant.turbine if is_turbine else plant.starter
    await plant.start(device, framing=request.param if is_turbine else "ap_ascii")
    return device


async def test_no_single_fault_shows(plant, rig, device):
    faults = set(PASSING)
    if device is plant.starter:
        faults -= {Fault.WRONG_UNIT, Fault.BAD_BYTE_COUNT}  # Its replies have neither.
    for fault in sorted(faults):
        # A starter is first called by its address, and then asked for a value.
        for address in (None, 2, 4) if device is plant.starter else (None,):
            plant.faults.add(fault, times=1, address=address)
            await rig.wait(7)
            assert plant.flapped == set(), (fault, address)
    assert plant.faults.struck.keys() == faults
    await plant.recovers(1)


@pytest.mark.parametrize("fault", STANDING)
async def test_what_can_be_lived_with(plant, rig, device, fault):
    plant.faults.add(fault)
    await rig.reopen(settle=60)
    assert (plant.wrong, plant.amiss) == (set(), set())
    if device is plant.starter:
        await rig.act("stop")
        await rig.wait(5)
        assert device.state is State.READY
        await rig.set("motor", True)
        assert device.starts == 1


@pytest.mark.parametrize("stray", [b"\0", b"\xff"])
@pytest.mark.parametrize("model", [201, 202])
async def test_a_byte_as_the_line_turns_round(rig, monkeypatch, stray, model):
    send = Adapter._send  # noqa: SLF001
    monkeypatch.setattr(
        Adapter, "_send", lambda self, data, *more: send(self, stray + data, *more)
    )
    await rig.start(starter := Mcd(20, model=model), framing="ap_ascii")
    await rig.set("motor", False)
    assert starter.state is State.STOPPING
