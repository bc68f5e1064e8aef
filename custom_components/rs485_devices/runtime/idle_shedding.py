"""Restores or reports the shed loads of load shedding that is not running."""

from collections.abc import Collection

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ..const import SUBENTRY_SHEDDING
from ..entities.owner import EntityOwner
from ..entities.repairs import shown_title
from ..shedding.identity import name_of
from ..shedding.load_list import async_release
from ..shedding.outdated import async_withdraw_question
from ..shedding.record import Phase
from ..shedding.status import HOLDS_LOADS, Troubles
from .store import BusStore


class IdleShedding:
    """Restores the loads of shedding subentries that are disabled or deleted."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, store: BusStore
    ) -> None:
        """Create the helper; call `find_deleted` once the store is loaded."""
        self._hass = hass
        self._entry = entry
        self._store = store
        self.deleted: set[str] = set()
        """The ids of subentries deleted while not running, and not yet released."""

    def find_deleted(self) -> None:
        """Find stored loads whose subentry is gone, before the store drops them."""
        self.deleted = self._store.ids_with("loads") - self._entry.subentries.keys()

    async def async_release_all(self, but: Collection[str]) -> None:
        """Restore the loads of every shedding subentry whose id is not in `but`."""
        listed = self._entry.get_subentries_of_type(SUBENTRY_SHEDDING)
        for subentry_id in (*self.deleted, *(each.subentry_id for each in listed)):
            if subentry_id not in but:
                await self.async_release(self._stand_in_for(subentry_id), subentry_id)

    async def async_release(self, owner: EntityOwner, subentry_id: str) -> None:
        """Restore one shedding subentry's loads, and delete its other repair issues."""
        await async_release(owner, self._store.memory(subentry_id))
        self.deleted.discard(subentry_id)
        Troubles(self._hass, subentry_id).async_update({})
        async_withdraw_question(self._hass, subentry_id)

    @callback
    def async_report_held_loads(self) -> None:
        """Raise a repair issue for loads that stay shed because the bus cannot open."""
        for subentry in self._entry.get_subentries_of_type(SUBENTRY_SHEDDING):
            if names := self.held_loads(subentry.subentry_id):
                name = shown_title(self._hass, self._entry, subentry)
                Troubles(self._hass, subentry.subentry_id).async_raise(
                    HOLDS_LOADS, {"name": name, "loads": ", ".join(names)}
                )

    def held_loads(self, subentry_id: str) -> list[str]:
        """Return the names of the loads that are stored as shed."""
        loads = self._store.memory(subentry_id).data.get("loads", {})
        return [
            name_of(self._hass, entity_id)
            for entity_id, load in loads.items()
            if load["phase"] != Phase.FREE
        ]

    def _stand_in_for(self, subentry_id: str) -> EntityOwner:
        """Return the owner to name in the logbook: the subentry, or else its bus."""
        entry = self._entry
        owner = EntityOwner(self._hass, entry, entry.subentries.get(subentry_id))
        if device := dr.async_get(self._hass).async_get_device_by_identifier(
            owner.identifier, entry.entry_id
        ):
            owner.device_id = device.id
        return owner
