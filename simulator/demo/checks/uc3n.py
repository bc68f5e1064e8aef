"""Check the UC-3N: a reading, a 32-bit setting and a cycle."""

from simulator.demo.plant import Unit
from simulator.demo.session import Demo
from simulator.demo.waiting import wait_until
from simulator.uc3n import Uc3n

from .expect import expect_state, passed

VOLTS, PAUSE = 27.5, 86400


async def check_uc3n(demo: Demo, unit: Unit) -> None:
    """Set a long pause, start and end a cycle, and see the supply change."""
    station, client = unit.device, demo.client
    assert isinstance(station, Uc3n)
    entity_ids = demo.devices[unit.name].entity_ids
    switch = entity_ids["channel_1_lubricate"]
    pause = entity_ids["channel_1_pause_duration"]
    channel = station.channels[0]
    station.supply_voltage = VOLTS

    await expect_state(client, pause, channel.pause)
    await client.call_action("number.set_value", entity_id=pause, value=PAUSE)
    await wait_until(lambda: channel.pause == PAUSE, "the pause to be stored")
    await expect_state(client, pause, PAUSE)
    passed(f"{unit.name}: stores both halves of a long pause")

    await client.call_action("switch.turn_on", entity_id=switch)
    await wait_until(lambda: channel.is_running, "channel 1 to lubricate")
    await expect_state(client, switch, "on")
    await client.call_action("switch.turn_off", entity_id=switch)
    await wait_until(lambda: not channel.is_running, "channel 1 to pause")
    await expect_state(client, switch, "off")
    passed(f"{unit.name}: lubricates and pauses on command")

    await expect_state(client, entity_ids["supply_voltage"], VOLTS, 0.2)
    passed(f"{unit.name}: the supply voltage follows the simulator")
