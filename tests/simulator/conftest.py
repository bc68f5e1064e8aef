"""Fixtures of the simulator's own tests."""

from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient
import pytest

from simulator.clock import fast_clock
from simulator.om121 import Om121
from simulator.server import serve_tcp
from simulator.wire import Wire


@pytest.fixture(autouse=True)
def _loopback(socket_enabled):
    """Allow loopback sockets."""


@pytest.fixture
async def virtual_time():
    with fast_clock() as clock:
        yield clock


@pytest.fixture
def device():
    meter = Om121()
    meter.load, meter.power_factor = 2300, 1.0
    return meter


@pytest.fixture
def line(device):
    return Wire([device])


@pytest.fixture
async def master(virtual_time, line):
    async with (
        serve_tcp(line) as server,
        AsyncModbusTcpClient(
            server.host, port=server.port, framer=FramerType.RTU, retries=0, timeout=0.5
        ) as client,
    ):
        yield client
