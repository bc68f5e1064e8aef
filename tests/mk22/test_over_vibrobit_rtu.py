"""The entity and control tests over VibrobitRTU."""

# ruff: noqa: F401, F403

import pytest

from tests.vendor_protocols import shared, snapshot

from .test_control import *
from .test_entities import *


@pytest.fixture
def rig(rig):
    rig.framing = "vibrobit_rtu"
    return rig
