"""Fixtures of the MCK-107's tests."""

import pytest

from simulator.mck107 import Mck107


@pytest.fixture
def device():
    """Return a controller whose tank stays low, so that its first pump runs."""
    controller = Mck107(2)
    controller.hold(10)
    return controller
