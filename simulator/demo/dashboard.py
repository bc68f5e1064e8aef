"""Make the plant's dashboard the page that opens after logging in."""

from pathlib import Path
import re

import yaml

from .client import Client, Json

SOURCE = Path(__file__).with_name("dashboard.yaml")
URL_PATH = "rs485-plant"
BUS_PREFIX = "sensor.bus_"


def load_dashboard(bus_prefix: str = BUS_PREFIX) -> Json:
    """Return the dashboard, for a bus whose sensors' ids begin like this."""
    text = SOURCE.read_text(encoding="utf-8").replace(BUS_PREFIX, bus_prefix)
    dashboard: Json = yaml.safe_load(text)
    return dashboard


def entities_on(dashboard: Json) -> set[str]:
    """Return the id of every entity that the cards name."""
    return set(re.findall(r"\bentity(?:_id)?: (\S+)", yaml.safe_dump(dashboard)))


async def install_dashboard(client: Client, entry_id: str) -> None:
    """Store the dashboard where it can be edited, in place of the map."""
    for other in await client.command("lovelace/dashboards/list"):
        await client.command("lovelace/dashboards/delete", dashboard_id=other["id"])
    await client.command(
        "lovelace/dashboards/create",
        url_path=URL_PATH,
        title="Plant",
        icon="mdi:factory",
    )
    dashboard = load_dashboard(await _bus_prefix(client, entry_id))
    await client.command("lovelace/config/save", url_path=URL_PATH, config=dashboard)
    await client.command(
        "frontend/set_system_data", key="core", value={"default_panel": URL_PATH}
    )


async def _bus_prefix(client: Client, entry_id: str) -> str:
    """Look it up, as a bus is named after its port, which differs at each run."""
    return next(
        str(entity["entity_id"]).removesuffix("error_rate")
        for entity in await client.command("config/entity_registry/list")
        if entity["unique_id"] == f"{entry_id}_error_rate"
    )
