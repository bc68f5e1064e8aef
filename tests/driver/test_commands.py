"""Every model's commands, each sent once and now, or never."""

import asyncio
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator.device import Refusal
from simulator.faults import Fault
from tests.devices.uc3n.conftest import Station
from tests.rig import fails_with


class Command(NamedTuple):
    device: str
    key: str
    value: object
    address: int
    """Where the write that matters goes."""
    is_done: Callable

    async def __call__(self, plant):
        device = getattr(plant, self.device)
        if self.key == "power_limit":
            await plant.rig.act("set_power_limit", device, limit=self.value)
        else:
            await plant.rig.set(self.key, self.value, device)

    def arrivals(self, plant):
        """Return the writes that the device could have acted on."""
        return [
            write
            for write in plant.rig.wire.writes
            if write.address == self.address and write.answered and not write.exception
        ]


STARTS = {
    "motor": Command("starter", "motor", True, 1, lambda d: d.starts == 1),
    "lubricate": Command(
        "oiler", "channel_1_lubricate", True, 0, lambda d: d.channels[0].is_running
    ),
    "pumping": Command("pump", "pumping", True, 237, lambda d: not d.shut_down),
    "relay": Command("meter", "relay", True, 50, lambda d: d.relay_closed),
}
SETTINGS = {
    "limit": Command("meter", "power_limit", 4000, 107, lambda d: d.ram[107] == 4000),
    "setpoint": Command(
        "turbine",
        "channel_1_setpoint_1",
        0.5,
        0x0A28,
        lambda d: d.ram.real(0x0A28) == 0.5,
    ),
}


@pytest.fixture(params=[*STARTS, *SETTINGS])
async def command(request, plant, rig, shared):
    """Return a command, with its device alone on the bus and ready for it."""
    command = (STARTS | SETTINGS)[request.param]
    if request.param == "relay":
        plant.meter.ram[121] = 0
    await plant.start(getattr(plant, command.device), shared=shared)
    if request.param in STARTS:
        await command._replace(value=False)(plant)
        await rig.wait(5)
    rig.wire.log.clear()
    assert not command.is_done(getattr(plant, command.device))
    return command


async def is_never_done(command, plant):
    """Mend the bus, and return whether the failed command stays undone."""
    plant.faults.clear()
    await plant.rig.wait(10)
    return not command.is_done(getattr(plant, command.device))


@pytest.mark.parametrize("fault", [Fault.LATE_REPLY, Fault.DROP])
async def test_a_lost_reply_doubles_nothing(command, plant, rig, fault):
    plant.faults.add(fault, times=1, address=command.address, writes=True)
    await command(plant)
    await rig.wait(4)
    assert plant.faults.struck[fault] == len(command.arrivals(plant)) == 1
    assert command.is_done(getattr(plant, command.device))


async def test_a_write_that_does_not_take_is_an_error(command, plant):
    for fault, causes in {
        Fault.WEDGE: ("reply_lost", "no_answer"),
        Fault.NOT_STORED: ("not_stored", "not_carried_out", "mcd_start_ignored"),
    }.items():
        plant.faults.add(fault, times=1, address=command.address, writes=True)
        with pytest.raises(HomeAssistantError) as caught:
            await command(plant)
        assert caught.value.translation_key in causes
        assert await is_never_done(command, plant)


async def test_a_busy_device(command, plant, clock):
    causes = ("device_busy", "panel_in_use", "mcd_invalid_command")
    commands = [command]
    if command in STARTS.values():
        commands.append(command._replace(value=False))
    for each, writes in product(commands, (True, None)):
        plant.faults.add(Fault.BUSY, writes=writes)
        await plant.rig.wait(0.5)
        called_at = clock.elapsed
        with pytest.raises(HomeAssistantError) as caught:
            await each(plant)
        assert clock.elapsed - called_at < 2
        assert caught.value.translation_key in causes
        assert await is_never_done(command, plant)
    assert command.arrivals(plant) == []


async def test_an_echo_never_confirms(command, plant, rig, shared):
    plant.faults.add(Fault.ECHO)
    # On the shared link the entity would soon be unavailable, and so not be called.
    await rig.wait(0 if shared else 3)
    plant.faults.add(Fault.DEAD, address=command.address, writes=True)
    with pytest.raises(HomeAssistantError) as caught:
        await command(plant)
    assert caught.value.translation_key in (
        ("echo", "echo_hides_outcome", "garbled_reply")
        if shared
        else ("reply_lost", "no_answer")
    )
    assert await is_never_done(command, plant)


async def test_a_late_refusal_is_not_the_next_start_s(plant, rig, shared):
    station = Station()
    await plant.start(station, shared=shared)
    station.mishaps = [(False, Refusal(6))]
    plant.faults.add(Fault.LATE_REPLY, times=1, writes=True)
    with fails_with("reply_lost"):
        await rig.set("channel_1_lubricate", True)
    await rig.set("channel_2_lubricate", True)
    assert rig.state("channel_2_lubricate") == "on"


async def test_a_start_that_cannot_get_the_wire_is_never_sent(plant, rig, shared):
    await plant.start(plant.oiler, shared=shared)
    scheduler = plant.driver(plant.oiler).unit.bus.scheduler
    await scheduler.lend()
    asyncio.get_running_loop().call_later(3, scheduler.release)
    with fails_with("bus_busy"):
        await rig.set("channel_1_lubricate", True)
    await rig.wait(5)
    await plant.recovers()
