"""Each kind of load is shed and put back by its own domain's rules."""

from homeassistant.components.fan import FanEntity, FanEntityFeature
from homeassistant.components.light import ColorMode, LightEntity
from homeassistant.components.media_player import (
    MediaPlayerEntity,
    MediaPlayerEntityFeature,
)
from homeassistant.components.remote import RemoteEntity, RemoteEntityFeature
from homeassistant.components.water_heater import (
    WaterHeaterEntity,
    WaterHeaterEntityFeature,
)
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.rs485_devices.diagnostics import (
    async_get_config_entry_diagnostics,
)
from custom_components.rs485_devices.logbook import async_describe_events

from .conftest import BOILER, HEATER, repairs

CHARGER = "input_number.charger"
AMPERES = {"entity_id": CHARGER, "watts_per_unit": 230, "minimum": 6}


class Forgetful:
    """Comes on as it is told, or else in its factory setting."""

    is_drawing = True
    _attr_should_poll = False

    @property
    def is_on(self):
        return self.is_drawing

    async def async_turn_off(self, **kwargs):
        self.is_drawing = False
        self.set_off()
        self.async_write_ha_state()

    async def async_turn_on(self, *args, **kwargs):
        self.is_drawing = True
        self.set_on(*args, **kwargs)
        self.async_write_ha_state()

    def set_off(self):
        pass


class Tank(Forgetful, WaterHeaterEntity):
    _attr_supported_features = (
        WaterHeaterEntityFeature.ON_OFF | WaterHeaterEntityFeature.OPERATION_MODE
    )
    _attr_operation_list = ("eco", "performance")
    _attr_current_operation = "performance"
    _attr_temperature_unit = "°C"

    def set_off(self):
        self._attr_current_operation = "off"

    def set_on(self):
        self._attr_current_operation = "eco"

    async def async_set_operation_mode(self, operation_mode):
        self._attr_current_operation = operation_mode
        self.async_write_ha_state()


class TankThatNeverShowsOff(Tank):
    def set_off(self):
        self._attr_current_operation = "eco"


class Fan(Forgetful, FanEntity):
    _attr_supported_features = (
        FanEntityFeature.TURN_ON
        | FanEntityFeature.TURN_OFF
        | FanEntityFeature.SET_SPEED
    )
    _attr_percentage = 30

    def set_off(self):
        self._attr_percentage = 0

    def set_on(self, percentage=None, preset_mode=None):
        self._attr_percentage = percentage or 100


class Lamp(Forgetful, LightEntity):
    _attr_supported_color_modes = frozenset({ColorMode.HS})
    _attr_color_mode = ColorMode.HS
    _attr_brightness, _attr_hs_color = 40, (120, 50)

    def set_on(self, brightness=255, hs_color=(0, 0)):
        self._attr_brightness, self._attr_hs_color = brightness, hs_color


class Television(Forgetful, MediaPlayerEntity):
    _attr_supported_features = (
        MediaPlayerEntityFeature.TURN_ON | MediaPlayerEntityFeature.TURN_OFF
    )
    _attr_state = "on"

    def set_off(self):
        self._attr_state = "standby"

    def set_on(self):
        self._attr_state = "on"


class Hub(Forgetful, RemoteEntity):
    _attr_supported_features = RemoteEntityFeature.ACTIVITY
    _attr_current_activity = "Film"

    def set_on(self, activity="Radio"):
        self._attr_current_activity = activity


@pytest.mark.parametrize(
    ("domain", "kind"),
    [
        ("water_heater", Tank),
        ("water_heater", TankThatNeverShowsOff),
        ("fan", Fan),
        ("light", Lamp),
        ("media_player", Television),
        ("remote", Hub),
    ],
)
async def test_a_load_comes_back_as_it_was(house, hass, domain, kind):
    entity = kind()
    entity.entity_id = load = f"{domain}.load"
    assert await async_setup_component(hass, domain, {})
    await hass.data[domain].async_add_entities([entity])
    before = hass.states.get(load)
    house.draws[load], house.draws[HEATER] = 1000, 0
    house.really_on[load] = lambda: entity.is_drawing
    await house.submit(loads=[{"entity_id": load}], min_off_time=0)
    await house.draw(1500, 2)
    assert house.off == [load]
    await house.draw(500, 32 if kind is TankThatNeverShowsOff else 12)
    after = hass.states.get(load)
    assert (house.off, house.meter.trips) == ([], 0)
    assert (after.state, after.attributes) == (before.state, before.attributes)


@pytest.fixture
async def charger(house, hass):
    helper = {"charger": {"min": 0, "max": 32, "initial": 16}}
    assert await async_setup_component(hass, "input_number", {"input_number": helper})
    house.draws = {CHARGER: 230}
    await house.draw(0, 0)
    return lambda: float(hass.states.get(CHARGER).state)


async def test_a_number_follows_the_room_down_and_up(house, hass, charger):
    await house.submit(loads=[AMPERES], min_off_time=0, trip_delay=5)
    for base, seconds, amperes in (
        (1000, 4, 13),
        (1500, 4, 10),
        (2600, 4, 6),
        (1500, 13, 10),
        (0, 13, 16),
    ):
        await house.draw(base, seconds)
        assert charger() == amperes
    assert (house.meter.trips, repairs(hass)) == (0, [])


async def test_the_logbook_and_diagnostics_explain_a_number(house, hass, charger):
    events, describers = async_capture_events(hass, "rs485_devices_load_shedding"), []
    async_describe_events(hass, lambda _domain, _event, f: describers.append(f))
    await house.submit(loads=[AMPERES])
    await house.draw(1000, 2)
    assert describers[0](events[0])["message"] == "turned charger down to 13 at 4680 W"
    report = await async_get_config_entry_diagnostics(hass, house.rig.entry)
    assert report["load_shedding"][0]["holds"][CHARGER]["reason"] == "no_room"


async def test_a_number_that_someone_sets_is_left_to_them(house, hass, charger):
    await house.submit(loads=[AMPERES], min_off_time=0)
    await house.draw(1000, 2)
    await hass.services.async_call(
        "input_number", "set_value", {"entity_id": CHARGER, "value": 8}, True
    )
    await house.draw(0, 15)
    assert charger() == 8


async def test_the_rest_of_a_group_is_named_when_one_member_is_turned_on(house, hass):
    group = {"group": {"both": {"entities": [HEATER, BOILER], "all": True}}}
    assert await async_setup_component(hass, "group", group)
    await house.submit(loads=[{"entity_id": "group.both"}])
    await house.draw(1500, 2)
    assert house.off == [HEATER, BOILER]
    await house.switch("turn_on", HEATER)
    await house.rig.wait(1)
    assert (house.off, repairs(hass)) == ([BOILER], ["load_not_restored"])


async def test_the_form_refuses_what_cannot_be_shed(house, hass, charger):
    hass.states.async_set("media_player.cast", "idle", {"supported_features": 256})
    hass.states.async_set("climate.floor", "heat", {"supported_features": 1})
    hass.states.async_set("group.mixed", "on", {"entity_id": [HEATER, CHARGER]})
    unloaded = er.async_get(hass).async_get_or_create("fan", "test", "without_features")
    for loads, error in (
        ([{"entity_id": "media_player.cast"}], "load_cannot_switch"),
        ([{"entity_id": "climate.floor"}], "load_cannot_switch"),
        ([{"entity_id": "group.mixed"}], "load_cannot_switch"),
        ([{"entity_id": unloaded.entity_id}], "load_cannot_switch"),
        ([{"entity_id": HEATER}, {"entity_id": "group.mixed"}], "duplicate_load"),
        ([{"entity_id": HEATER, "minimum": 1}], "load_is_no_number"),
        ([{"entity_id": CHARGER}], "load_needs_watts"),
        ([AMPERES | {"minimum": 32}], "load_minimum"),
    ):
        assert (await house.submit(loads=loads))["errors"] == {"loads": error}
