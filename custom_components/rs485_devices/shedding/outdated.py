"""Asks what to do with loads that are known as shed only from old data."""

from functools import partial

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback

from ..entities.owner import EntityOwner
from ..entities.repairs import (
    Offer,
    async_offer_repair,
    async_withdraw_repair,
    shown_name,
)
from .identity import name_of
from .load import ManagedLoad
from .load_list import LoadList
from .shared import async_get_shared


@callback
def async_withdraw_question(hass: HomeAssistant, subentry_id: str) -> None:
    """Delete a shedding's repair about such loads, if there is one."""
    async_withdraw_repair(hass, _issue_id(subentry_id))


class OutdatedQuestion:
    """Keeps the repair open while any of a list's loads is outdated."""

    def __init__(self, owner: EntityOwner, loads: LoadList) -> None:
        """Ask nothing yet."""
        self._owner = owner
        self._list = loads
        self._stop_answering: CALLBACK_TYPE = lambda: None

    @callback
    def async_update(self) -> None:
        """Raise, update or delete the repair."""
        hass, owner = self._owner.hass, self._owner
        if not (names := [name_of(hass, load.entity_id) for load in self._loads()]):
            async_withdraw_question(hass, owner.unique_id)
            return
        self._stop_answering = async_offer_repair(
            hass,
            _issue_id(owner.unique_id),
            "shed_loads_outdated",
            {"name": shown_name(owner), "loads": ", ".join(names)},
            Offer(
                restore=partial(self._async_answer, restore=True),
                keep=partial(self._async_answer, restore=False),
            ),
        )

    @callback
    def async_stop(self) -> None:
        """Take no more answers; the repair stands."""
        self._stop_answering()

    def _loads(self) -> list[ManagedLoad]:
        return [load for load in self._list.loads.values() if load.record.is_outdated]

    async def _async_answer(self, *, restore: bool) -> None:
        for load in self._loads():
            load.record.is_outdated = False
            if not restore:
                load.record.let_go(async_get_shared(self._owner.hass).clock())
            load.async_changed()
        await self._list.async_saved()


def _issue_id(subentry_id: str) -> str:
    return f"{subentry_id}_shed_loads_outdated"
