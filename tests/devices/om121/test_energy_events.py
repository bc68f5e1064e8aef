"""A household's ordinary events, against what really flowed."""

import json
import random

import pytest

from custom_components.rs485_devices.devices.om121.energy import EnergyGuard

HOUR, DAY = 3600, 86400
POLL = 20


class House:
    """A counter, its guard, and the sum that the statistics make of the total."""

    def __init__(self, kwh, export_sign=0):
        self.kwh, self.export_sign = kwh, export_sign
        self.now = self.clock_error = self.flowed = self.gained = 0
        self.shown = None
        self.guard = EnergyGuard(None, self.now)
        self.run(HOUR, 1000)

    def unseen(self, seconds, watts=0):
        self.now += seconds
        kwh = abs(watts) * seconds / 3.6e6
        self.kwh += kwh * (self.export_sign if watts < 0 else 1)
        self.flowed += kwh * (watts > 0)

    def run(self, seconds, watts, stuck=...):
        for _ in range(int(seconds // POLL)):
            self.unseen(POLL, watts)
            count = int(self.kwh * 10 // 1) % 2**32 if stuck is ... else stuck
            count = None if count == 2**32 - 1 else count
            self.guard.observe(count, watts, self.now, self.now + self.clock_error)
            if (total := self.guard.total) is None:
                continue
            if self.shown is not None:
                is_new_cycle = total < 0.9 * self.shown
                assert is_new_cycle or total >= self.shown
                self.gained += total if is_new_cycle else total - self.shown
            self.shown = total

    def restart(self):
        self.guard = EnergyGuard(json.loads(json.dumps(self.guard.stored)), self.now)

    def check(self, within=0.3):
        self.run(1000, 3600)
        assert self.gained == pytest.approx(self.flowed, abs=within)
        assert not self.guard.disagrees


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("seconds", [0, 60, 4 * HOUR, 30 * DAY])
@pytest.mark.parametrize("kwh", [0.05, 4, 80, 7000])
def test_a_counter_that_falls_back(kwh, seconds, restarts):
    for share in (0.001, 0.05, 0.3, 0.8, 1):
        house = House(kwh)
        house.unseen(seconds)
        house.kwh *= 1 - share
        if restarts:
            house.restart()
        house.check()


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    ("old", "seconds", "new"),
    [
        (80, 60, 83),
        (80, 60, 3),
        (80, DAY, 400),
        (80, DAY, 0),
        (7000, DAY, 400),
        (7000, 30 * DAY, 5000),
        (80, 30 * DAY, 5000),
    ],
)
def test_a_replaced_meter(old, seconds, new, restarts):
    house = House(old)
    house.unseen(seconds)
    house.kwh = new
    if restarts:
        house.restart()
    house.check()


@pytest.mark.parametrize("error", [0, -8 * HOUR, -400 * DAY, 400 * DAY])
@pytest.mark.parametrize("set_after", [20, 60, HOUR])
@pytest.mark.parametrize(("seconds", "watts"), [(8 * HOUR, 7000), (7 * DAY, 1500)])
def test_time_off_is_caught_up_whatever_the_clock(error, set_after, seconds, watts):
    house = House(80)
    house.unseen(seconds, watts)
    house.clock_error = error
    house.restart()
    house.run(set_after, 2000)
    house.clock_error = 0
    house.check()


def test_a_clock_far_ahead_does_not_pass_off_a_new_meter_as_time_off():
    house = House(80)
    house.kwh, house.clock_error = 400, 400 * DAY
    house.restart()
    house.run(300, 2000)
    house.clock_error = 0
    house.check()


@pytest.mark.parametrize(("watts", "replaced_by"), [(0, 400), (700, None)])
def test_a_month_of_silence_counts_only_if_it_shows_the_usual(watts, replaced_by):
    house = House(80)
    house.unseen(30 * DAY, watts)
    house.kwh = replaced_by or house.kwh
    house.check()


def test_another_firmware_is_another_meter():
    house = House(80)
    house.guard.note_firmware("1.4")
    house.run(400, 1000)
    house.unseen(30 * DAY)
    house.kwh = 800
    house.restart()
    house.guard.note_firmware("1.5")
    house.check()


def test_half_a_year_off_is_caught_up():
    house = House(80)
    house.unseen(180 * DAY, 500)
    house.restart()
    house.check()


def test_a_record_from_a_week_old_backup_leads_to_the_same_total():
    house = House(80)
    backup = house.guard.stored
    house.unseen(7 * DAY, 1200)
    house.run(100, 1200)
    house.guard = EnergyGuard(backup, house.now)
    house.check()


def test_a_clock_set_back_while_idle_does_not_hide_the_next_time_off():
    house = House(80)
    house.clock_error = DAY
    house.run(HOUR, 1000)
    house.clock_error = 0
    house.run(60, 0)
    house.unseen(8 * HOUR, 2000)
    house.restart()
    house.check()


@pytest.mark.parametrize("sign", [0, 1, -1])
@pytest.mark.parametrize("kwh", [0.05, 80])
def test_export(kwh, sign):
    house = House(kwh, sign)
    house.run(3 * HOUR, -2500)
    assert not house.guard.disagrees
    for _ in range(30):
        house.run(200, 1500)
        house.run(140, -2500)
    house.check()


def test_a_counter_that_catches_up_after_zeros_agrees_again():
    house = House(80)
    house.run(HOUR, 3000, stuck=0)
    assert house.guard.disagrees
    house.check()


def test_a_record_without_usage_loads():
    guard = EnergyGuard({"count": 800, "time": 0, "offset": 50}, 8 * HOUR)
    for second in range(3):
        guard.observe(960, 0, 8 * HOUR + second)
    assert guard.total == 101


@pytest.mark.parametrize("seed", range(150))
def test_events_at_random(seed):
    chance = random.Random(seed)
    house = House(chance.choice([0.05, 3, 80, 7000]), chance.choice([0, 1, -1]))
    cuts = 1
    for _ in range(10):
        event = chance.choice(
            ["cut", "replace", "reset", "off", "silent", "stuck", "export", "clock"]
        )
        watts = chance.uniform(0, 3500)
        if event == "cut":
            house.unseen(chance.choice([0, 30, 4 * HOUR]))
            house.kwh -= min(chance.uniform(0, 2), max(house.kwh, 0))
        elif event == "replace":
            house.unseen(chance.choice([60, DAY]))
            house.kwh += chance.uniform(300, 9000)
        elif event == "reset":
            house.kwh = 0
        elif event in ("off", "silent"):
            house.unseen(chance.uniform(0, 10 * HOUR), watts)
        elif event == "stuck":
            house.run(chance.uniform(0, 900), watts, chance.choice([0, None]))
        elif event == "export":
            house.run(chance.uniform(0, HOUR), -watts)
        else:
            house.clock_error += chance.uniform(-DAY, DAY)
        if event == "off" or (event in ("cut", "replace") and chance.random() < 0.5):
            house.restart()
        cuts += event in ("cut", "replace", "reset")
        house.run(chance.uniform(400, 1500), chance.uniform(1000, 4000))
    house.check(within=0.3 * cuts)


def test_a_meter_wired_backwards_is_told_across_restarts():
    house = House(80, export_sign=1)
    for _ in range(5):
        assert not house.guard.is_backwards
        house.run(5 * HOUR, -800)
        house.run(HOUR, 3)
        house.restart()
    assert house.guard.is_backwards
    house.run(POLL, 800)
    assert not house.guard.is_backwards


@pytest.mark.parametrize(("sign", "at_night"), [(1, 50), (0, 0), (-1, 0)])
def test_solar_export_is_not_taken_for_a_meter_wired_backwards(sign, at_night):
    house = House(800, sign)
    for _ in range(2):
        house.run(16 * HOUR, -2500)
        assert not house.guard.is_backwards
        house.run(60, at_night)
