"""A seeded soak: the real bus, poller and driver under 5% of random faults."""

import pytest

from benchmarks.soak_trial import (
    Machine,
    add_random_faults,
    failures,
    longest_delay,
    run_soak,
)
from custom_components.rs485_devices.bus.health.read import Read
from custom_components.rs485_devices.runtime.connection import create_bus, line_of
from simulator.faults import Fault


async def soak(rig, transactions, shared=False, framing="rtu", spoil=add_random_faults):
    """Return each machine with its driver, after so many transactions."""
    machines = [Machine(unit_id) for unit_id in (1, 2, 3)]
    data = await rig.serve(*machines, framing=framing, seed=485)
    spoil(rig.wire.faults)
    bus = create_bus(rig.hass, line_of(data | {"shared": shared}))
    return await run_soak(bus, machines, transactions)


def share_succeeded(driver):
    return sum(call.succeeded for call in driver.calls.values()) / len(driver.calls)


@pytest.mark.timeout(300)
@pytest.mark.parametrize(
    ("transactions", "on_shared", "framing"),
    [
        (100_000, False, "rtu"),
        (2000, False, "ascii"),
        (2000, False, "modbus_tcp"),
        (4000, True, "rtu"),
        (2000, True, "ascii"),
        (2000, True, "modbus_tcp"),
    ],
)
async def test_soak(rig, caplog, transactions, on_shared, framing):
    caplog.set_level("WARNING")
    for machine, driver in await soak(rig, transactions, on_shared, framing):
        assert failures(machine, driver) == {}
        assert driver.values_checked > transactions / 20
        assert longest_delay(machine, driver) <= 1.6
        assert share_succeeded(driver) > 0.7
    assert rig.wire.faults.struck.total() == pytest.approx(transactions / 20, rel=0.25)
    assert [record for record in caplog.records if record.exc_info] == []


@pytest.mark.parametrize(
    ("fault", "framing", "transactions"),
    [
        (Fault.SLOW_NETWORK, "rtu", 1500),
        (Fault.DEAF_AT_FIRST, "rtu", 1500),
        (Fault.FIXED_LENGTH, "modbus_tcp", 1500),
        (Fault.SECOND_MASTER, "rtu", 5000),
    ],
)
async def test_soak_under_a_standing_fault(rig, caplog, fault, framing, transactions):
    def spoil(faults):
        add_random_faults(faults)
        faults.add(fault)

    caplog.set_level("WARNING")
    for machine, driver in await soak(rig, transactions, False, framing, spoil):
        if fault is Fault.SECOND_MASTER:
            # Amid other faults its replies cannot always be told from ours.
            assert len(driver.wrong) < driver.values_checked / 100
            driver.wrong.clear()
        assert failures(machine, driver) == {}
        assert driver.values_checked > transactions / 50
        assert share_succeeded(driver) > 0.3
    assert [record for record in caplog.records if record.exc_info] == []


async def test_the_soak_catches_a_bus_that_trusts_every_reply(rig, monkeypatch):
    monkeypatch.setattr(Read, "is_believed", lambda _: True)
    assert any(driver.wrong for _, driver in await soak(rig, 2000))


async def test_a_reply_that_a_late_one_displaced_reaches_no_other_unit(rig):
    def spoil(faults):
        faults.add(Fault.LATE_REPLY, 0.05, unit_id=1)
        faults.add(Fault.WRONG_UNIT, 0.2, unit_id=1)

    for _, driver in await soak(rig, 8000, spoil=spoil):
        assert driver.wrong == []


async def test_soak_through_home_assistant(plant, rig, shared):
    await plant.start(shared=shared, seed=485)
    add_random_faults(plant.faults)
    await rig.wait(120)
    assert plant.faults.struck.total() > 40
    await plant.recovers(30)
