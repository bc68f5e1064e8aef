"""The rule of Waiting: how long a request waits for its reply."""

import pytest

from custom_components.rs485_devices.bus import Line
from custom_components.rs485_devices.bus.health.unit_health import UnitHealth

from .conftest import PORT, Trace


def test_the_timeout_follows_a_network_s_delay(gateway):
    unit = gateway.answering()
    for delay, timeout in ((0.7, 1.4), (3, 4), (0.01, 0.5)):
        for _ in range(60):
            gateway.answer(unit, delay=delay)
        assert gateway.health.timeout == pytest.approx(timeout, abs=0.01)


@pytest.mark.parametrize("line", [PORT, Line(host="gateway", timeout=0.6)])
def test_a_port_s_timeout_and_the_user_s_own_stay(line):
    trace = Trace(line)
    trace.answer(UnitHealth(1), delay=0.45)
    assert trace.health.timeout == line.timeout


def test_a_first_try_waits_twice_the_unit_s_slowest_reply(port):
    unit = port.answering()
    assert port.timeout(unit) == 0.2
    port.answer(unit, delay=0.15)
    assert port.timeout(unit) == pytest.approx(0.3)
    port.miss(unit)
    assert port.timeout(unit) == 0.5


def test_the_timeout_doubles_while_a_network_is_silent(gateway):
    unit, waits = gateway.answering(), []
    for _ in range(6):
        waits.append(gateway.timeout(unit))
        gateway.miss(unit)
    assert waits == [0.2, 0.5, 1, 2, 4, 0.5]


def test_no_wait_lets_a_watchdog_expire():
    trace = Trace(Line(host="gateway", timeout=10))
    trace.answering(watchdog=10)
    trace.now = 3
    assert trace.timeout(UnitHealth(2)) == 3.5
