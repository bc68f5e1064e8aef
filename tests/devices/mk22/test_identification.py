"""Telling an MK22 from its sister modules."""

import pytest

from custom_components.rs485_devices.driver.device_errors import WrongModelError
from simulator.device import NoReply, Refusal
from simulator.om121 import Om121
from tests.rig import complaints

from .common import driver_of, fresh


def behind_a_gateway(module, answer):
    def report_server_id():
        raise answer

    module.report_server_id = report_server_id
    return module


async def test_the_identifier_decides(rig, shared):
    later, sister = fresh(1, version=2.10), fresh(2, identifier=0x0C)
    await rig.start(later, sister, shared=shared)
    assert [rig.state("online", each) for each in (later, sister)] == ["on", "off"]
    behind_a_gateway(sister, NoReply())
    with pytest.raises(WrongModelError):
        await driver_of(rig, sister).recognise()
    assert not rig.wire.writes


@pytest.mark.parametrize("answer", [Refusal(1), Refusal(0x0B), NoReply()], ids=repr)
async def test_a_gateway_may_refuse_or_drop_the_question(rig, shared, answer):
    modules = [
        behind_a_gateway(fresh(unit_id, version=version), answer)
        for unit_id, version in enumerate((1.40, 1.20, 2.10), 1)
    ]
    await rig.start(*modules, shared=shared, settle=25)
    assert [rig.state("online", each) for each in modules] == ["on", "off", "off"]
    assert rig.state("fault", modules[0]) == "off"


async def test_a_dropped_question_is_no_outage(rig, shared, caplog):
    module = behind_a_gateway(fresh(), NoReply())
    await rig.start(module, Om121(), shared=shared)
    assert rig.state("fault") == "off"
    assert not complaints(caplog)
