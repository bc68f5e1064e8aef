"""The decisions of load shedding, on a clock of the test's own."""

import math

from hypothesis import given, strategies as st
import pytest

from custom_components.rs485_devices.shedding.circuit import Circuit, Rules
from custom_components.rs485_devices.shedding.demand import Load
from custom_components.rs485_devices.shedding.plan import Demand, plan
from custom_components.rs485_devices.shedding.policy import decide
from custom_components.rs485_devices.shedding.readings import Reading, Readings
from custom_components.rs485_devices.shedding.record import Record
from custom_components.rs485_devices.shedding.restoring import holds

TICK = 0.15


class House:
    """Loads that obey at once, unless they are deaf."""

    def __init__(self, draws, *, rated=True, trip_delay=math.inf, **rules):
        self.now, self.base, self.limit, self.trip_delay = 1e6, 500, 4000, trip_delay
        self.draws, self.deaf, self.log = draws, set(), []
        self.on = dict.fromkeys(draws, True)
        rules = {"margin": 200, "min_on_time": 60, "min_off_time": 120} | rules
        loads = [Load(name, watts if rated else None) for name, watts in draws.items()]
        records = {name: Record() for name in draws}
        self.repeats = []
        self.circuit = Circuit(Rules(loads=loads, **rules), records, Readings())
        for name in draws:
            self.switch(name, True)
        self.run(1)

    @property
    def power(self):
        return self.base + sum(w for name, w in self.draws.items() if self.on[name])

    def switch(self, name, on):
        self.on[name] = on
        level = None if on is None else float(on)
        if step := self.circuit.records[name].observe(level, self.now):
            self.log.append((step, name))

    def run(self, seconds, stale=False):
        """Let time pass, and return what was decided since the last call."""
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            reading = Reading(self.power, self.limit, self.trip_delay)
            for step, name in decide(
                self.circuit, [] if stale else [reading], self.now
            ):
                (self.repeats if step == "repeated" else self.log).append((step, name))
                if step in ("shed", "repeated", "restored") and name not in self.deaf:
                    self.switch(name, step == "restored")
        log, self.log = self.log, []
        return [f"{step} {name}" for step, name in log]


def fewest_that_cover(powers, excess):
    demands = {key: Demand(1, 0, 1, powers[key], 0) for key in reversed(powers)}
    return sorted(key for key, level in plan(demands, -excess).items() if not level)


@pytest.mark.parametrize(
    ("powers", "excess", "chosen"),
    [
        ({"a": 600, "b": 600, "c": 2000}, 500, "a"),
        ({"a": 600, "b": 600, "c": 2000}, 1000, "ab"),
        ({"a": 100, "b": 2000}, 1000, "b"),
        ({"a": 600, "b": 600, "c": 2000}, 2500, "ac"),
        ({"a": 600, "b": 600}, 5000, "ab"),
        ({}, 1, ""),
    ],
)
def test_choice(powers, excess, chosen):
    assert "".join(fewest_that_cover(powers, excess)) == chosen


@given(st.lists(st.integers(1, 3000), min_size=1, max_size=8), st.integers(1, 9000))
def test_a_choice_covers_the_excess_with_none_to_spare(watts, excess):
    chosen = fewest_that_cover(dict(enumerate(watts)), excess)
    total = sum(watts[n] for n in chosen)
    assert total >= min(excess, sum(watts))
    assert all(total - watts[n] < excess for n in chosen)
    assert sum(watts[: max(chosen)]) < excess


def test_loads_return_one_by_one_the_most_important_first():
    house = House({"a": 1000, "b": 1000, "c": 1000})
    house.base = 2500
    assert house.run(TICK) == ["shed a", "shed b"]
    house.base = 500
    assert house.run(119) == []
    assert house.run(2) == ["restored b"]
    assert house.run(8) == []
    assert house.run(2) == ["restored a"]
    assert house.circuit.shed == []


def test_the_margin_and_a_passing_peak_hold_a_load_back():
    house = House({"a": 2000})
    house.base = 2100
    assert house.run(1) == ["shed a"]
    house.base = 1801
    assert house.run(600) == []
    for _ in range(5):
        house.base = 500
        assert house.run(9) == []
        house.base = 1900
        assert house.run(1) == []
    house.base = 1800
    assert house.run(11) == ["restored a"]


def test_a_small_load_passes_a_large_one_that_does_not_fit():
    house = House({"small": 300, "large": 3000})
    house.base = 3900
    assert house.run(1) == ["shed small", "shed large"]
    house.base = 2000
    assert house.run(200) == ["restored small"]


def test_room_is_kept_for_a_more_important_load():
    house = House({"a": 1500, "b": 1500})
    house.base = 1500
    assert house.run(100) == ["shed a"]
    house.base = 3000
    assert house.run(1) == ["shed b"]
    house.base = 1500
    assert house.run(300) == ["restored b"]


def test_unrated_loads_go_one_at_a_time_and_are_measured():
    house = House({"a": 300, "b": 1500, "c": 1000}, rated=False)
    house.base = 2000
    assert house.run(1) == ["shed a"]
    assert house.run(2) == ["shed b"]
    assert house.run(600) == ["restored a"]
    house.base = 1000
    assert house.run(11) == ["restored b"]


@pytest.mark.parametrize(("base", "log"), [(2500, ["restored a"]), (3000, [])])
def test_a_kettle_that_stops_with_a_shed_is_not_taken_for_the_load(base, log):
    house = House({"a": 1000}, rated=False)
    house.base = 2500
    house.run(1)
    house.base = 4500
    assert house.run(TICK) == ["shed a"]
    house.base = 2500
    house.run(1)
    house.base = base
    assert (house.run(590), house.run(20)) == ([], log)


def test_a_drop_that_was_measured_too_large_fades():
    house = House({"a": 1000}, rated=False)
    house.base = 3000
    house.run(1)
    house.base = 3500
    assert house.run(TICK) == ["shed a"]
    house.base = 200
    assert house.run(3500) == []
    assert house.run(200) == ["restored a"]


def test_a_trip_is_not_taken_for_the_load_that_was_shed():
    house = House({"a": 1000}, rated=False)
    house.base = 3500
    house.run(TICK)
    house.base = 0
    house.run(1)
    house.run(5, stale=True)
    house.base = 500
    assert house.run(120) == ["restored a"]


@pytest.mark.parametrize("trip_delay", [1, 2, 5, 20])
@pytest.mark.parametrize("rated", [True, False])
def test_idle_and_deaf_loads_are_passed_before_the_trip(trip_delay, rated):
    draws = dict.fromkeys("abcde", 500) | {"f": 900}
    house = House(draws, rated=rated, trip_delay=trip_delay)
    house.draws |= dict.fromkeys("abc", 0)
    house.deaf, house.base = {"d", "e"}, 2500
    house.run(trip_delay - 2 * TICK)
    assert house.power <= house.limit


def test_a_deaf_load_is_reported_and_left_for_a_while():
    house = House({"a": 1000, "b": 1000})
    house.deaf, house.base = {"a"}, 2500
    assert house.run(40) == ["shed a", "shed b", "not_turned_off a"]
    house.base, house.repeats = 3500, []
    assert (house.run(260), len(house.repeats)) == ([], 3)
    assert (house.run(50), len(house.repeats)) == ([], 4)
    assert house.circuit.shed == ["b"]


def test_a_load_that_obeys_late_is_still_restored():
    house = House({"a": 1000, "b": 1000})
    house.deaf, house.base = {"a"}, 2500
    house.run(20)
    house.deaf, house.base = set(), 500
    house.switch("a", False)
    assert house.run(200) == ["restored a", "restored b"]


def test_a_load_is_asked_to_start_only_once():
    house = House({"a": 1000})
    house.base = 3500
    house.run(1)
    house.deaf, house.base = {"a"}, 500
    assert house.run(3000) == ["restored a", "not_turned_on a"]


def test_only_what_was_shed_is_restored():
    house = House({"a": 1000, "b": 1000})
    house.switch("a", False)
    house.base = 3500
    assert house.run(1) == ["shed b"]
    house.base = 500
    assert house.run(600) == ["restored b"]


def test_a_load_that_a_person_turns_on_goes_last_for_an_hour():
    house = House({"a": 1000, "b": 1000}, trip_delay=20)
    house.base = 2500
    assert house.run(15) == ["shed a"]
    house.run(1)
    house.switch("a", True)
    assert house.run(600) == ["yielded a", "shed b"]
    assert house.run(3100) == ["shed a", "restored b"]
    house.switch("a", True)
    assert house.run(30) == ["yielded a", "shed b"]
    house.base = 3500
    assert house.run(16) == ["shed a"]


def test_a_load_that_comes_back_from_a_power_cut_is_not_spared():
    house = House({"a": 1000, "b": 1000})
    house.base = 2500
    house.run(5)
    house.switch("a", None)
    house.switch("a", True)
    assert house.run(1) == ["shed a"]


def test_a_restored_load_keeps_its_minimum_on_time():
    house = House({"a": 1000, "b": 1000})
    house.base = 2500
    house.run(1)
    house.base = 500
    assert house.run(121) == ["restored a"]
    house.base = 2500
    assert house.run(5) == ["shed b"]


def test_a_load_that_keeps_overloading_stays_off_longer():
    house = House({"a": 100}, min_on_time=0, min_off_time=0)
    house.draws["a"] = 0  # Whatever it starts takes a while to stop.
    restores = 0
    for _ in range(3600):
        house.base = 4500 if house.on["a"] else 500
        house.circuit.records["a"].measured = 0
        restores += house.run(1).count("restored a")
    assert 4 <= restores <= 8


def test_nothing_is_restored_on_stale_readings():
    house = House({"a": 1000})
    house.base = 3500
    house.run(1)
    house.base = 500
    assert house.run(600, stale=True) == house.run(9) == []
    house.now += 600
    assert house.run(9) == []
    assert house.run(2) == ["restored a"]


def test_switched_off_it_sheds_no_more_and_gives_back_what_fits():
    house = House({"a": 1000, "b": 1000})
    house.base = 2500
    house.run(1)
    house.circuit.enabled, house.base = False, 3900
    assert house.run(600) == []
    house.base = 500
    assert house.run(11) == ["restored a"]


@pytest.mark.parametrize(
    ("trip_delay", "lasts"), [(3, 0.3), (5, 0.6), (10, 3), (30, 18), (300, 190)]
)
def test_an_overload_that_passes_in_time_sheds_nothing(trip_delay, lasts):
    house = House({"a": 1000}, trip_delay=trip_delay)
    house.base = 3500
    assert house.run(lasts) == []
    house.base = 500
    house.run(1)
    house.base = 3500
    assert house.run(0.7 * trip_delay) == ["shed a"]


def test_an_overload_of_unknown_age_is_not_waited_out():
    house = House({"a": 1000}, trip_delay=30)
    house.run(1, stale=True)
    house.base = 3500
    assert house.run(TICK) == ["shed a"]


@pytest.mark.parametrize("trip_delay", [1, 2, 5, 30])
def test_a_load_that_shows_off_but_draws_on_is_told_again(trip_delay):
    house = House({"a": 1000}, trip_delay=trip_delay)
    house.base = 4500
    assert house.run(trip_delay - 2 * TICK) == ["shed a"]
    assert house.repeats == [("repeated", "a")]


def test_it_says_why_a_load_is_off_and_when_it_may_return():
    house = House({"a": 1000})
    house.base = 3500
    house.run(TICK)
    shed_at = house.now
    house.run(15)
    assert holds(house.circuit, house.now) == {"a": ("no_room", None, 1000, False)}
    house.base = 500
    house.run(15)
    assert holds(house.circuit, house.now) == {
        "a": ("off_time", shed_at + 120, 1000, False)
    }
    house.run(1, stale=True)
    assert holds(house.circuit, house.now)["a"].reason == "no_reading"
    house.switch("a", None)
    assert holds(house.circuit, house.now)["a"].reason == "unavailable"


def test_late_reports_of_our_own_commands_are_not_taken_for_a_person():
    house = House({"a": 1000}, trip_delay=1, min_off_time=0)
    house.deaf = {"a"}

    def draw(base, seconds):
        house.base = base
        return house.run(seconds)

    assert draw(3500, TICK) == ["shed a"]
    house.on["a"] = False
    assert draw(500, 31) == ["restored a"]
    house.on["a"] = True
    assert draw(3500, TICK) == ["shed a"]
    for state in (False, True, False):
        house.switch("a", state)
    assert draw(3500, 1) == []
    assert draw(500, 65) == ["restored a"]


@pytest.mark.parametrize(("watts", "wait"), [(400, 200), (3000, 1820)])
def test_a_spike_that_ends_with_a_shed_is_not_taken_for_the_load(watts, wait):
    house = House({"a": watts}, min_on_time=0)
    for seconds in (135, wait):
        house.base = 5500
        assert house.run(TICK) == ["shed a"]
        house.base = 500
        assert house.run(seconds) == ["restored a"]


@pytest.mark.parametrize(
    ("draws", "log"), [(0, ["restored b"]), (2000, ["restored b", "shed a"])]
)
def test_a_load_that_was_idle_is_tried_before_another_yields(draws, log):
    house = House({"a": 1000, "b": 2000}, trip_delay=20)
    house.draws["b"], house.base = 0, 4500
    assert house.run(60) == ["shed b", "shed a"]
    house.base = 2500
    assert house.run(300) == ["restored a"]
    house.draws["b"], house.base = draws, 1500
    assert (house.run(300), house.power <= house.limit) == (log, True)
