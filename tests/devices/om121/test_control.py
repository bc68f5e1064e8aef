"""Settings, the relay, the buttons and the password."""

from homeassistant.data_entry_flow import FlowResultType
import pytest

from simulator.device import NoReply, Refusal
from simulator.om121 import Om121
from tests.rig import complaints, fails_with

from .test_entities import steady_meter

RELAY_ON, RELAY_OFF, SAVE = (50, 0x37B6), (50, 0x37B7), (50, 0x472C)
SETTINGS = {
    "voltage_protection": ("both", 100, 3),
    "upper_voltage_threshold": (252.3, 101, 2523),
    "lower_voltage_threshold": (190.1, 102, 1901),
    "voltage_hysteresis": (7.5, 103, 75),
    "current_threshold": (32.7, 105, 327),
    "current_protection": ("on", 104, 1),
    "power_protection": ("reactive", 106, 3),
    "power_threshold": (14000, 107, 14000),
    "frequency_protection": ("lower", 108, 2),
    "upper_frequency_threshold": (50.57, 109, 5057),
    "lower_frequency_threshold": (49.29, 110, 4929),
    "voltage_reclose_delay": (36000, 111, 36000),
    "voltage_trip_delay": (12, 112, 12),
    "current_reclose_delay": (13, 113, 13),
    "current_trip_delay": (14, 114, 14),
    "power_reclose_delay": (15, 115, 15),
    "power_trip_delay": (16, 116, 16),
    "frequency_reclose_delay": (17, 117, 17),
    "frequency_trip_delay": (18, 118, 18),
    "reclose_attempts": (4, 119, 4),
    "reclose_count_reset_time": (600, 120, 600),
    "relay_mode": ("alarm", 121, 1),
}


class Flaky(Om121):
    """Treats writes as told: "drop" the reply, "ignore" the write, or a code."""

    fate = None

    def write_register(self, address, value):
        if isinstance(self.fate, int):
            raise Refusal(self.fate)
        if self.fate not in ("ignore", "deaf"):
            super().write_register(address, value)
        if self.fate in ("drop", "deaf"):
            raise NoReply


@pytest.mark.usefixtures("all_entities")
async def test_every_setting_is_written_and_all_are_saved_once(rig):
    meter = steady_meter()
    await rig.start(meter, options={"power_interval": 5})
    for key, (value, _, _) in SETTINGS.items():
        await rig.set(key, value)
        assert rig.state(key) == str(value)
    assert meter.eeprom_saves == 0
    await rig.wait(120)
    writes = [(address, raw) for _, address, raw in SETTINGS.values()]
    assert rig.written() == [*writes, SAVE]
    assert dict(writes).items() <= meter.eeprom.items()


async def test_an_equal_value_is_not_written_unless_the_device_has_changed(rig):
    meter = steady_meter()
    await rig.start(meter)
    await rig.set("power_threshold", 5700)
    await rig.wait(10)
    assert not rig.written()
    meter.ram[107] = 1234
    await rig.set("power_threshold", 5700)
    assert meter.ram[107] == 5700


async def test_unloading_saves_what_is_unsaved(rig, shared):
    meter = steady_meter()
    await rig.start(meter, shared=shared)
    await rig.set("power_threshold", 4000)
    await rig.unload()
    assert meter.eeprom[107] == 4000


async def test_a_failed_save_is_logged_once_and_tried_again(rig, caplog):
    meter = Flaky()
    await rig.start(meter, options={"power_interval": 5})
    await rig.set("power_threshold", 4000)
    meter.fate = 4
    await rig.wait(130)
    meter.fate = None
    await rig.wait(60)
    assert meter.eeprom[107] == 4000
    assert len(complaints(caplog)) == 1


@pytest.mark.parametrize(
    ("fate", "key"),
    [
        ("ignore", "not_stored"),
        ("deaf", "no_answer"),
        (3, "refused_value"),
        (4, "refused"),
    ],
)
async def test_a_setting_that_does_not_take(rig, fate, key, shared):
    meter = Flaky()
    await rig.start(meter, shared=shared)
    meter.fate = fate
    with fails_with(key):
        await rig.set("power_threshold", 4000)
    assert rig.state("power_threshold") == "5700"
    meter.fate = None


@pytest.mark.usefixtures("all_entities")
async def test_the_relay_needs_manual_mode(rig):
    meter = steady_meter()
    await rig.start(meter)
    with fails_with("relay_mode_forbids"):
        await rig.set("relay", False)
    assert not rig.written()
    await rig.set("relay_mode", "manual")
    await rig.set("relay", False)
    assert (meter.relay_closed, rig.state("relay")) == (False, "off")
    await rig.set("relay", True)
    assert (meter.relay_closed, rig.state("relay")) == (True, "on")


async def test_a_start_is_sent_once_and_a_stop_again(rig, shared):
    meter = Flaky()
    meter.ram[121] = 0
    await rig.start(meter, shared=shared)
    await rig.set("relay", False)
    rig.wire.log.clear()
    meter.fate = "deaf"
    with fails_with("reply_lost"):
        await rig.set("relay", True)
    meter.fate = "drop"
    await rig.set("relay", True)
    assert rig.state("relay") == "on"
    await rig.set("relay", False)
    await rig.wait(30)
    assert rig.written() == [RELAY_ON] * 2 + [RELAY_OFF] * 3


async def test_a_stop_withdraws_a_start_that_still_waits(rig, hass):
    meter = steady_meter()
    meter.ram[121] = 0
    await rig.start(meter)
    await rig.set("relay", False)
    start = hass.async_create_task(rig.set("relay", True))
    await rig.set("relay", False)
    with fails_with("overtaken_by_stop"):
        await start
    assert RELAY_ON not in rig.written()


@pytest.mark.usefixtures("all_entities")
async def test_counter_resets(rig):
    meter = steady_meter()
    await rig.start(meter)
    await rig.call("press", "reset_reactive_energy")
    assert (rig.state("active_energy"), rig.state("reactive_energy")) == (
        "7012.3",
        "0.0",
    )
    await rig.call("press", "reset_active_energy")
    assert rig.state("active_energy") == "0.0"


@pytest.mark.usefixtures("all_entities")
async def test_nothing_is_written_without_allow_control(rig):
    meter = steady_meter()
    meter.ram[121] = 0
    await rig.start(meter, config={"allow_control": False})
    for attempt in (
        rig.set("relay", False),
        rig.set("power_threshold", 10),
        rig.call("press", "restart"),
    ):
        with fails_with("control_disabled"):
            await attempt
    await rig.unload()
    assert not rig.written()


async def test_the_password_is_entered_whenever_the_device_is_locked(
    rig, shared, caplog
):
    meter = steady_meter()
    meter.set_password("Secret12")
    await rig.start(meter, shared=shared, config={"password": "Secret12"})
    assert not rig.written()
    await rig.set("power_threshold", 4000)
    meter.power_cycle()
    await rig.wait(2)
    await rig.set("power_threshold", 3000)
    assert meter.ram[107] == 3000
    assert "Secret12" not in caplog.text


@pytest.mark.parametrize("config", [{}, {"password": "old"}])
async def test_reauthentication(rig, hass, config):
    meter = steady_meter()
    meter.set_password("new")
    await rig.start(meter, config=config)
    with fails_with("wrong_password"):
        await rig.set("power_threshold", 4000)
    await rig.wait(1)
    assert rig.state("voltage") == "230.0"
    (flow,) = hass.config_entries.flow.async_progress()

    async def enter(password):
        return await hass.config_entries.flow.async_configure(
            flow["flow_id"], {"password": password}
        )

    assert (await enter("not valid!"))["errors"] == {"password": "invalid_password"}
    assert (await enter("wrong"))["errors"] == {"password": "wrong_password"}
    meter.powered = False
    assert (await enter("new"))["errors"] == {"base": "device_unreachable"}
    meter.powered = True
    result = await enter("new")
    assert (result["type"], result["reason"]) == (
        FlowResultType.ABORT,
        "reauth_successful",
    )
    await rig.wait(6)
    await rig.set("power_threshold", 4000)
    assert meter.ram[107] == 4000


async def test_reauthentication_of_a_removed_device(rig, hass):
    await rig.start(steady_meter())
    result = await rig.entry.start_reauth_flow(hass, data={"subentry_id": "gone"})
    assert result["reason"] == "device_removed"
