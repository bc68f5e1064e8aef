"""Which readings of an energy counter are believed."""

from hypothesis import given, strategies as st
import pytest

from custom_components.rs485_devices.devices.om121.energy import EnergyGuard

WATTS = 3600  # One step in 100 s.


class Meter:
    def __init__(self, count=70_000, stored=None):
        self.count, self.now = float(count), 0.0
        self.guard = EnergyGuard(stored, self.now)
        self.totals = []

    def run(self, seconds, reads=int, watts=WATTS):
        for _ in range(seconds // 5):
            self.skip(5)
            self.guard.observe(reads(self.count), watts, self.now)
            if self.guard.total not in (None, *self.totals[-1:]):
                self.totals.append(self.guard.total)
        return self.guard.total

    def skip(self, seconds):
        self.now += seconds
        self.count += seconds / 100

    def restart(self):
        self.guard = EnergyGuard(self.guard.stored, self.now)

    @property
    def truth(self):
        return int(self.count) / 10


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, None, 1, 0xFFFF, 0xFFFF0000, 69_000, 71_000]),
            st.integers(5, 600),
            st.sampled_from([WATTS, 0, None]),
            st.booleans(),
        ),
        max_size=5,
    )
)
def test_stuck_readings_never_move_the_total(glitches):
    meter = Meter()
    meter.run(20)
    for reading, seconds, watts, restart in glitches:
        meter.run(seconds, lambda _, reading=reading: reading, watts)
        if restart:
            meter.restart()
            meter.run(60, lambda _, reading=reading: reading, watts)
        assert meter.run(20) == meter.truth
    assert meter.totals == sorted(meter.totals)
    assert not meter.guard.disagrees


@pytest.mark.parametrize("reading", [None, 0xFFFF0000])
def test_a_bad_first_reading_is_no_total(reading):
    meter = Meter()
    assert meter.run(600, lambda _: reading) is None
    meter.run(20)
    assert meter.totals == [meter.truth]


def test_a_passing_zero_at_first_is_no_total():
    meter = Meter()
    assert meter.run(10, lambda _: 0) is None
    meter.run(20)
    assert meter.totals == [meter.truth]


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("unseen", [0, 3600, 30 * 86400])
@pytest.mark.parametrize("count", [50.5, 70_000.5])
def test_a_stuck_zero_at_first_never_gains_the_counter(count, unseen, restart):
    meter = Meter(count)
    assert meter.run(600, lambda _: 0) == 0
    meter.skip(unseen)
    if restart:
        meter.restart()
    # A restart forgets the power that was measured while the counter stood.
    assert meter.run(1000) == pytest.approx(1 if restart else 1.6, abs=0.11)
    assert meter.totals == sorted(meter.totals)


def test_a_new_meter_shows_zero_before_it_counts():
    meter = Meter(0)
    assert meter.run(15) == 0
    meter.run(250)
    assert meter.totals == [0, 0.1, 0.2]


@pytest.mark.parametrize(("offline", "totals"), [(0, [0, 0.1]), (86400, [0, 86.5])])
def test_a_reset_at_the_device(offline, totals):
    meter = Meter()
    meter.run(20)
    meter.count = 0
    meter.skip(offline)
    meter.run(150)
    assert meter.totals == [7000, *totals]


def test_catching_up_after_a_day():
    meter = Meter()
    meter.run(20)
    meter.skip(86400)
    meter.restart()
    assert meter.run(15) == meter.truth == 7086.4


@pytest.mark.parametrize("restart", [True, False])
@pytest.mark.parametrize(
    ("hours", "kwh", "gained"), [(1, 7, 7), (5, 39.5, 39.5), (8, 96, 96), (24, 320, 0)]
)
def test_a_rise_that_a_household_could_draw_is_caught_up(restart, hours, kwh, gained):
    meter = Meter()
    meter.run(20, watts=500)
    meter.now += hours * 3600
    meter.count += kwh * 10
    if restart:
        meter.guard = EnergyGuard(meter.guard.stored, meter.now)
    assert meter.run(150, watts=500) == pytest.approx(7000.1 + gained)


@pytest.mark.parametrize("restart", [True, False])
@pytest.mark.parametrize(
    ("rises", "after", "gained"), [(True, -1, 0), (True, 1, 3.6), (False, -1, 3.6)]
)
def test_export_around_an_outage_is_no_consumption(restart, rises, after, gained):
    meter = Meter()
    meter.run(220, int if rises else lambda _: 70_000, watts=-WATTS)
    meter.count = meter.guard.stored["count"]
    meter.skip(3600)
    if restart:
        meter.restart()
    assert meter.run(20, watts=after * WATTS) == pytest.approx(7000 + gained)


@pytest.mark.parametrize("count", [69_990, 30_000, 900_000])
def test_a_counter_that_goes_on_from_elsewhere_does_not_move_the_total(count):
    meter = Meter()
    meter.run(20)
    meter.count = count
    meter.run(250)
    assert meter.totals == [7000, 7000.1, 7000.2]


@pytest.mark.parametrize(
    ("reads", "seconds"),
    [
        (lambda count: (int(count) & 0xFFFF) << 16 | int(count) >> 16, 400),
        (lambda count: int(count * 10), 3000),
        (lambda _: 70_000, 3000),
    ],
    ids=["word order", "scale", "frozen"],
)
def test_a_counter_that_keeps_disagreeing(reads, seconds):
    meter = Meter()
    meter.run(200, reads)
    assert not meter.guard.disagrees
    meter.run(seconds, reads)
    assert meter.guard.disagrees
