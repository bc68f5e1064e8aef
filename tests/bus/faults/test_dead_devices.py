"""What a device that is off costs the others, in virtual time."""

import asyncio
from statistics import mean

import pytest

from simulator.faults import Fault
from simulator.mcd import Mcd

# A value is that much older than its reading, which ends with the reply.
LONGEST_REPLY = 0.15
STATES = {"meter": "live", "pump": "state", "starter": "status", "turbine": "state"}


async def ages(plant, seconds):
    """Return the mean age of the power reading, and the greatest of any state."""
    loop, power, states = asyncio.get_running_loop(), [], []
    read_at = {name: plant.driver(getattr(plant, name)).read_at for name in STATES}
    for _ in range(int(seconds / 0.02)):
        await asyncio.sleep(0.02)
        power.append(loop.time() - read_at["meter"]["power"])
        states += [loop.time() - read_at[name][poll] for name, poll in STATES.items()]
    return mean(power), max(states)


@pytest.mark.parametrize("phase", [0, 0.2, 0.4, 0.6, 0.8])
async def test_the_others_stay_fresh(plant, rig, phase):
    await plant.start()
    await rig.wait(phase)
    plant.oiler.powered = False
    power, going = await ages(plant, 45)
    plant.oiler.powered = True
    _, coming = await ages(plant, 15)
    assert power < 0.2
    assert max(going, coming) + LONGEST_REPLY < 1.5
    assert rig.state("supply_voltage", plant.oiler) != "unavailable"


async def test_a_device_that_turns_slow_stays_and_comes_back(plant, rig, shared):
    await plant.start(plant.meter, plant.starter, shared=shared)
    plant.faults.add(Fault.SLOW_REPLY, unit_id=3)
    await rig.wait(30)
    assert plant.flapped == set()
    plant.starter.powered = False
    await rig.reopen(settle=60)
    plant.starter.powered = True
    await rig.wait(15)
    assert rig.state("online", plant.starter) == "on"


async def test_many_dead_devices_do_not_eat_the_wire(plant, rig):
    dead = [Mcd(unit_id) for unit_id in range(5, 248)]
    for device in dead:
        device.powered = False
    await rig.start(*plant.devices[:4], *dead, settle=45)
    power, oldest = await ages(plant, 60)
    assert power < 0.2
    assert oldest < 1.5
    dead[100].powered = True
    await rig.wait(150)
    assert rig.state("online", dead[100]) == "on"
