"""Creates and deletes the repair issues that concern one device."""

from collections.abc import Awaitable, Callable
from datetime import datetime, timedelta
from functools import partial
from hashlib import sha256
from typing import NamedTuple, override

from homeassistant.core import CALLBACK_TYPE, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..driver.base import ONLINE, Driver
from ..entities.descriptions import IssueDescription, OfferDescription
from ..entities.owner import EntityOwner
from ..entities.repairs import (
    COMMAND_FAILED,
    Offer,
    async_offer_repair,
    async_raise_repair,
    async_withdraw_repair,
    shown_name,
)
from .error_messages import name_settings

# An offline device has no poll updates, so issues about being offline need a timer.
SILENCE_CHECK = timedelta(minutes=1)
_LEFT_BEHIND = "limit_left_behind"
# The ids of the persistent repair issues that a running device keeps up to date.
_WATCHED: HassKey[set[str]] = HassKey(f"{DOMAIN}_watched_repairs")


class _DeviceIdentity(NamedTuple):
    """The device identity stored in a persistent issue, to match a re-added device."""

    bus: str
    unit_id: int
    serial_number: str | None

    @classmethod
    def of(cls, driver: Driver) -> _DeviceIdentity:
        unit = driver.unit
        # A digest, since a port's URL can hold a key.
        bus = sha256(unit.bus.line.address.encode()).hexdigest()
        return cls(bus, unit.unit_id, driver.identity.serial_number)

    def is_meant_by(self, issue: ir.IssueEntry) -> bool:
        """Return whether an issue has this unit id, and this bus or serial number."""
        data = issue.data or {}
        if data.get("unit_id") != self.unit_id:
            return False
        return data.get("bus") == self.bus or (
            self.serial_number is not None
            and data.get("serial_number") == self.serial_number
        )


class _Watch:
    """Raises, updates and deletes one repair issue as its description dictates."""

    def __init__(self, device: EntityOwner, description: IssueDescription) -> None:
        self._device = device
        self._description = description
        self._issue_id = f"{device.unique_id}_{description.key}"
        self._shown: dict[str, str] | None = None
        """The issue's placeholders: empty once deleted, None before any update."""
        self._on_stop: CALLBACK_TYPE | None = None

    @callback
    def update(self, now: datetime | None = None) -> None:
        device, description = self._device, self._description
        if is_active := description.value_fn():
            placeholders = {"name": shown_name(device), **description.placeholders_fn()}
            if placeholders != self._shown:
                self._shown = placeholders
                self._on_stop = self._raise(name_settings(device, placeholders))
        elif is_active is False and self._shown != {}:
            self._shown, self._on_stop = {}, None
            async_withdraw_repair(device.hass, self._issue_id)

    @callback
    def stop(self) -> None:
        if self._on_stop is not None:
            self._on_stop()

    def _raise(self, placeholders: dict[str, str]) -> CALLBACK_TYPE:
        hass, description = self._device.hass, self._description
        if isinstance(description, OfferDescription):
            return async_offer_repair(
                hass,
                self._issue_id,
                description.key,
                placeholders,
                Offer(
                    restore=partial(self._answer, description.restore_fn),
                    keep=partial(self._answer, description.keep_fn),
                ),
            )
        self._create(placeholders)
        return partial(async_withdraw_repair, hass, self._issue_id)

    def _create(
        self,
        placeholders: dict[str, str],
        persistent_for: _DeviceIdentity | None = None,
    ) -> None:
        async_raise_repair(
            self._device.hass,
            self._issue_id,
            self._description.key,
            placeholders,
            severity=self._description.severity,
            is_persistent=persistent_for is not None,
            data=persistent_for._asdict() if persistent_for else None,
        )

    async def _answer(self, act: Callable[[], Awaitable[object]]) -> None:
        with self._device.translating_errors():
            await act()


class _PersistentWatch(_Watch):
    """Watches a persistent repair issue, which only a read of the device can clear."""

    def __init__(
        self, device: EntityOwner, description: IssueDescription, driver: Driver
    ) -> None:
        super().__init__(device, description)
        self._driver = driver
        self._last: object = None
        self._watched = device.hass.data.setdefault(_WATCHED, set())
        self._watched.add(self._issue_id)

    @callback
    @override
    def update(self, now: datetime | None = None) -> None:
        device, description = self._device, self._description
        if (is_active := description.value_fn()) is None:
            return
        shown = is_active and (description.placeholders_fn(), shown_name(device))
        if shown == self._last:
            return
        self._last, device_identity = shown, _DeviceIdentity.of(self._driver)
        if is_active:
            placeholders = {"name": shown_name(device), **description.placeholders_fn()}
            self._create(name_settings(device, placeholders), device_identity)
        else:
            async_withdraw_repair(device.hass, self._issue_id)
        self._withdraw_predecessors(device_identity)

    @callback
    @override
    def stop(self) -> None:
        self._watched.discard(self._issue_id)

    def _withdraw_predecessors(self, device_identity: _DeviceIdentity) -> None:
        """Delete the issues left from before this device was removed and re-added."""
        hass = self._device.hass
        for issue in list(ir.async_get(hass).issues.values()):
            if (
                (issue.domain, issue.translation_key) == (DOMAIN, self._description.key)
                and issue.issue_id not in self._watched
                and device_identity.is_meant_by(issue)
            ):
                async_withdraw_repair(hass, issue.issue_id)


@callback
def async_watch_issues(device: EntityOwner, driver: Driver) -> CALLBACK_TYPE:
    """Keep a device's repair issues up to date; return the callback that stops it."""
    async_withdraw_repair(device.hass, f"{device.unique_id}_{_LEFT_BEHIND}")
    on_stop: list[CALLBACK_TYPE] = []
    for description in device.descriptions:
        if isinstance(description, IssueDescription):
            watch = (
                _PersistentWatch(device, description, driver)
                if description.stands_until_cleared
                else _Watch(device, description)
            )
            on_stop.append(watch.stop)
            on_stop.extend(
                device.updates.add(poll, watch.update) for poll in description.polls
            )
            if ONLINE in description.polls:
                on_stop.append(
                    async_track_time_interval(device.hass, watch.update, SILENCE_CHECK)
                )

    @callback
    def stop() -> None:
        for each in on_stop:
            each()

    return stop


@callback
def async_withdraw_issues(device: EntityOwner) -> None:
    """Delete a removed or disabled device's issues, but not `stands_until_cleared`."""
    for (domain, issue_id), issue in list(ir.async_get(device.hass).issues.items()):
        is_ours = domain == DOMAIN and issue_id.startswith(f"{device.unique_id}_")
        is_standing = issue.data is not None and "unit_id" in issue.data
        if is_ours and not is_standing:
            async_withdraw_repair(device.hass, issue_id)


@callback
def async_report_left_behind(device: EntityOwner) -> None:
    """Raise the repair issue for a limit that was not ended and gets no retry."""
    issue_id = f"{device.unique_id}_{_LEFT_BEHIND}"
    async_raise_repair(
        device.hass, issue_id, _LEFT_BEHIND, {"name": shown_name(device)}
    )


@callback
def async_report_unheard_failure(device: EntityOwner, command: str, cause: str) -> None:
    """Raise the repair issue for a command that failed after its caller was cancelled.

    The issue stays until the user acknowledges it, even if the device is removed.
    """
    async_raise_repair(
        device.hass,
        f"{COMMAND_FAILED}_{device.unique_id}_{command}",
        COMMAND_FAILED,
        {"name": shown_name(device), "command": command, "cause": cause},
        severity=ir.IssueSeverity.ERROR,
        is_persistent=True,
        is_fixable=True,
    )
