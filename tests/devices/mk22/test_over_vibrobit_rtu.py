"""The entity tests over VibrobitRTU."""

# ruff: noqa: F401, F403

import pytest

from tests.vendor_protocols import shared, snapshot

from .common import PERMIT, Module
from .test_entities import *
from .test_identification import (
    test_a_gateway_may_refuse_or_drop_the_question,
    test_the_identifier_decides,
)


@pytest.fixture
def rig(rig):
    rig.framing = "vibrobit_rtu"
    return rig


async def test_a_setpoint_is_written_in_the_module_s_own_byte_order(rig):
    module = Module(low_word_first=True, swapped_text=True)
    await rig.start(module)
    await rig.set("channel_1_setpoint_1", 3123.5)
    assert module.ram.real(0x0A28) == 3123.5
    assert rig.written()[0] == PERMIT
