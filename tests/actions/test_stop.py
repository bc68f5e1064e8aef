"""The action `stop`, above all on a unit that counts as offline."""

from itertools import takewhile

import pytest

from simulator.device import NoReply
from simulator.faults import Fault
from simulator.mcd import Mcd, State
from simulator.mck107 import Mck107
from simulator.om121 import Om121
from simulator.uc3n import Uc3n
from tests.rig import fails_with
from tests.strangers import Stranger

SWITCH = {Mcd: "motor", Mck107: "pumping"}
STOP = {Mcd: (1, 2), Mck107: (237, 1)}
both_models = pytest.mark.parametrize("model", [Mcd, Mck107])


async def go_offline(rig, device):
    rig.wire.cable_pulled = True
    await rig.wait(20)
    assert rig.state(SWITCH[type(device)]) == "unavailable"


def answer_no_read(device):
    def read(*_):
        raise NoReply

    device.read_holding_registers = read


@both_models
async def test_a_stop_is_confirmed_online_and_offline(rig, model, shared):
    device = model(1)
    await rig.start(device, shared=shared)
    await rig.act("stop")
    assert rig.state(SWITCH[model]) == "off"
    await rig.wait(5)
    await rig.set(SWITCH[model], True)
    await go_offline(rig, device)
    with fails_with("outcome_unknown"):
        await rig.act("stop")
    rig.wire.cable_pulled = False
    rig.wire.log.clear()
    await rig.act("stop")
    assert rig.written() == [STOP[model]]
    await rig.wait(20)
    assert rig.state(SWITCH[model]) == "off"


@both_models
async def test_a_unit_that_is_mute_since_a_restart_still_gets_it(rig, model):
    device = model(1)
    await rig.start(device)
    answer_no_read(device)
    await rig.restart(settle=20)
    await rig.restart()
    with fails_with("outcome_unknown"):
        await rig.act("stop")
    assert rig.written() == [STOP[model]]


@both_models
async def test_a_unit_that_was_never_identified_gets_nothing(rig, model):
    device = model(1)
    answer_no_read(device)
    await rig.start(device)
    with fails_with("never_identified"):
        await rig.act("stop")
    assert not rig.written()


@both_models
async def test_another_model_in_its_place_gets_nothing(rig, model):
    device = model(1)
    await rig.start(device)
    await go_offline(rig, device)
    rig.wire.devices[:] = [stranger := Stranger(1, 0)]
    rig.wire.cable_pulled = False
    with fails_with("wrong_model"):
        await rig.act("stop")
    answer_no_read(stranger)
    await rig.restart()
    with fails_with("never_identified"):
        await rig.act("stop")
    assert not rig.written()


async def test_a_new_address_has_not_been_identified(rig, hass):
    await rig.start(Mcd(1))
    subentry = rig.entry.subentries[rig.subentry_id()]
    hass.config_entries.async_update_subentry(
        rig.entry, subentry, data=subentry.data | {"unit_id": 2}
    )
    await rig.wait(5)
    with fails_with("never_identified"):
        await rig.act("stop")
    assert not rig.written()


async def test_a_trip_that_an_offline_stop_finds_is_still_reported(rig):
    starter = Mcd(1)
    starter.timeout = 10
    await rig.start(starter)
    await go_offline(rig, starter)
    rig.wire.cable_pulled = False
    await rig.act("stop")
    await rig.wait(20)
    assert rig.get("trip").attributes["event_type"] == "network_communication"


async def test_what_cannot_be_stopped_says_so(rig):
    starter, meter = Mcd(1), Om121(2)
    starter.network_control = False
    await rig.start(starter, meter)
    with fails_with("not_carried_out"):
        await rig.act("stop", starter)
    assert starter.state is State.RUNNING
    with fails_with("other_model"):
        await rig.act("stop", meter)


async def test_without_allow_control_nothing_is_sent(rig):
    await rig.start(starter := Mcd(1), config={"allow_control": False})
    await go_offline(rig, starter)
    with fails_with("control_disabled"):
        await rig.act("stop")
    assert not rig.written()


async def test_a_store_that_only_says_answered_counts_as_identified(rig, hass_storage):
    await rig.start(starter := Mcd(1))
    await rig.unload()
    stored = hass_storage[f"rs485_devices.{rig.entry.entry_id}"]["data"]
    stored[rig.subentry_id()] = {"answered": True}
    answer_no_read(starter)
    await rig.boot(settle=20)
    with fails_with("outcome_unknown"):
        await rig.act("stop")
    assert rig.written() == [STOP[Mcd]]


async def test_an_offline_stop_goes_before_the_other_devices_polls(rig):
    starter, meter = Mcd(1), Om121(2)
    await rig.start(starter, meter)
    rig.wire.devices.remove(starter)
    await rig.wait(20)
    assert rig.state("motor", starter) == "unavailable"
    rig.wire.devices.append(starter)
    rig.wire.log.clear()
    await rig.act("stop", starter)
    before = list(takewhile(lambda request: request.function != 6, rig.wire.log))
    assert rig.written() == [STOP[Mcd]]
    assert sum(request.unit_id == 2 for request in before) <= 1


@both_models
@pytest.mark.parametrize("writes", [True, False])
@pytest.mark.parametrize("fault", [Fault.BUSY, Fault.SPURIOUS_EXCEPTION])
async def test_one_refusal_does_not_end_a_stop(rig, model, fault, writes):
    await rig.start(model(1), settle=3)
    rig.wire.faults.add(fault, times=1, writes=writes)
    await rig.act("stop")
    assert rig.state(SWITCH[model]) == "off"


@both_models
async def test_one_odd_reply_is_not_another_model(rig, model):
    await rig.start(device := model(1))
    await go_offline(rig, device)
    rig.wire.cable_pulled = False
    rig.wire.faults.add(Fault.ZEROS, times=1)
    await rig.act("stop")
    assert rig.written() == [STOP[model]]


async def test_a_pump_last_seen_in_manual_mode_gets_it(rig):
    device = Mck107(1)
    device.settings[150] = 0
    await rig.start(device)
    answer_no_read(device)
    await rig.wait(20)
    device.settings[150] = 2
    with fails_with("outcome_unknown"):
        await rig.act("stop")
    assert device.shut_down


async def test_replies_of_zeros_are_not_taken_for_manual_mode(rig):
    await rig.start(device := Mck107(1))
    rig.wire.faults.add(Fault.ZEROS, writes=False)
    with fails_with("outcome_unknown"):
        await rig.act("stop")
    assert device.shut_down


async def test_every_cycle_of_a_lubrication_controller_is_ended(rig):
    await rig.start(oiler := Uc3n())
    for number in (1, 3, 4):
        await rig.set(f"channel_{number}_lubricate", True)
    rig.wire.faults.add(Fault.BUSY, address=0, writes=True)
    with fails_with("panel_in_use"):
        await rig.act("stop")
    assert [each.is_running for each in oiler.channels] == [True, False, False, False]
    rig.wire.faults.clear()
    await rig.act("stop")
    assert not any(each.is_running for each in oiler.channels)


async def test_stopping_a_dead_device_trips_no_starter(rig, shared):
    starter, oiler = Mcd(1), Uc3n()
    starter.timeout = 10
    await rig.start(starter, oiler, shared=shared)
    oiler.powered = False
    with fails_with("outcome_unknown"):
        await rig.act("stop", oiler)
    assert starter.state is State.RUNNING
