"""Triggers, the condition and the blueprints, in the real automation engine."""

from homeassistant.helpers import condition, trigger
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.rs485_devices.runtime.blueprints import async_install_blueprints
from simulator.mcd import Mcd
from simulator.mck107 import Mck107
from simulator.om121 import Om121
from tests.rig import complaints, fails_with

PROTECTION = ("about_to_trip", "tripped", "restored", "locked_out")
SOURCE = "input_boolean.heater"


async def automate(hass, *automations):
    config = {"automation": list(automations)}
    assert await async_setup_component(hass, "automation", config)
    assert {s.state for s in hass.states.async_all("automation")} == {"on"}


async def listen(hass, kinds, **options):
    calls = async_mock_service(hass, "test", "note")
    data = {"kind": "{{ trigger.id }}", "cause": "{{ trigger.cause }}"}
    data |= {"power": "{{ trigger.active_power }}", "device": "{{ trigger.device_id }}"}
    await automate(
        hass,
        {
            "mode": "queued",
            "triggers": [
                {"trigger": f"rs485_devices.{kind}", "id": kind, "options": options}
                for kind in kinds
            ],
            "actions": {"action": "test.note", "data": data},
        },
    )
    return calls


@pytest.fixture
async def use_blueprint(hass, tmp_path):
    hass.config.config_dir = str(tmp_path)
    await async_install_blueprints(hass)

    def use(name, **inputs):
        return {
            "use_blueprint": {"path": f"rs485_devices/{name}.yaml", "input": inputs}
        }

    yield use
    await hass.services.async_call("automation", "turn_off", {"entity_id": "all"}, True)


async def test_the_editor_is_told_of_them(house, hass):
    triggers = await trigger.async_get_all_descriptions(hass)
    conditions = await condition.async_get_all_descriptions(hass)
    for kind in (*PROTECTION, "problem"):
        assert "device_id" in triggers[f"rs485_devices.{kind}"]["fields"]
    assert "power" in conditions["rs485_devices.has_headroom"]["fields"]


async def test_each_step_of_a_trip_fires_once(house, hass):
    rig = house.rig
    calls = await listen(hass, PROTECTION, device_id=rig.device_id())
    house.meter.ram.update({116: 3, 119: 2, 120: 600})
    await house.draw(2000, 40)
    round_ = ["about_to_trip", "tripped"]
    kinds = [*round_, "restored", *round_, "restored", *round_, "locked_out"]
    assert [call.data["kind"] for call in calls] == kinds
    assert calls[1].data == {
        "kind": "tripped",
        "cause": "overpower",
        "power": 5000,
        "device": rig.device_id(),
    }


async def test_no_trip_is_lost_doubled_or_replayed_around_reloads(house, hass):
    rig = house.rig
    calls = await listen(hass, ["tripped"])
    house.meter.ram[115] = 600
    await rig.unload()
    await house.draw(2000, 3)
    await hass.config_entries.async_setup(rig.entry.entry_id)
    await rig.wait(5)
    assert len(calls) == 1
    await rig.reload()
    await rig.unload()
    await rig.wait(100)
    await hass.config_entries.async_setup(rig.entry.entry_id)
    await rig.wait(5)
    assert (rig.state("status"), len(calls)) == ("tripped", 1)


async def test_a_problem_straight_after_a_reload_fires(rig, hass):
    await rig.start(starter := Mcd(3))
    calls = await listen(hass, ["problem"])
    await hass.config_entries.async_reload(rig.entry.entry_id)
    starter.trip(2)
    await rig.wait(2)
    assert len(calls) == 1


async def test_a_trigger_hears_only_its_devices(rig, hass):
    chosen, other, starter = Om121(1), Om121(2), Mcd(3)
    await rig.start(chosen, other, starter)
    calls = await listen(hass, ["tripped"], device_id=[rig.device_id(chosen)])
    other.ram.update({106: 2, 107: 100})
    await rig.wait(10)
    assert (other.trips > 0, calls) == (True, [])
    config = {"platform": "rs485_devices.tripped"}
    config["options"] = {"device_id": rig.device_id(starter)}
    with fails_with("other_model"):
        await trigger.async_validate_trigger_config(hass, [config])


async def test_has_headroom(house, hass):
    rig = house.rig

    async def checker(power):
        config = {"condition": "rs485_devices.has_headroom"}
        config["options"] = {"device_id": rig.device_id(), "power": power}
        config = await condition.async_validate_condition_config(hass, config)
        return await condition.async_from_config(hass, config)

    fits, too_much = await checker(500), await checker(501)

    def verdicts():
        return fits.async_check(), too_much.async_check()

    assert verdicts() == (True, False)
    await house.draw(2000, 4)
    assert (rig.state("active_power"), verdicts()) == ("0", (False, False))
    await rig.set("power_protection", "off")
    await rig.wait(10)
    assert verdicts() == (True, True)
    house.meter.powered = False
    await rig.wait(5)
    assert verdicts() == (False, False)
    await rig.unload()
    assert verdicts() == (False, False)


async def test_limit_by_tariff(house, hass, use_blueprint, caplog):
    rig, meter = house.rig, house.meter
    hass.states.async_set("sensor.tariff", "night")
    inputs = {"meter": rig.device_id(), "source": "sensor.tariff", "limit": 3600}
    await automate(
        hass, use_blueprint("limit_by_schedule", **inputs, active_state="peak")
    )
    for state, limit in (("Peak", 3600), ("unavailable", 3600), ("night", 4000)):
        hass.states.async_set("sensor.tariff", state)
        await rig.wait(130)
        assert meter.ram[107] == limit
    assert (rig.written(), complaints(caplog)) == ([(107, 3600), (107, 4000)], [])


async def test_a_schedule_gives_way_and_takes_over_again(house, hass, use_blueprint):
    rig, meter = house.rig, house.meter
    common = {"meter": rig.device_id()}
    on_grid = [{"condition": "state", "entity_id": "switch.generator", "state": "off"}]
    hass.states.async_set("switch.generator", "off")
    await automate(
        hass,
        use_blueprint(
            "limit_by_schedule", **common, source=SOURCE, limit=3900, only_if=on_grid
        ),
        use_blueprint(
            "limit_on_backup_power",
            **common,
            source="switch.generator",
            limit=3800,
            kind="apparent",
        ),
    )
    await rig.wait(61)
    assert meter.ram[107] == 3900

    # The changeover leaves the meter without power for a while.
    meter.powered = False
    await rig.wait(5)
    hass.states.async_set("switch.generator", "on")
    await rig.wait(5)
    meter.powered = True
    await rig.wait(130)
    assert (meter.ram[106], meter.ram[107]) == (1, 3800)

    hass.states.async_set("switch.generator", "off")
    await rig.wait(100)
    assert (meter.ram[106], meter.ram[107], meter.eeprom_saves) == (2, 3900, 0)


async def test_the_backup_limit_ends_after_the_wait(house, hass, use_blueprint):
    inputs = {"meter": house.rig.device_id(), "source": SOURCE, "limit": 3800}
    await automate(hass, use_blueprint("limit_on_backup_power", **inputs))
    await house.rig.wait(11)
    await house.switch("turn_off", SOURCE)
    await house.rig.wait(25)
    assert house.meter.ram[107] == 3800
    await house.rig.wait(10)
    assert house.meter.ram[107] == 4000


@pytest.mark.parametrize(
    ("protection", "kind", "in_force"),
    [(2, "active", (2, 4000)), (2, "apparent", (1, 4000)), (0, "active", (2, 5000))],
)
async def test_the_backup_limit_never_raises_the_threshold(
    house, hass, use_blueprint, protection, kind, in_force
):
    house.meter.ram[106] = protection
    await house.rig.reopen()
    inputs = {"meter": house.rig.device_id(), "source": SOURCE, "limit": 5000}
    await automate(hass, use_blueprint("limit_on_backup_power", **inputs, kind=kind))
    await house.rig.wait(11)
    assert len(house.rig.get("temporary_limits").attributes["limits"]) == 1
    assert (house.meter.ram[106], house.meter.ram[107]) == in_force


async def test_blueprints_clear_only_their_own(house, hass, use_blueprint, caplog):
    rig, meter = house.rig, house.meter
    sources = {"switch.peak": 3700, "switch.evening": 3800, "switch.generator": 3600}
    for source in sources:
        hass.states.async_set(source, "on")
    await rig.act("set_power_limit", limit=3900)
    await automate(
        hass,
        *(
            use_blueprint(
                "limit_on_backup_power" if limit == 3600 else "limit_by_schedule",
                meter=rig.device_id(),
                source=source,
                limit=limit,
            )
            for source, limit in sources.items()
        ),
    )
    await rig.wait(11)
    for source, limit in (("generator", 3700), ("peak", 3800), ("evening", 3900)):
        # The change comes while the bus is down.
        await rig.unload()
        hass.states.async_set(f"switch.{source}", "off")
        await rig.wait(31)
        await rig.boot(3)
        assert meter.ram[107] == limit
    assert (rig.state("temporary_limits"), complaints(caplog)) == ("3900 W", [])


@pytest.mark.parametrize("blueprint", ["limit_by_schedule", "limit_on_backup_power"])
@pytest.mark.parametrize(("state", "names"), [("on", 1), ("off", 0)])
async def test_a_blueprint_takes_over_the_unnamed_limit_of_its_old_version(
    house, hass, use_blueprint, blueprint, state, names
):
    rig = house.rig
    await rig.act("set_power_limit", limit=3800)
    await rig.unload()
    hass.states.async_set("switch.source", state)
    inputs = {"meter": rig.device_id(), "source": "switch.source", "limit": 3800}
    await automate(hass, use_blueprint(blueprint, **inputs))
    await rig.boot(3)
    limits = rig.get("temporary_limits").attributes["limits"]
    assert [bool(limit["name"]) for limit in limits] == [True] * names
    assert house.meter.ram[107] == (3800 if names else 4000)


async def test_notify_on_fault(rig, hass, use_blueprint):
    meter, pump, starter = Om121(1), Mck107(2), Mcd(3)
    starter.trip(4)
    await rig.start(meter, pump, starter, settle=0)
    notes = async_mock_service(hass, "persistent_notification", "create")
    await automate(hass, use_blueprint("notify_on_fault"))
    await rig.wait(10)
    assert notes == []

    await rig.call("press", "reset_trip", starter)
    starter.trip(2)
    await rig.wait(5)
    meter.ram.update({106: 2, 107: 100, 115: 600})
    await rig.wait(5)
    pump.hold(10)
    pump.well_dry = True
    await rig.wait(120)
    assert [(note.data["title"], note.data["message"]) for note in notes] == [
        ("mcd 3", "Fault"),
        ("om121 1", "Tripped: overpower"),
        ("mck107 2", "Dry run, Fault"),
    ]


async def test_a_standing_overload_is_told_a_few_times(rig, hass, use_blueprint):
    await rig.start(meter := Om121())
    notes = async_mock_service(hass, "persistent_notification", "create")
    await automate(hass, use_blueprint("notify_on_fault"))
    for quiet in (650, 0):
        meter.ram.update({106: 2, 107: 100, 116: 5})
        await rig.wait(300)
        meter.ram[107] = 14000
        await rig.wait(quiet)
    assert meter.trips > 40
    told = ["Tripped: overpower", "Tripped: overpower (10 times)"]
    assert [note.data["message"] for note in notes] == told * 2
