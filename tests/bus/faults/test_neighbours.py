"""Another integration on the shared connection."""

import asyncio

from homeassistant.components.modbus import async_get_temporary_unit
from modbus_connection import ModbusSerialParams, ModbusTcpParams
import pytest

from simulator.faults import Fault
from simulator.mcd import Mcd


def params_of(rig, framing, baudrate=115200):
    if framing == "modbus_tcp":
        return ModbusTcpParams(host="127.0.0.1", port=rig.server.port)
    device = f"socket://127.0.0.1:{rig.server.port}"
    stopbits = 1 if baudrate == 115200 else 2
    return ModbusSerialParams(device=device, baudrate=baudrate, stopbits=stopbits)


@pytest.mark.parametrize("framing", ["rtu", "modbus_tcp"])
async def test_a_slow_neighbour_and_we_both_work(plant, rig, hass, framing):
    await plant.start(plant.meter, plant.starter, shared=True, framing=framing)
    rig.wire.devices.append(Mcd(9))
    plant.faults.slow_delay = 1.2
    plant.faults.add(Fault.SLOW_REPLY, unit_id=9)
    async with async_get_temporary_unit(hass, params_of(rig, framing), 9) as neighbour:
        for _ in range(10):
            assert await neighbour.read_holding_registers(3, 1) == [255]
            await asyncio.sleep(0.3)
    assert rig.entry.runtime_data.bus.counters.unanswered == 0
    await plant.recovers(1)


@pytest.mark.parametrize("baudrate", [115200, 9600])
async def test_we_join_however_it_was_opened_and_keep_the_real_pace(
    plant, rig, hass, baudrate
):
    plant.starter.min_silence = 3.5 * 11 / 9600
    await plant.start(plant.starter, shared=True)
    await rig.unload()
    async with async_get_temporary_unit(hass, params_of(rig, "rtu", baudrate), 9):
        await hass.config_entries.async_setup(rig.entry.entry_id)
        await plant.recovers()
    assert {each.ignored for each in rig.wire.log} == {None}


async def test_five_devices_at_1200_baud(plant, rig):
    await plant.start(shared=True, baudrate=1200)
    await rig.wait(120)
    assert plant.flapped == set()
