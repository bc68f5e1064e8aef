"""Which of a device's entities go on the ready-made dashboard, and on what cards."""

from collections.abc import Mapping
from dataclasses import dataclass
import re
from typing import Any

type Card = dict[str, Any]

MOST_TILES = 12
# Show only the entity's own name, as the user set it: the heading names the device.
OWN_NAME = {"type": "entity"}
# A tap on a tile's icon would otherwise start a motor or close a relay.
DETAILS = {"action": "more-info"}


@dataclass(frozen=True)
class Layout:
    """A section of the dashboard. Entities are given by patterns for their keys."""

    icon: str
    tiles: tuple[str, ...]
    badges: tuple[str, ...] = ()
    graph: tuple[str, ...] = ()


BUS = Layout("mdi:lan", ("bus_load", "error_rate", "round_trip_time"))
SHEDDING = Layout(
    "mdi:scale-balance", ("shedding_status", "shed_loads"), badges=("load_shedding",)
)
PROFILE = Layout("mdi:chip", (".*",))
MODELS = {
    "om121": Layout(
        "mdi:transmission-tower",
        ("active_power", "status", "power_limit", "power_headroom"),
        badges=("voltage", "active_energy"),
        graph=("active_power", "power_limit"),
    ),
    "mck107": Layout(
        "mdi:water-pump",
        ("tank_level", "dry_run", r"pump_\d_running", "pumping"),
        badges=("fault",),
    ),
    "mcd": Layout(
        "mdi:engine-outline",
        ("motor", "state", "trip_reason", "reset_trip"),
        badges=("motor_current", "motor_thermal_load", "fault"),
    ),
    "uc3n": Layout("mdi:oil", (r"channel_\d_state", "oil_level"), badges=("fault",)),
    "mk22": Layout(
        "mdi:turbine",
        (r"channel_\d_value", "setpoint_passed", "outputs_blocked"),
        badges=("fault",),
    ),
}


def build_section(name: str, layout: Layout, entity_ids: Mapping[str, str]) -> Card:
    """Return a device's dashboard section; `entity_ids` maps entity keys to ids."""

    def matching(patterns: tuple[str, ...]) -> list[str]:
        return [
            entity_id
            for pattern in patterns
            for key, entity_id in entity_ids.items()
            if re.fullmatch(pattern, key)
        ]

    badges = [
        {"type": "entity", "entity": each, "color": "state", "tap_action": DETAILS}
        for each in matching(layout.badges)
    ]
    cards: list[Card] = [
        {"type": "heading", "heading": name, "icon": layout.icon, "badges": badges},
        *(
            tile(each) | {"name": OWN_NAME}
            for each in matching(layout.tiles)[:MOST_TILES]
        ),
    ]
    if lines := matching(layout.graph):
        cards.append(
            {
                "type": "history-graph",
                "hours_to_show": 1,
                "grid_options": {"columns": "full", "rows": 4},
                "entities": [{"entity": each, "name": OWN_NAME} for each in lines],
            }
        )
    return {"type": "grid", "cards": cards}


def tile(entity_id: str) -> Card:
    """Return a tile that switches nothing by a single tap."""
    card: Card = {"type": "tile", "entity": entity_id, "icon_tap_action": DETAILS}
    card["grid_options"] = {"columns": 12}  # At half the width, names are cut short.
    if entity_id.startswith("button."):
        card["hide_state"] = True
    return card
