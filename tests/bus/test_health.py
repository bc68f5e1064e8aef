"""The health machine, by traces of outcomes on a clock that the test moves."""

from pathlib import Path
import re

import pytest

from custom_components.rs485_devices.bus import Line
from custom_components.rs485_devices.bus.health import (
    BusHealth,
    LinkState,
    Outcome,
    UnitHealth,
    UnitState,
)
from custom_components.rs485_devices.bus.health.states import UNIT_RULES
from custom_components.rs485_devices.bus.request import Function, Request

READ, OTHER_READ = (Request(Function.READ_HOLDING, address) for address in (1, 2))
WRITE = Request(Function.WRITE_REGISTER, 1, values=(1,))
GATEWAY, PORT = Line(host="gateway"), Line(device="/dev/ttyUSB0")


class Trace:
    def __init__(self, line=GATEWAY):
        self.now, self.line = 0.0, line
        self.health = BusHealth(line, lambda: self.now)

    def poll(self, unit, outcome=Outcome.ANSWER, request=READ, latency=0.005):
        """Play one poll, and return whether it ends in a new connection."""
        attempt = self.health.plan_poll(unit)
        waited = latency if outcome is Outcome.ANSWER else attempt.timeout
        elapsed = self.line.exchange_time(request) + waited
        self.now += attempt.delay + elapsed
        return self.health.record(unit, request, attempt, outcome, elapsed)

    def answering(self, unit_id=1, **details):
        self.poll(unit := UnitHealth(unit_id, **details))
        return unit


def test_the_architecture_page_has_the_table():
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text()
    rows = dict(re.findall(r"^\| `(\w+)`[^|]*\| `(\w+)` \|", page, re.MULTILINE))
    assert rows == {state: rule.after_miss for state, rule in UNIT_RULES.items()}
    assert [state for state in LinkState if f"| `{state}` |" not in page] == []


def test_a_unit_falls_silent_in_three_misses():
    trace = Trace(PORT)
    unit, seen = trace.answering(), []
    for _ in range(4):
        plan = trace.health.plan_poll(unit)
        seen.append((unit.state, plan.timeout, plan.states_first))
        trace.poll(unit, Outcome.TIMEOUT)
    assert seen == [
        (UnitState.ANSWERING, 0.2, False),
        (UnitState.MISSED_ONCE, 0.5, True),
        (UnitState.MISSED_TWICE, 0.2, True),
        (UnitState.SILENT, 0.5, True),
    ]
    trace.poll(unit, Outcome.REFUSAL)
    assert unit.state is UnitState.ANSWERING


def test_silent_units_get_a_fifth_of_the_wire():
    trace, units = Trace(PORT), [UnitHealth(n, state=UnitState.SILENT) for n in (1, 2)]
    for unit in units * 50:
        trace.poll(unit, Outcome.TIMEOUT)
    assert 100 * 0.5 / trace.now == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(("line", "timeouts"), [(GATEWAY, 2), (PORT, 5)])
def test_when_a_connection_is_renewed(line, timeouts):
    trace = Trace(line)
    units = [trace.answering(n) for n in range(timeouts)]
    renewed = [trace.poll(unit, Outcome.TIMEOUT) for unit in units]
    assert renewed == [False] * (timeouts - 1) + [True]


@pytest.mark.parametrize("line", [GATEWAY, Line(device="socket://gateway:23")])
def test_an_unanswered_write_is_not_left_in_the_network(line):
    trace = Trace(line)
    assert trace.poll(trace.answering(), Outcome.TIMEOUT, WRITE)


def test_reads_are_confirmed_only_while_a_reply_may_come():
    trace = Trace()
    unit, neighbour = trace.answering(1), trace.answering(2)
    trace.poll(unit, Outcome.TIMEOUT)
    assert trace.health.doubts.confirmations(unit.unit_id, OTHER_READ) == 1
    assert trace.health.doubts.confirmations(neighbour.unit_id, OTHER_READ) == 0
    trace.now += 5.1
    assert trace.health.doubts.confirmations(unit.unit_id, OTHER_READ) == 0


def test_no_wait_outlasts_a_starter():
    trace = Trace(Line(host="gateway", timeout=10))
    starter, absent = trace.answering(longest_silence=10), UnitHealth(2)
    trace.now += 3
    assert trace.health.keep_alive.overdue_rank(starter) is None
    assert trace.health.plan_poll(absent).timeout == pytest.approx(6 - 0.022, abs=0.001)
    trace.now += 1.1
    assert trace.health.keep_alive.overdue_rank(starter) == 0
