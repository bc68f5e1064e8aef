"""The repair for a load that nobody will turn on again.

It outlives restarts and the shedding that raised it, and goes when the load is on.
"""

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er, issue_registry as ir

from ..const import DOMAIN
from ..entities.repairs import async_raise_repair, async_withdraw_repair
from .domains import LOAD_DOMAINS, level_of
from .identity import entity_id_of, key_of, name_of

_ISSUE_PREFIX = "not_restored_"
_PREFIXES = tuple(f"{domain}." for domain in LOAD_DOMAINS)


@callback
def async_report_left_off(
    hass: HomeAssistant, entity_id: str, level: float, *, on_purpose: bool
) -> None:
    """Raise the repair, which stands until the entity is above this level."""
    async_raise_repair(
        hass,
        _issue_id(key_of(hass, entity_id)),
        "load_left_off" if on_purpose else "load_not_restored",
        {"name": name_of(hass, entity_id)},
        is_persistent=True,
        data={"level": level},
    )


@callback
def async_watch_loads_left_off(hass: HomeAssistant) -> None:
    """Delete each such repair when its load comes on or is deleted."""
    issues = ir.async_get(hass)

    @callback
    def is_load(data: EventStateChangedData) -> bool:
        return data["entity_id"].startswith(_PREFIXES)

    @callback
    def check(key: str) -> None:
        if (issue := issues.async_get_issue(DOMAIN, _issue_id(key))) is None:
            return
        entity_id = entity_id_of(hass, key)
        level = level_of(hass.states.get(entity_id)) if entity_id else None
        left_at = float((issue.data or {}).get("level") or 0)
        if entity_id is None or (level is not None and level > left_at):
            async_withdraw_repair(hass, issue.issue_id)

    @callback
    def check_all() -> None:
        for domain, issue_id in list(issues.issues):
            if domain == DOMAIN and issue_id.startswith(_ISSUE_PREFIX):
                check(issue_id.removeprefix(_ISSUE_PREFIX))

    @callback
    def state_changed(event: Event[EventStateChangedData]) -> None:
        check(key_of(hass, event.data["entity_id"]))

    @callback
    def registry_changed(event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        if event.data["action"] == "remove":
            check_all()

    check_all()
    hass.bus.async_listen(EVENT_STATE_CHANGED, state_changed, is_load)
    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, registry_changed)


def _issue_id(key: str) -> str:
    return f"{_ISSUE_PREFIX}{key}"
