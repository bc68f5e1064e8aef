"""A configuration folder of each test's own."""

import pytest


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "config").mkdir()
    return folder


@pytest.fixture
def hass_config_dir(folder):
    return str(folder)
