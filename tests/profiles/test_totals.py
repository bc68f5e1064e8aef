"""The guard of rising totals."""

from itertools import accumulate

from hypothesis import given, strategies as st

from custom_components.rs485_devices.profiles.totals import TotalGuard

STARTS = st.integers(100, 10**7)
STEPS = st.integers(0, 5000)
ALL_ONES = 2**32 - 1


def shown(readings, stored=None):
    guard, totals = TotalGuard(stored or {}), []
    for count, value in enumerate(readings):
        guard.observe(value, 15.0 * count, is_blank=value == ALL_ONES)
        totals.append(guard.total)
    return totals


def counting(start, step, reads=6):
    return [start + step * count for count in range(reads)]


GLITCHES = st.one_of(
    st.builds(lambda v, n: [v] * n, st.sampled_from([0, ALL_ONES]), st.integers(1, 60)),
    st.lists(st.integers(10**9, 2 * 10**9) | st.integers(0, 50), max_size=2),
)


@given(STARTS, STEPS, st.lists(GLITCHES, max_size=5))
def test_no_glitch_is_shown_and_the_count_goes_on(start, step, glitches):
    true = counting(start, step, 6 * len(glitches) + 6)
    readings = true[:6]
    for place, glitch in enumerate(glitches, 1):
        readings += glitch + true[6 * place : 6 * place + 6]
    totals = shown(readings)
    assert set(totals) <= set(true)
    assert totals == sorted(totals)
    assert totals[-1] == true[-1]


@given(STARTS, STEPS)
def test_a_steady_counter_is_not_held_back(start, step):
    true = counting(start, step, 12)
    assert shown(true)[3:] == true[3:]


@given(STARTS, st.lists(STEPS, max_size=20))
def test_an_uneven_counter_is_never_overtaken_and_is_caught_up_with(start, steps):
    true = list(accumulate([start, *steps, 0, 0, 0]))
    totals = shown(true)
    assert all(total <= value for total, value in zip(totals, true, strict=True))
    assert totals[-1] == true[-1] or true[-1] > 100 * start


@given(STARTS, st.integers(1, 10**9), st.integers(1, 5000))
def test_a_counter_that_counts_on_from_anywhere_gets_through(start, restart, step):
    true = counting(restart, step, 5)
    assert shown([start, start, *true])[-1] == true[-1]


def test_a_first_zero_is_shown_only_if_it_stays():
    assert shown([0, 812.5]) == [None, 812.5]
    assert shown([0, 0, 0]) == [None, None, 0]


def test_a_daily_counter_comes_to_show_its_zero():
    day = [0, 0, 0, 1, 2, 3, 9, 9, 9]
    first, _, _, fourth = (shown(day * 4)[at : at + 9] for at in range(0, 36, 9))
    assert (first[-1], fourth[2], fourth[-1]) == (9, 0, 9)


def test_a_wild_value_that_stands_still_is_held_back_for_an_hour():
    totals = shown([500, *[2**31 - 1] * 242])
    assert set(totals[:241]) == {500}
    assert totals[-1] == 2**31 - 1
