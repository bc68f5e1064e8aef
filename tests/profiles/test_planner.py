"""The read planner, against a search of every way to divide the spans."""

from itertools import combinations, pairwise

from hypothesis import given, strategies as st
import pytest

from custom_components.rs485_devices.profiles.model import Span, Table
from custom_components.rs485_devices.profiles.planner import Block, Limits, plan

SPANS = st.builds(
    Span,
    st.sampled_from([Table.HOLDING, Table.COIL]),
    st.integers(0, 60),
    st.integers(1, 4),
)


def limits(cuts):
    return st.builds(
        Limits,
        request_cost=st.integers(0, 20),
        longest=st.integers(1, 40),
        avoid=st.lists(SPANS, max_size=3),
        cuts=st.lists(cuts, max_size=2),
    )


def addresses(*spans):
    return {(span.table, at) for span in spans for at in range(span.address, span.end)}


def is_allowed(block, limits):
    spans = block.spans
    return len(spans) == 1 or (
        len({span.table for span in spans}) == 1
        and block.registers <= limits.longest
        and not (addresses(block.extent) - addresses(*spans)) & addresses(*limits.avoid)
        and not any(spans[0] < cut <= spans[-1] for cut in limits.cuts)
    )


def cost(blocks, limits):
    return sum(block.registers + limits.request_cost for block in blocks)


@given(st.lists(SPANS, max_size=30), limits(SPANS))
def test_every_span_is_read_once_within_the_limits(spans, limits):
    blocks = plan(spans, limits)
    assert [span for block in blocks for span in block.spans] == sorted(set(spans))
    for block in blocks:
        assert is_allowed(block, limits)
        assert addresses(*block.spans) <= addresses(block.extent)


@given(st.sets(st.integers(0, 30), min_size=1, max_size=7), limits(SPANS))
def test_no_other_plan_is_cheaper(places, limits):
    spans = [Span(Table.HOLDING, 2 * place, 2) for place in sorted(places)]
    plans = (
        [Block.of(*spans[a:b]) for a, b in pairwise((0, *cuts, len(spans)))]
        for count in range(len(spans))
        for cuts in combinations(range(1, len(spans)), count)
    )
    allowed = (each for each in plans if all(is_allowed(b, limits) for b in each))
    least = min(cost(each, limits) for each in allowed)
    assert cost(plan(spans, limits), limits) == pytest.approx(least)
