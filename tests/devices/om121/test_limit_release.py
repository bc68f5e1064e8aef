"""A meter that is no longer looked after gets its standing settings back."""

import asyncio

import pytest

from simulator.faults import Fault
from simulator.mcd import Mcd

from .test_entities import steady_meter
from .test_limit import STANDING, limiter
from .test_limit_survival import allow_control


async def disable(rig):
    await rig.disable(rig.device_id())


async def remove(rig):
    rig.hass.config_entries.async_remove_subentry(rig.entry, rig.subentry_id())


async def forbid_control(rig):
    await allow_control(rig, False)


pytestmark = pytest.mark.parametrize("end", [disable, remove, forbid_control])


@pytest.fixture
async def meter(rig):
    await rig.start(meter := steady_meter(), Mcd(20))
    await rig.act("set_power_limit", limit=3000)
    return meter


async def test_through_a_lost_write(rig, meter, end, issue_registry):
    rig.wire.faults.add(Fault.DEAD, times=1, unit_id=meter.unit_id, writes=True)
    await end(rig)
    await rig.wait(10)
    assert rig.wire.faults.struck.total() == 1
    assert (limiter(meter.ram), issue_registry.issues) == (STANDING, {})


async def test_while_its_speed_is_changed(rig, end, issue_registry):
    await rig.start(meter := steady_meter(), pty=True, enforce_line=True)
    await rig.act("set_power_limit", limit=3000)
    move = asyncio.create_task(rig.act("set_communication", baudrate=19200))
    await asyncio.sleep(0.2)
    assert not move.done()
    await end(rig)
    await move
    await rig.wait(10)
    assert (meter.line.baudrate, issue_registry.issues) == (19200, {})
    assert limiter(meter.ram) == limiter(meter.eeprom) == STANDING


@pytest.mark.parametrize("after", [0.5, 2])
async def test_while_its_address_is_changed(rig, meter, end, after, issue_registry):
    move = asyncio.create_task(rig.act("set_communication", unit_id=9))
    await asyncio.sleep(after)
    assert not move.done()
    await end(rig)
    await move
    await rig.wait(10)
    assert (meter.unit_id, issue_registry.issues) == (9, {})
    assert limiter(meter.ram) == limiter(meter.eeprom) == STANDING
