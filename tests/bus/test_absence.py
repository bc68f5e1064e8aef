"""The rule of Absence: what a unit or a link that does not answer may cost."""

import pytest

from custom_components.rs485_devices.bus import Line, Priority
from custom_components.rs485_devices.bus.health.unit_health import UnitHealth

from .conftest import GATEWAY, WRITE, Trace


def test_a_unit_falls_silent_in_three_misses(port):
    unit, seen = port.answering(), []
    for _ in range(4):
        seen.append(unit.state)
        port.miss(unit)
    assert seen == ["answering", "missing", "missing", "silent"]
    port.answer(unit)
    assert unit.state == "answering"


def test_probes_get_a_fifth_of_the_wire(port):
    port.answering()
    for unit in [UnitHealth(2), UnitHealth(3)] * 50:
        port.queue(Priority.STATE, unit)
        port.turn(seconds=0)
        port.miss(unit)
    assert 100 * 0.5 / port.now == pytest.approx(0.2, abs=0.01)


def test_among_many_absent_units_most_probes_are_brief(port):
    port.answering()
    absent, waits = [UnitHealth(n) for n in range(2, 12)], []
    for unit in absent * 9:
        waits.append(port.timeout(unit))
        port.miss(unit)
    assert sorted(waits[10::10]) == [0.06] * 7 + [0.5]


def test_a_silent_link_is_reconnected(gateway):
    units = [gateway.answering(n) for n in range(3)]
    assert [gateway.miss(unit) for unit in units] == [False, True, False]


@pytest.mark.parametrize("line", [GATEWAY, Line(device="socket://gateway:23")])
def test_an_unanswered_write_is_not_left_in_the_network(line):
    trace = Trace(line)
    assert trace.miss(trace.answering(), WRITE)
