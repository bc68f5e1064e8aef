"""A backup that was copied with "Copy to clipboard as template"."""

import json

from homeassistant.core import Context
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.script import Script
import pytest

from custom_components.rs485_devices.backup import parse
from custom_components.rs485_devices.backup.parsing import BackupError
from custom_components.rs485_devices.const import DOMAIN
from tests.rig import fails_with

from .common import restore, version_1
from .devices import MODELS, factory_fresh


def as_template(backup):
    return f"{{% set action_response = {json.dumps(backup, ensure_ascii=False)} %}}"


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("after", ["", "\r\n", "\n{{ action_response }}"])
def test_it_reads_as_the_backup(model, after):
    backup = version_1(model) | {"firmware": "%} {{ x }}"}
    assert parse(as_template(backup) + after) == backup


@pytest.mark.parametrize(
    "text",
    ["{% set a = states('sun.sun') %}", "{% set a = {} %}{% set b = {} %}", "{% set a"],
)
def test_no_other_template_is_taken(text):
    with pytest.raises(BackupError):
        parse(text)


async def test_in_a_script_it_needs_its_name_after_it(rig):
    await rig.start(factory_fresh("uc3n", 1))
    backup = version_1("uc3n") | {"firmware": None}
    expected = await restore(rig, backup, dry_run=True)
    assert expected["changes"]
    assert await restore(rig, as_template(backup), dry_run=True) == expected

    async def run(text):
        data = {"device_id": rig.device_id(), "backup": text, "dry_run": True}
        step = {"action": f"{DOMAIN}.import_settings", "response_variable": "plan"}
        script = Script(rig.hass, cv.SCRIPT_SCHEMA(step | {"data": data}), "", DOMAIN)
        return (await script.async_run(context=Context())).variables["plan"]

    with fails_with("backup_not_a_backup") as caught:
        await run(as_template(backup))
    assert "action_response" in str(caught.value)
    assert await run(as_template(backup) + "{{ action_response }}") == expected
