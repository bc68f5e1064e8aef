"""The link that the integration opens itself, and what any link must do."""

import asyncio
from collections.abc import Callable
from typing import Protocol

from .ap_ascii import ApAsciiDialect
from .framing import AsciiDialect, Dialect, RtuDialect, TcpDialect, VibrobitDialect
from .health.trust import Trust
from .line import Framing, Line
from .port import Port
from .request import Request

_DIALECTS: dict[Framing, Callable[[Line], Dialect]] = {
    Framing.RTU: RtuDialect,
    Framing.ASCII: AsciiDialect,
    Framing.MODBUS_TCP: TcpDialect,
    Framing.AP_ASCII: ApAsciiDialect,
    Framing.VIBROBIT_RTU: VibrobitDialect,
}
# Timers are coarser than this, so a shorter wait would only cost a millisecond.
NEGLIGIBLE = 1e-6


class Link(Protocol):
    """Carries one request at a time to the wire."""

    @property
    def may_repeat(self) -> bool:
        """Whether a library may send a request again by itself."""

    @property
    def is_connected(self) -> bool:
        """Whether the connection is open."""

    async def prepare(self, unit_id: int, silence: float) -> None:
        """Connect if need be, and let the line be silent for so many seconds."""

    async def exchange(
        self,
        unit_id: int,
        request: Request,
        timeout: float,
        on_send: Callable[[], None],
    ) -> list[int]:
        """Send a request once, and return the words or bits of its reply.

        on_send is called at the last moment, and withdraws the request by raising.
        """

    async def send(self, unit_id: int, request: Request) -> None:
        """Send a request to which the device gives no reply."""

    async def disconnect(self) -> bool:
        """Drop the connection, and return whether nothing sent can still arrive."""

    async def close(self) -> None:
        """Close the connection permanently."""


class OwnLink:
    """A link over a serial port or socket that no other integration uses."""

    may_repeat = False

    def __init__(self, line: Line, trust: Trust) -> None:
        """Prepare the link without opening it."""
        self._line = line
        self._port = Port(line, trust)
        self._dialect = _DIALECTS[line.framing](line)
        self._clock = asyncio.get_running_loop().time

    @property
    def is_connected(self) -> bool:
        """Whether the connection is open."""
        return self._port.is_open

    async def prepare(self, unit_id: int, silence: float) -> None:
        """Connect if need be, and let the line be silent for so many seconds."""
        if not self._port.is_open:
            await self._port.open()
        # Stray bytes start the silence anew, but endless noise must not hold us.
        for _ in range(3):
            wait = self._port.quiet_since + silence - self._clock()
            if wait < NEGLIGIBLE:
                return
            await asyncio.sleep(wait)

    async def exchange(
        self,
        unit_id: int,
        request: Request,
        timeout: float,
        on_send: Callable[[], None],
    ) -> list[int]:
        """Send a request once, and return the words or bits of its reply.

        on_send is called at the last moment, and withdraws the request by raising.
        """
        on_send()
        return await self._dialect.exchange(self._port, unit_id, request, timeout)

    async def send(self, unit_id: int, request: Request) -> None:
        """Send a request to which the device gives no reply."""
        self._port.send(self._dialect.frame(unit_id, request))
        await self.prepare(unit_id, self._line.gap)

    async def disconnect(self) -> bool:
        """Drop the connection, and return whether nothing sent can still arrive."""
        return await self._port.close()

    async def close(self) -> None:
        """Close the connection permanently."""
        await self._port.close()
