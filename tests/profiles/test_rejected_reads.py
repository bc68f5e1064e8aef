"""A device with holes in its map, in Home Assistant and on both links."""

import pytest

from simulator.register_device import RegisterDevice
from tests.rig import complaints

PROFILE = """version: 1
model: Probe
sensors:
  - {name: A, address: 0}
  - {name: B, address: 2}
  - {name: C, address: 3}
"""


@pytest.mark.usefixtures("own_config_dir")
async def test_a_silent_block_is_split_once_and_for_all(rig, shared, caplog):
    rig.write_profile(PROFILE)
    device = RegisterDevice(holding={0: 7, 2: 8}, holes="silent")
    await rig.start(device, shared=shared, settle=1)
    connection = rig.record("online")
    await rig.wait(120)
    assert connection == []
    rig.wire.log.clear()
    await rig.restart()
    states = [rig.state(f"sensor_{name}") for name in "abc"]
    assert states == ["7", "8", "unavailable"]
    assert {entry.count for entry in rig.wire.log} == {1}
    assert complaints(caplog) == []
