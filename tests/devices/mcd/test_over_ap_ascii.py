"""The entity tests, and those of the commands that an MCD 200 has, over AP ASCII."""

# ruff: noqa: F401, F403

import pytest

from tests.vendor_protocols import shared, snapshot

from .test_control import (
    test_a_start_is_sent_once_and_a_stop_again,
    test_a_start_that_trips_at_once,
    test_a_stop_withdraws_a_start_that_still_waits,
    test_every_command,
    test_network_control_is_disabled_at_the_starter,
)
from .test_entities import *


@pytest.fixture
def rig(rig, request):
    given = request.node.callspec.params if hasattr(request.node, "callspec") else {}
    if given.get("model") == 3000:
        pytest.skip("The manual defines AP ASCII for the MCD 200 only")
    rig.framing = "ap_ascii"
    return rig
