"""A key or password in a port's URL appears nowhere."""

import logging

from homeassistant.exceptions import HomeAssistantError
import pytest

from custom_components.rs485_devices.bus.logs import without_secrets
from custom_components.rs485_devices.diagnostics import (
    async_get_config_entry_diagnostics,
)
from simulator.om121 import Om121


@pytest.mark.parametrize(
    ("port", "shown"),
    [
        ("/dev/serial/by-id/usb@1?", "/dev/serial/by-id/usb@1?"),
        ("esphome://proxy:6053/?port_name=a&key=c2Vj/cmV0=", "esphome://proxy:6053/"),
        ("socket://me:p@ss/word@gateway:23", "socket://gateway:23"),
    ],
)
def test_what_is_shown_of_a_port(port, shown):
    assert without_secrets(port) == shown


@pytest.mark.parametrize("url", ["socket://me:s3cret@{}", "socket://{}?key=s3cret"])
async def test_through_an_outage(rig, hass, shared, caplog, url):
    await rig.start(Om121(), shared=shared, settle=1)
    caplog.set_level(logging.DEBUG)
    data = {k: v for k, v in rig.entry.data.items() if k not in ("host", "port")}
    port = url.format(f"127.0.0.1:{rig.server.port}")
    hass.config_entries.async_update_entry(
        rig.entry,
        data=data | {"type": "serial", "device": port},
        title=f"RS-485 {port.partition('?')[0].rpartition('/')[2]}",
    )
    await rig.wait(3)
    assert rig.state("online") == "on"
    assert "s3cret" not in rig.entry.title
    caplog.clear()
    await rig.hang_up()
    with pytest.raises(HomeAssistantError) as caught:
        await rig.act("set_power_limit", limit=2000)
    await rig.wait(20)
    report = await async_get_config_entry_diagnostics(hass, rig.entry)
    await hass.config_entries.async_reload(rig.entry.entry_id)
    await rig.wait(10)
    assert "The bus at socket://127.0.0.1" in caplog.text
    assert "s3cret" not in f"{caplog.text}{caught.value}{report}{rig.entry.reason}"
