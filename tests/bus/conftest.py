"""A bus's rules without a wire, on a clock that the test moves."""

import pytest

from custom_components.rs485_devices.bus import Line, Priority
from custom_components.rs485_devices.bus.health.bus_health import BusHealth
from custom_components.rs485_devices.bus.health.unit_health import UnitHealth
from custom_components.rs485_devices.bus.order import Order, Ticket
from custom_components.rs485_devices.bus.request import Function, Request
from custom_components.rs485_devices.bus.transport_errors import Outcome

READ, OTHER_READ = (Request(Function.READ_HOLDING, address) for address in (1, 2))
WRITE = Request(Function.WRITE_REGISTER, 1, values=(1,))
GATEWAY, PORT = Line(host="gateway"), Line(device="/dev/ttyUSB0")


class Trace:
    """Plays requests whose outcomes the test chooses."""

    def __init__(self, line, share=1.0):
        self.now, self.line = 0.0, line
        self.health = BusHealth(line, lambda: self.now)
        self.order = Order(self.health, share)

    def answer(self, unit, request=READ, delay=0.005):
        sent_at = self.now
        self.now += self.line.exchange_time(request) + delay
        self.health.note_answer(unit, request, sent_at)

    def answering(self, unit_id=1, **details):
        self.answer(unit := UnitHealth(unit_id, **details))
        return unit

    def timeout(self, unit):
        return self.health.plan_read(unit, Priority.STATE).timeout

    def miss(self, unit, request=READ):
        """Let a poll time out, and return whether that ends in a new connection."""
        attempt, sent_at = self.health.plan_read(unit, Priority.STATE), self.now
        self.now += attempt.timeout
        return self.health.note_miss(unit, request, attempt, Outcome.TIMEOUT, sent_at)

    def queue(self, priority, unit):
        self.order.add(ticket := Ticket(priority, self.now, unit, None))
        return ticket

    def turn(self, seconds=0.03):
        """Give the next request its turn, once one may go, and return its ticket."""
        while (ticket := self.order.choose(self.now)) is None:
            self.now = self.order.ready_at
        self.order.remove(ticket)
        self.now += seconds
        self.order.note_turn(ticket, seconds, self.now)
        return ticket


@pytest.fixture
def port():
    return Trace(PORT)


@pytest.fixture
def gateway():
    return Trace(GATEWAY)
