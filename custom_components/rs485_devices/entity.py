"""The base entity classes, and the helper with which platforms add entities."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from typing import Any, override
from weakref import WeakValueDictionary

from homeassistant.const import ATTR_ASSUMED_STATE, STATE_ON
from homeassistant.core import callback
from homeassistant.helpers.entity import Entity, ToggleEntity
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.restore_state import RestoreEntity
from homeassistant.util import slugify

from .coordinator import BusConfigEntry
from .driver.base import LAYOUT, ONLINE
from .entities.descriptions import Description, ToggleDescription
from .entities.owner import EntityOwner


class DeviceEntity(Entity):
    """A push entity that updates only when one of its own polls is read."""

    _attr_has_entity_name = True
    _attr_should_poll = False
    _yaml_name: str | None = None
    entity_description: Description

    def __init__(self, device: EntityOwner, description: Description) -> None:
        """Initialize the entity."""
        self.device = device
        self.entity_description = description
        self.is_described = True
        self.is_added = False
        self._attr_unique_id = f"{device.unique_id}_{description.key}"
        if not isinstance(description.name, str):
            self._attr_translation_key = description.translation_key or description.key
        elif device.has_yaml_names:
            self._yaml_name = description.name
            self.entity_id = f"{description.platform}.{slugify(description.name)}"
        self._attr_device_info = device.device_info
        self._shown: tuple[Any, ...] = ()

    @property
    @override
    def available(self) -> bool:
        """Whether the device is online and this entity's registers are fresh."""
        description = self.entity_description
        return description.always_available or (
            self.is_described
            and self.device.is_fresh(description.polls)
            and (description.available_fn is None or description.available_fn())
        )

    @property
    @override
    def assumed_state(self) -> bool:
        """Whether the state is just the last command, since it cannot be read back."""
        return self.entity_description.is_assumed

    @property
    @override
    def extra_state_attributes(self) -> Mapping[str, Any] | None:
        """The state attributes that the description provides."""
        attributes_fn = self.entity_description.attributes_fn
        return attributes_fn() if attributes_fn else None

    @override
    async def async_added_to_hass(self) -> None:
        """Subscribe to the entity's polls; a poll with a subscriber gets read."""
        device, polls = self.device, self.entity_description.polls
        publish = self.async_publish
        for topic in (ONLINE, *polls):
            self.async_on_remove(device.updates.add(topic, publish, news_only=True))
        for poll in polls:
            if not device.is_fresh([poll]):
                device.wake(poll)
        self.is_added = True
        self._shown = self._snapshot()

    @override
    async def async_will_remove_from_hass(self) -> None:
        """Mark the entity as removed, so that its state is no longer written."""
        self.is_added = False

    async def async_update(self) -> None:
        """Read the entity's registers now, for homeassistant.update_entity."""
        await self.device.async_read(self.entity_description.polls)

    async def async_command(
        self, command: Callable[..., Awaitable[object]], *args: object
    ) -> None:
        """Run a command; a stop, or one that has written, survives cancellation."""
        await self.device.async_command(self.entity_id, partial(command, *args))

    @callback
    def async_publish(self) -> None:
        """Write the state only if it has changed enough, not after every poll."""
        snapshot = self._snapshot()
        if snapshot != self._shown and self._is_news(self._shown, snapshot):
            self._shown = snapshot
            self.async_write_ha_state()

    @callback
    @override
    def _async_write_ha_state(self) -> None:
        if self._yaml_name and (row := self.registry_entry):
            # Home Assistant puts the device's name before any other, and offers no
            # public way to keep the name that templates and voice assistants know.
            self._cached_friendly_name = (self._yaml_name, row.name or self._yaml_name)
        super()._async_write_ha_state()

    def _is_news(self, shown: tuple[Any, ...], fresh: tuple[Any, ...]) -> bool:
        return True

    def _snapshot(self) -> tuple[Any, ...]:
        """Return the value and attributes, or nothing while unavailable."""
        if not self.available:
            return ()
        description = self.entity_description
        attributes_fn = description.attributes_fn
        return (description.value_fn(), attributes_fn and attributes_fn())


class DeviceToggle(DeviceEntity, ToggleEntity, RestoreEntity):
    """An on/off entity that shows the state read back, or else the last command."""

    entity_description: ToggleDescription

    @property
    @override
    def is_on(self) -> bool | None:
        """Whether the entity is on."""
        return self.entity_description.value_fn()

    @override
    async def async_added_to_hass(self) -> None:
        """Pass a restored "on" state to the driver, unless the state was assumed.

        The driver stores assumed states itself.
        """
        resume_on = self.entity_description.resume_on_fn
        last = await self.async_get_last_state()
        is_unmarked = last and ATTR_ASSUMED_STATE not in last.attributes
        if resume_on and last and is_unmarked and last.state == STATE_ON:
            resume_on()
        await super().async_added_to_hass()

    @override
    async def async_turn_on(self, *args: Any, **kwargs: Any) -> None:
        """Turn the entity on."""
        await self.async_command(self.entity_description.set_fn, True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        """Turn the entity off."""
        await self.async_command(self.entity_description.set_fn, False)


class _PlatformEntities:
    """Keeps one platform's entities for one device in step with its descriptions."""

    def __init__(
        self,
        device: EntityOwner,
        add_entities: AddConfigEntryEntitiesCallback,
        kind: type[Description],
        make_entity: Callable[[EntityOwner, Any], DeviceEntity],
    ) -> None:
        self._device = device
        self._add_entities = add_entities
        self._kind = kind
        self._make_entity = make_entity
        self._offered: dict[str, Description] = {}
        # Weak references, so that disabled entities, which are the majority, are freed.
        self._entities = WeakValueDictionary[str, DeviceEntity]()
        self._replacing = asyncio.Lock()
        self._is_removed = False
        device.redescribed.add(LAYOUT, self.async_update)

    @callback
    def async_add_enabled(self, key: str) -> None:
        entity = self._entities.get(key)
        is_missing = entity is None or not entity.is_added
        if is_missing and (description := self._wanted().get(key)):
            self._add(description)

    async def async_remove(self) -> None:
        self._is_removed = True
        for entity in list(self._entities.values()):
            if entity.is_added:
                await entity.async_remove()

    @callback
    def async_update(self) -> None:
        device, wanted = self._device, self._wanted()
        for key, entity in list(self._entities.items()):
            description = wanted.pop(key, None)
            entity.is_described = entity.entity_description.is_like(description)
            if description is not None and entity.is_described:
                entity.entity_description = self._offered[key] = description
            elif description is not None:
                device.entry.async_create_task(device.hass, self._async_replace(key))
            if entity.is_added:
                entity.async_publish()
        if new := [
            d for key, d in wanted.items() if not d.is_like(self._offered.get(key))
        ]:
            self._add(*new)
        self._offered |= wanted

    async def _async_replace(self, key: str) -> None:
        # Home Assistant caches an entity's name and unit, so a new one is needed.
        async with self._replacing:
            await asyncio.sleep(0)
            entity = self._entities.get(key)
            if entity is not None and entity.is_added and not entity.is_described:
                await entity.async_remove()
            is_needed = entity is None or not entity.is_described
            if is_needed and (description := self._wanted().get(key)):
                self._add(description)

    def _wanted(self) -> dict[str, Description]:
        descriptions = () if self._is_removed else self._device.descriptions
        return {d.key: d for d in descriptions if isinstance(d, self._kind)}

    def _add(self, *descriptions: Description) -> None:
        added = {d.key: self._make_entity(self._device, d) for d in descriptions}
        self._entities |= added
        self._offered |= {d.key: d for d in descriptions}
        self._add_entities(added.values(), config_subentry_id=self._device.subentry_id)


@callback
def async_add_described(
    entry: BusConfigEntry,
    add_entities: AddConfigEntryEntitiesCallback,
    kind: type[Description],
    make_entity: Callable[[EntityOwner, Any], DeviceEntity],
) -> None:
    """Add an entity for each description of a kind, including later ones."""

    @callback
    def add_entities_of(owner: EntityOwner) -> None:
        entities = _PlatformEntities(owner, add_entities, kind, make_entity)
        owner.platform_entities.append(entities)
        entities.async_update()

    subentries = entry.runtime_data.running.subentries
    subentries.platforms.append(add_entities_of)
    for owner in subentries.owners:
        add_entities_of(owner)
