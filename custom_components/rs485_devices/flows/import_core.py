"""Checks on core's running YAML Modbus hubs, and their entity registry entries."""

from collections import Counter
from collections.abc import Iterable, Sequence
from operator import itemgetter
import re

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import async_get_platforms
from homeassistant.util import slugify
from homeassistant.util.ulid import ulid_now

from ..bus import Line
from ..profiles.yaml_import.conversion import ImportedUnit
from ..runtime.yaml_rows import YAML_DOMAIN

_NUMBERING = re.compile(r"(_\d+)+$")


@callback
def async_still_runs(hass: HomeAssistant, units: Iterable[ImportedUnit]) -> bool:
    """Return whether a YAML hub has any of these units' entities."""
    running = {
        (platform.domain, entity.unique_id or entity.name)
        for platform in async_get_platforms(hass, YAML_DOMAIN)
        for entity in platform.entities.values()
    }
    return any(
        (original.domain, label) in running
        for unit in units
        for original in unit.originals
        for label in (original.unique_id, original.name)
    )


@callback
def async_has_hub_on(hass: HomeAssistant, line: Line) -> bool:
    """Return whether a YAML hub uses the same port, so that reads would collide."""
    ours = (line.host.lower(), line.port) if line.host else (line.device,)
    return any(
        hub.endpoint[1:] == ours for hub in hass.data.get(YAML_DOMAIN, {}).values()
    )


@callback
def async_rows_to_take(
    hass: HomeAssistant, units: Sequence[ImportedUnit]
) -> list[dict[str, str]]:
    """Return, for each unit, the unique ids of core's registry entries by entity key.

    Clashing names such as "Flow" and "flow" get their entity ids in YAML order, but our
    devices start in another order. So their entries are created here, as core would
    create them.
    """
    rows = [
        {each.key: each.unique_id for each in unit.profile.entities if each.unique_id}
        for unit in units
    ]
    entities = [
        (unit.rank_of(entity), f"{entity.kind}.{slugify(entity.name)}", entity, own)
        for unit, own in zip(units, rows, strict=True)
        for entity in unit.profile.entities
    ]
    wishes = Counter(wish for _, wish, _, _ in entities)
    contested = {_NUMBERING.sub("", wish) for wish in wishes if wishes[wish] > 1}
    for _, wish, entity, own in sorted(entities, key=itemgetter(0)):
        if _NUMBERING.sub("", wish) in contested:
            unique_id = own.setdefault(entity.key, ulid_now())
            er.async_get(hass).async_get_or_create(
                entity.kind, YAML_DOMAIN, unique_id, suggested_object_id=entity.name
            )
    return rows
