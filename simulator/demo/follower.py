"""Follow the controls over the WebSocket API, through Home Assistant's restarts."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, suppress
from typing import NoReturn

import aiohttp

from .client import Json
from .controls import Control, helper_id
from .waiting import DemoError

RETRY_INTERVAL = 0.2


async def follow(url: str, token: str, controls: list[Control]) -> NoReturn:
    """Apply each control's position as it is now, and whenever it changes."""
    by_id = {helper_id(control.name): control for control in controls}
    while True:
        with suppress(aiohttp.ClientError, aiohttp.WSMessageTypeError, OSError):
            async with sign_in(url, token) as (_, socket):
                await socket.send_json(
                    {"id": 1, "type": "subscribe_entities", "entity_ids": list(by_id)}
                )
                while True:
                    message = await socket.receive_json()
                    for entity_id, on in _positions(message.get("event", {})):
                        by_id[entity_id].apply(on)
        await asyncio.sleep(RETRY_INTERVAL)


@asynccontextmanager
async def sign_in(
    url: str, token: str
) -> AsyncIterator[tuple[aiohttp.ClientSession, aiohttp.ClientWebSocketResponse]]:
    """Open a session and a WebSocket with an access token."""
    headers = {"Authorization": f"Bearer {token}"}
    async with (
        aiohttp.ClientSession(url, headers=headers) as http,
        http.ws_connect("/api/websocket") as socket,
    ):
        await socket.receive_json()
        await socket.send_json({"type": "auth", "access_token": token})
        if (reply := await socket.receive_json())["type"] != "auth_ok":
            raise DemoError(f"Home Assistant refused the simulator's token: {reply}")
        yield http, socket


def _positions(event: Json) -> Iterator[tuple[str, bool]]:
    """Read the states that were added or changed, passing over unavailable ones."""
    changed = {key: diff.get("+", {}) for key, diff in event.get("c", {}).items()}
    for entity_id, state in (event.get("a", {}) | changed).items():
        if state.get("s") in ("on", "off"):
            yield entity_id, state["s"] == "on"
