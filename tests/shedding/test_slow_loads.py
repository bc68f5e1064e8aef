"""Loads that follow late, or report nonsense as they reconnect."""

from homeassistant.core import Context
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.rs485_devices.shedding.circuit import Circuit, Rules
from custom_components.rs485_devices.shedding.demand import Load
from custom_components.rs485_devices.shedding.policy import decide
from custom_components.rs485_devices.shedding.readings import Reading, Readings
from custom_components.rs485_devices.shedding.record import Record

from .conftest import STATUS, Plug

TICK = 0.25


class Garage:
    """A charger whose car follows late, and a 2000 W boiler that may be off."""

    def __init__(self, *, up=0, down=0, delay=10, limit=4000, boiler=0):
        self.now, self.limit, self.delay = 1e6, limit, delay
        self.up, self.down = up, down
        self.drawn, self.due, self.over, self.trips = 15, [], 0, 0
        self.car, self.boiler = Record(), Record()
        self.car.step = 1
        self.car.observe(15, self.now)
        self.boiler.observe(boiler, self.now)
        loads = [Load("car", 230, 6), Load("boiler", 2000)]
        rules = Rules(loads=loads, margin=200, min_on_time=60, min_off_time=120)
        records = {"car": self.car, "boiler": self.boiler}
        self.circuit = Circuit(rules, records, Readings())
        self.run(0, 1)

    def run(self, base, seconds):
        """Return each level that was asked for."""
        asked = []
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            if self.due and self.now >= self.due[0][0]:
                self.drawn = self.due.pop(0)[1]
            power = base + 230 * self.drawn + 2000 * self.boiler.shown
            self.over = self.over + TICK if power > self.limit else 0
            self.trips += self.over == self.delay
            reading = Reading(power, self.limit, self.delay)
            for _, load in decide(self.circuit, [reading], self.now):
                record = self.circuit.records[load]
                asked.append((load, record.planned))
                if record is self.car:
                    lag = self.up if record.planned > self.drawn else self.down
                    self.due.append((self.now + lag, record.planned))
                record.observe(record.planned, self.now)
        return asked


@pytest.mark.parametrize(("up", "down"), [(5, 4), (15, 4), (15, 7), (45, 7)])
def test_room_that_a_car_has_yet_to_take_is_not_given_twice(up, down):
    garage = Garage(up=up, down=down)
    assert garage.run(2500, 20) == [("car", 6)]
    assert (garage.run(1500, 900), garage.trips) == ([("car", 10)], 0)


def test_a_raise_that_ends_in_an_overload_backs_off():
    garage = Garage()
    garage.run(2500, 20)
    raised_at = [
        second
        for second in range(1500)
        if ("car", 10) in garage.run(1500 if garage.drawn == 6 else 2500, 1)
    ]
    assert len(raised_at) == 5
    assert raised_at[-1] - raised_at[-2] > 120 + 480


@pytest.mark.parametrize(("down", "boiler"), [(5, 1), (9, 1), (600, 0)])
def test_a_cut_gets_the_time_that_the_delay_allows(down, boiler):
    garage = Garage(down=down, delay=30, limit=6000, boiler=1)
    assert garage.run(1000, 60)[0] == ("car", 13)
    assert (garage.boiler.shown, garage.trips) == (boiler, 0)
    assert garage.car.shown == (13 if boiler else 6)


def test_a_charger_that_reboots_is_still_brought_back():
    garage = Garage()
    garage.run(2500, 20)
    for level, seconds in ((None, 30), (0, 2), (6, 1)):
        garage.car.observe(level, garage.now)
        assert garage.run(2500, seconds) == []
    assert garage.run(0, 120) == [("car", 15)]


@pytest.mark.parametrize(("user", "returns"), [(None, True), ("someone", False)])
async def test_a_plug_that_reconnects_with_a_stale_state(house, hass, user, returns):
    plug = Plug(house)
    await house.submit(loads=[plug.load], min_off_time=0)
    await house.draw(1500, 2)
    for state, by in (("unavailable", None), ("on", None), ("off", user)):
        hass.states.async_set(plug.entity_id, state, context=Context(user_id=by))
        await house.rig.wait(1)
    await house.draw(500, 20)
    assert plug.is_on == returns


async def test_the_status_says_that_no_load_is_available(house, hass):
    plug = Plug(house)
    await house.submit(loads=[plug.load])
    for state, status in (("unavailable", "no_loads"), ("on", "watching")):
        hass.states.async_set(plug.entity_id, state)
        await house.rig.wait(1)
        assert hass.states.get(STATUS).state == status


async def test_a_load_that_never_went_off_is_not_called_restored(house, hass):
    events = async_capture_events(hass, "rs485_devices_load_shedding")
    plug = Plug(house, drops=99)
    await house.submit(loads=[plug.load], trip_delay=5)
    await house.draw(1100, 2)
    await house.draw(950, 40)
    await house.remove_shedding()
    assert [event.data["step"] for event in events] == ["shed", "not_turned_off"]
    assert plug.calls[-1] == "turn_on"
