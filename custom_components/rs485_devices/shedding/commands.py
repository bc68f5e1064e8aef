"""Sends one load's commands in the background."""

import asyncio
from collections import deque
from collections.abc import Callable, Mapping, Sequence
import logging
from typing import Any

from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.core import Context, HomeAssistant, split_entity_id
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from .domains import Call
from .record import Record

_LOGGER = logging.getLogger(__name__)

LONGEST_WAIT = 10.0
_CONTEXTS_KEPT = 512
_CONTEXTS = HassKey[deque[str]](f"{DOMAIN}_shedding_contexts")


def is_own(hass: HomeAssistant, context: Context) -> bool:
    """Return whether an action call comes from a command of any shedding."""
    own = hass.data.get(_CONTEXTS, ())
    return context.id in own or context.parent_id in own


class Commands:
    """The commands that are under way to one load."""

    def __init__(
        self, hass: HomeAssistant, record: Record, on_failure: Callable[[], None]
    ) -> None:
        """Start with none."""
        self._hass = hass
        self._record = record
        self._on_failure = on_failure
        self._under_way: set[asyncio.Task[None]] = set()

    def send(
        self,
        calls: Mapping[str, Sequence[Call]],
        context: Context,
        *,
        sender: str,
        after: Sequence[asyncio.Task[Any]],
    ) -> asyncio.Task[None]:
        """Make each entity's calls, once the tasks in `after` are done."""
        own = self._hass.data.setdefault(_CONTEXTS, deque(maxlen=_CONTEXTS_KEPT))
        own.append(context.id)

        async def run() -> None:
            await asyncio.wait(after)
            # Side by side, so that a group's slow member does not hold up the others.
            await asyncio.gather(
                *(self._call(*each, context, sender) for each in calls.items())
            )

        # Not eagerly: the states that it changes must find the records in order.
        command = self._hass.async_create_background_task(
            run(), sender, eager_start=False
        )
        self._under_way.add(command)
        self._record.is_sending = True
        command.add_done_callback(self._forget)
        return command

    async def async_finish(self) -> None:
        """Give the commands under way some time, and withdraw the rest."""
        if commands := set(self._under_way):
            await asyncio.wait(commands, timeout=LONGEST_WAIT)
        for command in commands:
            command.cancel()

    def _forget(self, command: asyncio.Task[None]) -> None:
        self._under_way.discard(command)
        self._record.is_sending = bool(self._under_way)

    async def _call(
        self, entity_id: str, calls: Sequence[Call], context: Context, sender: str
    ) -> None:
        domain = split_entity_id(entity_id)[0]
        try:
            for action, data in calls:
                await self._hass.services.async_call(
                    domain, action, {ATTR_ENTITY_ID: entity_id, **data}, True, context
                )
        except Exception as err:  # noqa: BLE001
            # It is another integration's code, and may raise anything.
            _LOGGER.warning("%s could not switch %s: %s", sender, entity_id, err)
            self._on_failure()
