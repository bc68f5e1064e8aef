"""Fixtures: Home Assistant and a simulated bus, on virtual time."""

import asyncio
from contextlib import AsyncExitStack
import gc
import logging
import random
from unittest.mock import PropertyMock, patch

from homeassistant.util.executor import InterruptibleThreadPoolExecutor
from hypothesis import settings
import pymodbus
import pytest
from pytest_homeassistant_custom_component.syrupy import HomeAssistantSnapshotExtension

# Before the test plugin imports its own package of that name.
import custom_components.rs485_devices  # noqa: F401
from simulator.clock import fast_clock
from tests.plant import Plant

from .rig import Rig

# The test plugin prints every record, which pytest's own report shows already.
for handler in logging.root.handlers[:]:
    if type(handler) is logging.StreamHandler:
        logging.root.removeHandler(handler)
# The test plugin has the recorder log every statement.
logging.getLogger("sqlalchemy.engine").setLevel(logging.WARNING)
# A line for each of the hundreds of entities that a test registers
logging.getLogger("homeassistant.helpers.entity_registry").setLevel(logging.WARNING)
# The loop's debug mode keeps its checks, but notes less of where each call came from.
asyncio.constants.DEBUG_STACK_DEPTH = 1
# At the usual threshold, collecting garbage takes a tenth of the suite's time.
gc.set_threshold(100_000)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--pymodbus", help="fail unless this release is the one imported")


def pytest_configure(config):
    if config.getoption("--pymodbus") not in (None, pymodbus.__version__):
        raise pytest.UsageError(f"The pymodbus imported is {pymodbus.__version__}")


@pytest.fixture
def snapshot(snapshot):
    return snapshot.use_extension(HomeAssistantSnapshotExtension)


@pytest.fixture(autouse=True)
async def enable_event_loop_debug(request):
    """Replace the plugin's: the fast clock turns it off, so only set-up would pay."""
    asyncio.get_running_loop().set_debug("clock" not in request.fixturenames)


@pytest.fixture
async def clock(socket_enabled):
    random.seed(485)  # Home Assistant staggers its timers at random.
    with fast_clock() as clock:
        yield clock


@pytest.fixture
async def rig(hass, enable_custom_integrations, clock):
    """Return the means to put simulated devices on a bus in Home Assistant."""
    async with AsyncExitStack() as servers:
        rig = Rig(hass, servers)
        yield rig
        await rig.unload_all()


@pytest.fixture
def own_config_dir(hass, tmp_path):
    """Give Home Assistant a configuration folder that no other test shares."""
    hass.config.config_dir = str(tmp_path)
    return tmp_path


@pytest.fixture
def all_entities():
    """Enable the entities that are disabled by default too."""
    with patch(
        "homeassistant.helpers.entity.Entity.entity_registry_enabled_default",
        new_callable=PropertyMock,
        return_value=True,
    ):
        yield


@pytest.fixture(params=[False, True], ids=["own", "shared"])
def shared(request):
    """Run a test on our own link and on the shared connection."""
    return request.param


@pytest.fixture(autouse=True, scope="session")
def threads_are_joined():
    """Wait for the executor's threads, where Home Assistant would interrupt them.

    On a busy machine it can hit one before it has woken the others, which then stay.
    """

    def join(executor):
        for thread in tuple(executor._threads):  # noqa: SLF001
            thread.join()

    with patch.object(InterruptibleThreadPoolExecutor, "join_threads_or_timeout", join):
        yield


@pytest.fixture
def plant(rig, caplog):
    # With debug logging, as the test plugin has it, every message is wanted.
    caplog.set_level(logging.INFO)
    return Plant(rig, caplog)
