"""The MCD 3000's parameters."""

import probatio as vol
import pytest

from tests.rig import fails_with

from .starters import Flaky


@pytest.fixture
def starter():
    return Flaky(model=3000, running=False)


async def test_read_and_write_by_number(rig, starter, shared):
    await rig.start(starter, shared=shared)
    assert await rig.act("read_parameter", parameter=3) == {
        "parameter": 3,
        "value": 350,
    }
    for changed in (True, False):
        response = await rig.act("write_parameter", parameter="17", value=3.0)
        assert response == {"parameter": 17, "value": 3, "changed": changed}
    await rig.act("write_parameter", parameter=60, value=65535)
    await rig.act("write_parameter", parameter=3, value=280)
    assert rig.state("initial_current") == "280"
    await rig.set("motor_full_load_current", 85)
    assert rig.written() == [(24, 3), (67, 65535), (10, 280), (8, 85)]


async def test_refused_parameters(rig, starter, shared):
    starter.hidden_parameters, starter.read_only_parameters = {1}, {2}
    await rig.start(starter, shared=shared)
    assert rig.state("motor_full_load_current") == "unavailable"
    assert rig.state("initial_current") == "350"
    with fails_with("mcd_parameter_not_readable"):
        await rig.act("read_parameter", parameter=1)
    with fails_with("mcd_parameter_not_writable"):
        await rig.act("write_parameter", parameter=2, value=1)
    await rig.set("motor", True)
    with fails_with("mcd_unsupported_command"):
        await rig.set("initial_current", 300)


async def test_a_write_is_verified(rig, starter):
    await rig.start(starter)
    for starter.fate, key in (
        ("ignore", "mcd_parameter_not_stored"),
        ("deaf", "no_answer"),
    ):
        with fails_with(key):
            await rig.act("write_parameter", parameter=17, value=3)
    starter.fate = "drop"
    assert (await rig.act("write_parameter", parameter=17, value=3))["changed"]


async def test_bad_input_and_link_parameters_never_reach_the_wire(rig, starter):
    await rig.start(starter)
    for number in (20, 22, 23):
        with fails_with("mcd_link_parameter"):
            await rig.act("write_parameter", parameter=number, value=1)
    for number in (0, -6, 61, 3.5, True, None, "three", float("nan"), "9" * 9999):
        with pytest.raises(vol.Invalid):
            await rig.act("write_parameter", parameter=number, value=1)
    for value in (-1, 65536, 1.5):
        with pytest.raises(vol.Invalid):
            await rig.act("write_parameter", parameter=3, value=value)
    assert not rig.written()


async def test_an_mcd_200_has_no_parameters(rig):
    await rig.start(Flaky())
    with fails_with("other_model"):
        await rig.act("read_parameter", parameter=3)
    assert not rig.wire.refusals
