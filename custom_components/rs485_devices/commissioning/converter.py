"""Detects a network converter's framing, even on a slow network. It only reads.

If nothing has ever answered through a converter, a search tries Modbus TCP, RTU and
ASCII, and listens for late replies. A miss then takes about 65 s, and a search behind a
3 s delay over three minutes.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
import math

from ..bus import Bus, Framing, Line
from ..bus.framing import AsciiDialect, ModbusDialect, RtuDialect, TcpDialect
from ..bus.health.bus_health import LONGEST_TIMEOUT, WARM_UP_TIME
from ..bus.port import Port
from ..bus.request import EXCEPTION_FLAG
from ..bus.transport_errors import UNANSWERED, LinkLostError, UnreadableReplyError
from .probing import PROBE_READ, TIMEOUT_SHARE, Heard, raise_for_web_port

_DIALECTS: dict[Framing, type[ModbusDialect]] = {
    Framing.MODBUS_TCP: TcpDialect,
    Framing.RTU: RtuDialect,
    Framing.ASCII: AsciiDialect,
}
_NO_SUCH_UNIT = {bytes([PROBE_READ.function | EXCEPTION_FLAG, c]) for c in (0x0A, 0x0B)}


def converter_lines(like: Line) -> list[Line]:
    """Return `like` with each framing that its converter may use, likeliest first."""
    if like.host is not None:
        order = sorted(_DIALECTS, key=lambda f: (f is Framing.ASCII, f is like.framing))
        return [replace(like, framing=framing) for framing in order]
    # A port given as a URL is of a known kind, but may be slow.
    is_ours = like.is_networked and not like.shared
    return [like] if is_ours and like.framing in _DIALECTS else []


def has_never_answered(bus: Bus) -> bool:
    """Return whether no request on the bus was ever answered, so probing is safe."""
    return bus.counters.unanswered == bus.counters.requests


async def first_to_answer(
    bus: Bus, line: Line, units: Sequence[int], on_progress: Callable[[float], None]
) -> tuple[Heard, int]:
    """Probe the units on a line, and return the result with the unit id it came from.

    The result is the first answer, or else the first unreadable reply, or NOTHING.
    Waiting out a slow network at every address would take minutes. So the requests go
    out at the usual pace, and a reply to any earlier one counts.
    """
    pace = TIMEOUT_SHARE * line.timeout + line.exchange_time(PROBE_READ)
    # Repeat the first unit, since a gateway may drop requests just after connecting.
    turns = list(units[:1]) * math.ceil(WARM_UP_TIME / pace) + list(units)
    asked: dict[int, ModbusDialect] = {}
    replies: dict[int, bytes] = {}
    miss = Heard.NOTHING, 0

    def find_reply(heard: bytes) -> bytes | None:
        for unit_id, dialect in asked.items():
            if (reply := dialect.find_reply(unit_id, PROBE_READ, heard)) is not None:
                replies[unit_id] = reply
                if reply not in _NO_SUCH_UNIT:
                    return reply
        return None

    async with bus.borrow(replace(line, shared=False)) as borrowed:
        port = Port(borrowed.line, borrowed.health.trust)
        try:
            await port.open()
            for done, unit_id in enumerate(turns, 1):
                asked[unit_id] = _DIALECTS[line.framing](line)
                frame = asked[unit_id].frame(unit_id, PROBE_READ)
                wait = pace + (LONGEST_TIMEOUT if done == len(turns) else 0)
                try:
                    await port.ask(frame, find_reply, wait)
                except LinkLostError:
                    break  # Some gateways hang up on a frame of another kind.
                except UnreadableReplyError as err:
                    raise_for_web_port(err)
                    miss = Heard.UNREADABLE, miss[1] or unit_id
                except UNANSWERED:
                    pass
                else:
                    units = [u for u, r in replies.items() if r not in _NO_SUCH_UNIT]
                    return Heard.ANSWER, units[0]
                on_progress(done / len(turns))
        finally:
            await port.close()
    # A gateway's "no such unit" exception does not count as an unreadable reply.
    return (Heard.NOTHING, 0) if replies else miss
