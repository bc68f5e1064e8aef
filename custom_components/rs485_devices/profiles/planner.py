"""Merges the addresses to be read into the blocks that cost the least wire time.

modbus-connection's planner bridges gaps up to a fixed size. What a gap is worth depends
on the line and the device, and a device may refuse some, so this one weighs each.
"""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise
from operator import attrgetter
from typing import Self

from ..bus import Line
from .model import LONGEST_READ, Span

BITS_A_REGISTER = 16
# The bytes of a read and its reply that are not data.
_FRAMING = 13
# The longest exchange, in seconds, by which a meter's power poll may be delayed.
_EXCHANGE_BESIDE_METER = 0.12
# On a slow line, shorter blocks would only fill the wire with requests.
_FEWEST_BESIDE_METER = 16


@dataclass(frozen=True, slots=True)
class Block:
    """One read request: its whole address range, and the wanted spans within it."""

    extent: Span
    spans: tuple[Span, ...]

    @classmethod
    def of(cls, *spans: Span) -> Self:
        """Return the read that covers sorted spans of one table."""
        table, start, _ = spans[0]
        return cls(Span(table, start, max(span.end for span in spans) - start), spans)

    @property
    def registers(self) -> float:
        """The block's length in registers, where sixteen bits count as one."""
        return self.extent.size * _registers_an_address(self.extent)

    def halves(self) -> tuple[Block, Block]:
        """Split near the middle, preferably at a gap, which is likeliest to fail."""
        spans = self.spans
        ends = list(accumulate((span.end for span in spans), max))
        at = min(
            range(1, len(spans)),
            key=lambda at: (
                spans[at].address <= ends[at - 1],
                abs(len(spans) - 2 * at),
            ),
        )
        return Block.of(*spans[:at]), Block.of(*spans[at:])


@dataclass(frozen=True, kw_only=True, slots=True)
class Limits:
    """The planner's inputs: the cost of a request, and the limits on a block."""

    request_cost: float
    """The wire time of a request without data, in registers."""
    longest: int = LONGEST_READ
    avoid: Collection[Span] = ()
    """No gap that has one of these addresses is bridged."""
    cuts: Collection[Span] = ()
    """Forced boundaries: no block joins one of these to a span that sorts earlier."""


def request_cost(line: Line, latency: float) -> float:
    """Return a request's overhead, as the number of registers that take as long."""
    return (line.wire_time(_FRAMING) + line.gap + max(latency, 0)) / line.wire_time(2)


def longest_beside_meter(line: Line) -> int:
    """Return the registers in the longest read that keeps a power reading fresh."""
    room = _EXCHANGE_BESIDE_METER - line.wire_time(_FRAMING)
    return max(int(room / line.wire_time(2)), _FEWEST_BESIDE_METER)


def plan(spans: Iterable[Span], limits: Limits) -> list[Block]:
    """Return blocks that hold each span once. A span is never divided."""
    return [
        block
        for _, of_table in groupby(sorted(set(spans)), attrgetter("table"))
        for run in _runs(list(of_table), limits)
        for block in _cheapest(run, limits)
    ]


def _runs(spans: Sequence[Span], limits: Limits) -> Iterator[Sequence[Span]]:
    """Divide the sorted spans of one table wherever they may not be joined."""
    cuts = sorted(limits.cuts)
    avoid = sorted(each for each in limits.avoid if each.table is spans[0].table)
    starts = [each.address for each in avoid]
    reach = [0, *accumulate((each.end for each in avoid), max)]
    first = end = 0
    for at, (before, span) in enumerate(pairwise(spans), 1):
        end = max(end, before.end)
        is_barred = end < min(span.address, reach[bisect_left(starts, span.address)])
        if is_barred or bisect_right(cuts, before) != bisect_right(cuts, span):
            yield spans[first:at]
            first, end = at, 0
    yield spans[first:]


def _cheapest(spans: Sequence[Span], limits: Limits) -> list[Block]:
    """Find the cheapest blocks by dynamic programming, in linear time."""
    weight = _registers_an_address(spans[0])
    # The candidate starts of the last block, cheapest first, each with its cost
    # extrapolated to address 0.
    openings = deque[tuple[float, int]]()
    begins: list[int] = []
    cost, end = 0.0, 0
    for at, span in enumerate(spans):
        opening = cost - span.address * weight
        while openings and openings[-1][0] > opening:
            openings.pop()
        openings.append((opening, at))
        end = max(end, span.end)
        while (first := openings[0][1]) < at and (
            (end - spans[first].address) * weight > limits.longest
        ):
            openings.popleft()
        cost = openings[0][0] + end * weight + limits.request_cost
        begins.append(first)
    blocks, stop = [], len(spans)
    while stop:
        blocks.append(Block.of(*spans[begins[stop - 1] : stop]))
        stop = begins[stop - 1]
    return blocks[::-1]


def _registers_an_address(span: Span) -> float:
    return 1 / BITS_A_REGISTER if span.table.holds_bits else 1
