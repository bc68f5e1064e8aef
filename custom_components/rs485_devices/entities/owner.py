"""The base class of whatever owns entities: a bus, a unit or a load shedder."""

from collections.abc import Awaitable, Callable, Collection, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ..const import CONF_FROM_YAML, DOMAIN
from ..driver.base import Event
from ..driver.listeners import Listeners
from .descriptions import Description


class PlatformEntities(Protocol):
    """An owner's entities on one platform."""

    def async_add_enabled(self, key: str) -> None:
        """Add the entity of this key, if it belongs here and is missing."""

    async def async_remove(self) -> None:
        """Remove the entities, and add no more."""


class EntityOwner:
    """A device registry entry with its entities: a bus, a unit or a load shedder."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, subentry: ConfigSubentry | None
    ) -> None:
        """Create the owner for a config subentry or, given None, for the bus."""
        self.hass = hass
        self.entry = entry
        self.subentry_id = subentry.subentry_id if subentry else None
        self.unique_id = self.subentry_id or entry.entry_id
        self.identifier = (DOMAIN, self.unique_id)
        self.device_info = dr.DeviceInfo(identifiers={self.identifier})
        self.name = (subentry or entry).title
        self.has_yaml_names = subentry is not None and CONF_FROM_YAML in subentry.data
        """Whether its entities' ids and names go without the device's name."""
        self.device_id = ""
        self.descriptions: tuple[Description, ...] = ()
        self.updates = Listeners[[]]()
        self.events = Listeners[[Event]]()
        self.redescribed = Listeners[[]]()
        self.platform_entities: list[PlatformEntities] = []

    @callback
    def async_rename(self, name: str) -> None:
        """Rename the owner and its registry device to the subentry's new title."""
        if name != self.name:
            self.name = name
            dr.async_get(self.hass).async_update_device(self.device_id, name=name)

    @callback
    def async_entity_enabled(self, unique_id: str) -> None:
        """Add an entity that has just been enabled in the registry."""
        for entities in self.platform_entities:
            entities.async_add_enabled(unique_id.removeprefix(f"{self.unique_id}_"))

    async def async_remove_entities(self) -> None:
        """Take the entities out of the state machine; the registry keeps them."""
        while self.platform_entities:
            await self.platform_entities.pop().async_remove()

    def forget_entities(self) -> None:
        """Drop the platforms, which remove their entities as they unload."""
        self.platform_entities.clear()
        self.redescribed = Listeners[[]]()

    def is_fresh(self, polls: Iterable[str]) -> bool:
        """Return whether these polls' values are fresh enough for entities to show."""
        return True

    def wake(self, poll: str) -> None:
        """Schedule a poll to be read now, ahead of its interval."""

    def async_poll_as_power(self, key: str) -> Callable[[], None]:
        """Read a sensor as often as the power, and return what ends that."""
        return lambda: None

    async def async_read(self, polls: Collection[str]) -> None:
        """Read these polls now, and return when their entities have the values."""

    def report_problem(self, name: str) -> None:
        """Handle the problem sensor of this name turning on; by default, do nothing."""

    def translating_errors(self) -> AbstractContextManager[None]:
        """Return a context that converts errors into translated, user-facing ones."""
        return nullcontext()

    async def async_command[T](self, name: str, job: Callable[[], Awaitable[T]]) -> T:
        """Run `job` for the entity or action called `name`, translating its errors."""
        with self.translating_errors():
            return await job()

    def _register(self, **details: Any) -> None:
        registry = dr.async_get(self.hass)
        self.device_id = registry.async_get_or_create(
            config_entry_id=self.entry.entry_id,
            config_subentry_id=self.subentry_id,
            identifiers={self.identifier},
            name=self.name,
            **details,
        ).id
        in_panel = f"homeassistant://{DOMAIN}/device/{self.device_id}"
        registry.async_update_device(self.device_id, configuration_url=in_panel)
