"""Every model's commands, amid lost replies, cancelling, reloads and shutdown."""

import asyncio
from collections.abc import Callable
import os
import random
from typing import NamedTuple

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator.faults import Fault
from simulator.mcd import Mcd, State
from simulator.mck107 import Mck107
from simulator.mk22 import Mk22
from simulator.om121 import Om121
from simulator.register_device import RegisterDevice
from simulator.uc3n import Uc3n

SEEDS = int(os.environ.get("COMMAND_SEEDS", "1"))
ROUNDS = 12
PROFILE = """
version: 1
model: Board
switches:
  - {name: Checked, address: 0, write_type: coil, verify: {}}
  - {name: Blind, address: 1, write_type: coil}
"""
NOTHING_SENT = {"bus_busy", "bus_closed", "offline", "never_identified", "no_answer"}
NO_EFFECT = {"reply_lost", "not_carried_out", "mcd_start_ignored"}


class Machine(NamedTuple):
    make: Callable
    key: str
    start: tuple[int, int]
    """The address and the value that start it."""
    is_on: Callable
    has_stop_action: bool = False
    maker_s_protocol: str | None = None


def meter():
    device = Om121(1)
    device.ram[121] = device.eeprom[121] = 0
    return device


def oiler():
    device = Uc3n()
    device.frozen = True
    return device


def board():
    return RegisterDevice(1, coils={0: False, 1: False})


MACHINES = {
    "motor": Machine(
        Mcd,
        "motor",
        (1, 1),
        lambda d: d.state in (State.STARTING, State.RUNNING),
        True,
        "ap_ascii",
    ),
    "pump": Machine(Mck107, "pumping", (237, 2), lambda d: not d.shut_down, True),
    "oiler": Machine(
        oiler, "channel_1_lubricate", (0, 1), lambda d: d.channels[0].is_running, True
    ),
    "relay": Machine(meter, "relay", (50, 0x37B6), lambda d: d.relay_closed),
    "turbine": Machine(
        Mk22,
        "block_outputs",
        (0xFF02, 0x33),
        lambda d: d.blocked,
        False,
        "vibrobit_rtu",
    ),
    "checked": Machine(board, "switch_checked", (0, 1), lambda d: d.coils[0]),
    "blind": Machine(board, "switch_blind", (1, 1), lambda d: d.coils[1]),
}
CASES = [
    (name, link)
    for name, machine in MACHINES.items()
    for link in ("own", "shared", machine.maker_s_protocol)
    if link
]


class Trial:
    """One device, and one command after another to it."""

    def __init__(self, rig, machine, chance):
        self.rig, self.machine, self.chance = rig, machine, chance
        self.device = machine.make()

    @property
    def is_on(self):
        self.device.catch_up()
        return bool(self.machine.is_on(self.device))

    async def command(self, on):
        if not on and self.machine.has_stop_action and self.chance.random() < 0.5:
            await self.rig.act("stop")
        else:
            await self.rig.set(self.machine.key, on)

    async def run(self, event):
        """Send the opposite of the present state, and check all that follows."""
        rig, chance, clock = self.rig, self.chance, asyncio.get_running_loop().time
        on = not self.is_on
        rig.wire.log.clear()
        for fault in (Fault.LOST_REPLY, Fault.DEAD):
            if rate := chance.choice([0, 0.2, 0.5]):
                rig.wire.faults.add(fault, rate, times=chance.choice([1, 3, 20]))
        ended_at = []
        call = asyncio.create_task(self.command(on))
        call.add_done_callback(lambda _: ended_at.append(clock()))
        await asyncio.sleep(1e-3 + chance.random() * chance.choice([0.05, 0.5, 2]))
        if event == "cancel" or (event == "shutdown" and chance.random() < 0.5):
            call.cancel()
        if event == "reload":
            await rig.reload(settle=0)
        elif event == "shutdown":
            await rig.hass.async_stop()
        await asyncio.wait([call])
        rig.wire.faults.clear()
        await asyncio.sleep(12)
        self.check(on, call, ended_at[0])

    def check(self, on, call, ended_at):
        rig = self.rig
        error = None if call.cancelled() else call.exception()
        assert error is None or isinstance(error, HomeAssistantError)
        key = error and error.translation_key
        repair = rig.repairs().get("command_failed")
        starts = [
            write
            for write in rig.wire.writes
            if (write.address, write.values[0]) == self.machine.start
        ]
        assert len(starts) <= on
        # A request that has been handed over may still be crossing the wire.
        assert all(write.time <= ended_at + 0.05 for write in starts)
        if not call.cancelled() and not error:
            assert self.is_on is on
        if not on:
            assert not self.is_on or error or repair
        if key in NOTHING_SENT:
            assert rig.wire.writes == []
        if key in NO_EFFECT:
            assert self.is_on is not on
        if repair:
            assert call.cancelled()
            rig.dismiss(repair)


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize(("name", "link"), CASES)
async def test_commands(rig, own_config_dir, all_entities, name, link, seed):
    chance = random.Random(f"{name} {link} {seed}")
    trial = Trial(rig, machine := MACHINES[name], chance)
    rig.write_profile(PROFILE)
    framing = link if link == machine.maker_s_protocol else "rtu"
    await rig.start(
        trial.device, shared=link == "shared", framing=framing, seed=seed, settle=10
    )
    for _ in range(ROUNDS):
        await trial.run(chance.choice(["cancel", "cancel", "reload", None]))
        state = rig.state(machine.key)
        assert state == ("on" if trial.is_on else "off") or (
            name == "blind" and state != "unavailable"
        )
    await trial.run("shutdown")
