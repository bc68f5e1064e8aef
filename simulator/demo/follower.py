"""Follow the controls over the WebSocket API, through Home Assistant's restarts."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from typing import NoReturn

import aiohttp

from .client import Json, sign_in
from .controls import Control, helper_id

RETRY_INTERVAL = 0.2


async def follow(url: str, token: str, controls: list[Control]) -> NoReturn:
    """Apply each control's position as it is now, and whenever it changes."""
    by_id = {helper_id(control.name): control for control in controls}
    while True:
        with suppress(aiohttp.ClientError, aiohttp.WSMessageTypeError, OSError):
            async with sign_in(url, token) as client:
                await client.command("subscribe_entities", entity_ids=list(by_id))
                while True:
                    for entity_id, position in _positions(await client.next_event()):
                        by_id[entity_id].apply(position)
        await asyncio.sleep(RETRY_INTERVAL)


def _positions(event: Json) -> Iterator[tuple[str, float]]:
    """Read the states that were added or changed, passing over unavailable ones."""
    changed = {key: diff.get("+", {}) for key, diff in event.get("c", {}).items()}
    for entity_id, state in (event.get("a", {}) | changed).items():
        if state.get("s") in ("on", "off"):
            yield entity_id, state["s"] == "on"
        elif state.get("s", "unknown") not in ("unknown", "unavailable"):
            yield entity_id, float(state["s"])
