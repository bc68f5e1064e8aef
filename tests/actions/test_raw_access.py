"""Reading and writing registers by number."""

from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized
import probatio as vol
import pytest

from simulator.mck107 import Mck107
from simulator.mk22 import Mk22
from simulator.om121 import Om121
from simulator.uc3n import Uc3n
from tests.devices.om121.test_control import Flaky
from tests.rig import fails_with


@pytest.mark.parametrize(
    ("device", "fields", "values"),
    [
        (Om121, {"address": 125, "count": 4}, [0, 0, None, None]),
        (Mck107, {"address": "0175", "count": 2}, [None, 0]),
        (Uc3n, {"address": "0x15"}, [None]),
        (Uc3n, {"address": 3.0, "register_type": "input"}, [0]),
    ],
)
async def test_reads_withhold_passwords(rig, device, fields, values):
    await rig.start(device(), config={"allow_control": False})
    assert (await rig.act("read_registers", **fields))["values"] == values


async def test_a_write_unlocks_the_device_and_is_shown(rig):
    meter = Om121()
    meter.set_password("Secret12")
    await rig.start(meter, config={"password": "Secret12"})
    await rig.act("write_registers", address=107, values="0x1000")
    assert meter.ram[107] == 4096
    with fails_with("refused_address"):
        await rig.act("write_registers", address=999, values=1)
    assert not rig.hass.config_entries.flow.async_progress()


async def test_function_16(rig):
    await rig.start(Mk22())
    await rig.act("write_registers", address=0x500, values=[1], function_16=True)
    await rig.act("write_registers", address=0x500, values=[1, 2])
    assert [(w.function, w.values) for w in rig.wire.writes] == [
        (16, (1,)),
        (16, (1, 2)),
    ]


async def test_a_write_whose_reply_is_lost_is_not_repeated(rig):
    meter = Flaky()
    await rig.start(meter)
    meter.fate = "drop"
    with fails_with("write_unconfirmed"):
        await rig.act("write_registers", address=107, values=1234)
    await rig.wait(10)
    assert rig.written() == [(107, 1234)]


@pytest.mark.parametrize(
    ("config", "fields", "key"),
    [
        ({"allow_control": False}, {"address": 107, "values": 1}, "control_disabled"),
        ({}, {"address": 126, "values": [0, 65]}, "secret_register"),
        ({}, {"address": 65535, "values": [1, 2]}, "past_last_register"),
        ({"model": "mcd"}, {"address": 107, "values": 1}, "offline"),
    ],
)
async def test_refused_writes(rig, config, fields, key):
    await rig.start(Om121(), config=config)
    with fails_with(key):
        await rig.act("write_registers", **fields)
    assert not rig.wire.writes


@pytest.mark.parametrize("values", [[], [-1], [65536], [1.5], [True], ["x"], [0] * 124])
async def test_bad_values(rig, values):
    await rig.start(Om121(), settle=1)
    with pytest.raises(vol.Invalid):
        await rig.act("write_registers", address=107, values=values)


@pytest.mark.parametrize(
    ("action", "fields"), [("read_registers", {}), ("write_registers", {"values": 1})]
)
async def test_only_for_administrators(rig, hass, hass_read_only_user, action, fields):
    await rig.start(Om121(), settle=1)
    with pytest.raises(Unauthorized):
        await hass.services.async_call(
            "rs485_devices",
            action,
            {"device_id": rig.device_id(), "address": 107, **fields},
            blocking=True,
            context=Context(user_id=hass_read_only_user.id),
            return_response=not fields,
        )
