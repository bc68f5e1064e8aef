"""Fixtures that run a model's entity tests, unchanged, over its maker's protocol."""

import pytest
from pytest_homeassistant_custom_component.syrupy import HomeAssistantSnapshotExtension


class _EntitySnapshots(HomeAssistantSnapshotExtension):
    @classmethod
    def get_file_basename(cls, *, test_location, index):
        return "test_entities"


@pytest.fixture
def snapshot(snapshot):
    """Compare with the very snapshots that Modbus gives."""
    return snapshot.use_extension(_EntitySnapshots)


@pytest.fixture
def shared():
    """The shared connection carries only Modbus."""
    return False
