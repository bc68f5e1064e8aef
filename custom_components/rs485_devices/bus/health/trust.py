"""The evidence that a valid frame may not be the reply to our request.

A read's reply does not say which registers it holds. So a late reply, a duplicate or a
second master's reply passes for the answer to any read of the same unit and size.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
import math
import re
from typing import NamedTuple

from pymodbus.framer import FramerAscii
from pymodbus.pdu import DecodePDU

from ..line import Framing, Line
from ..request import (
    ASCII_FRAME,
    EXCEPTION_SIZE,
    LONGEST_FRAME,
    RTU_OVERHEAD,
    RTU_PDU,
    Request,
    rtu_frame,
)
from .unit_health import UnitHealth

LATE_REPLY_WINDOW = 5.0
"""How long a missing reply may still come; four timeouts, if that is longer."""
_STRAY_MEMORY = 120.0
_FRAMES_OF_A_SECOND_MASTER = 3
# Some reads get past an echo by luck, so it takes this many to show that it has gone.
_READS_WITHOUT_ECHO = 10


_ASCII = FramerAscii(DecodePDU(is_server=False))
_RTU_START = re.compile(rb"(?=.[\x01-\x06\x0f\x10\x81-\x86].)", re.DOTALL)


@dataclass(slots=True)
class _MissingReply:
    """A reply that has not come, and still may."""

    sent_at: float
    until: float
    requests: set[Request]
    """The requests it may answer: the missed one, and later ones of the same form."""
    has_come: bool = False


class Trust:
    """Tracks missing replies, stray frames and the adapter's echo on one bus."""

    def __init__(self, line: Line, clock: Callable[[], float]) -> None:
        """Initialize the record of a line on which nothing has gone wrong yet."""
        self._line = line
        self._clock = clock
        self.quiet_until = -math.inf
        """The line is being drained: nothing may be sent before this time."""
        self.strays = Counter[int]()
        """For each unit, the stray frames that differed from the reply before them."""
        self._missing = defaultdict[int, deque[_MissingReply]](deque)
        self._accepted = deque[tuple[bytes, bytes]](maxlen=3)
        """The last requests' frames, each with the PDU that was taken for its reply."""
        self._unread = b""
        self._stray_at = self._duplicate_at = -math.inf
        self._foreign_at = deque([-math.inf] * _FRAMES_OF_A_SECOND_MASTER)
        self._drained_at = -math.inf
        """When the request was sent that last began a drain for a late reply."""
        self._echo_evidence = 0

    @property
    def hears_strays(self) -> bool:
        """Whether a duplicate or a foreign frame has come in the last two minutes."""
        return self._is_recent(self._stray_at)

    @property
    def hears_duplicates(self) -> bool:
        """Whether a reply has come twice in the last two minutes."""
        return self._is_recent(self._duplicate_at)

    @property
    def has_second_master(self) -> bool:
        """Whether several foreign frames have come in the last two minutes."""
        return self._is_recent(self._foreign_at[0])

    @property
    def echoes(self) -> bool:
        """Whether the adapter sends each request back before its reply."""
        return self._echo_evidence > 0

    def late_lookalikes(self, unit: UnitHealth, request: Request) -> int:
        """Count the late replies that could be mistaken for this request's reply."""
        return sum(
            any(other != request and _is_alike(other, request) for other in it.requests)
            for it in self._still_missing(unit.unit_id)
        )

    def doubts_refusal(self, unit: UnitHealth, request: Request) -> bool:
        """Return whether a refusal may have been meant for another request."""
        return self.hears_strays or any(
            other.function is request.function
            for missing in self._still_missing(unit.unit_id)
            for other in missing.requests
        )

    def drain(self, unit: UnitHealth, request: Request, extra: float = 0.0) -> None:
        """Hold back all requests until a late reply to this one has had time."""
        wait = self._line.exchange_time(request) + 2 * (unit.usual_delay or 0)
        until = self._clock() + wait + extra + self._line.gap
        self.quiet_until = max(self.quiet_until, until)

    def note_miss(
        self, unit: UnitHealth, request: Request, sent_at: float, timeout: float
    ) -> None:
        """Note that the reply to a request may still come."""
        until = self._clock() + max(LATE_REPLY_WINDOW, 4 * timeout)
        missing = _MissingReply(sent_at, until, {request})
        self._still_missing(unit.unit_id).append(missing)

    def note_answer(
        self, unit: UnitHealth, request: Request, sent_at: float, longest_lag: float
    ) -> float | None:
        """If an answer may be a late reply, drain the line and return how late.

        The request's own reply would then be just as late. Unless it is waited for,
        each request from now on takes the reply to the one before.
        """
        lag: float | None = None
        for missing in self._still_missing(unit.unit_id):
            if any(_is_alike(other, request) for other in missing.requests):
                missing.requests.add(request)
                lag = lag or 0.0
                if missing.sent_at > self._drained_at:
                    lag = max(lag, min(sent_at - missing.sent_at, longest_lag))
        if lag is not None:
            self.drain(unit, request, lag)
        if lag:
            self._drained_at = sent_at
        return lag

    def note_echo(self, is_seen: bool) -> None:
        """Note whether a request came back before its reply."""
        fading = max(self._echo_evidence - 1, 0)
        self._echo_evidence = _READS_WITHOUT_ECHO if is_seen else fading

    def note_accepted(
        self, unit_id: int, request: bytes, pdu: bytes, heard: bytes
    ) -> None:
        """Record an accepted reply, and look for stray frames in the other bytes."""
        self._unread = b""
        self._accepted.append((request, pdu))
        if len(heard) > len(pdu) + RTU_OVERHEAD:
            self.note_bytes(heard, but=(unit_id, pdu))

    def note_bytes(self, data: bytes, but: tuple[int, bytes] | None = None) -> None:
        """Look for stray frames in bytes that no request waited for."""
        data, end = self._unread + data, 0
        for unit_id, pdu, end in find_frames(self._line.framing, data):  # noqa: B007
            if (unit_id, pdu) == but:
                but = None
            else:
                self._note_stray(unit_id, pdu)
        self._unread = data[end:][-LONGEST_FRAME:]

    def _note_stray(self, unit_id: int, pdu: bytes) -> None:
        """Classify a stray frame as a late reply, a duplicate or another master's."""
        now = self._clock()
        if not self._accepted or pdu != self._accepted[-1][1]:
            self.strays[unit_id] += 1
        for missing in self._still_missing(unit_id):
            sizes = {EXCEPTION_SIZE, *(each.reply_size for each in missing.requests)}
            if len(pdu) in sizes and not missing.has_come:
                missing.has_come = True
                return
        self._stray_at = now
        replies = {reply for _, reply in self._accepted}
        # If a duplicate was accepted as a reply, the real reply shows up as a stray.
        if pdu in replies or len(replies) < len(set(self._accepted)):
            self._duplicate_at = now
        elif now > self.quiet_until:  # Or else it is the reply that a drain waits for.
            self._foreign_at.popleft()
            self._foreign_at.append(now)

    def _still_missing(self, unit_id: int) -> deque[_MissingReply]:
        missing = self._missing[unit_id]
        while missing and missing[0].until < self._clock():
            missing.popleft()
        return missing

    def _is_recent(self, moment: float) -> bool:
        return self._clock() - moment < _STRAY_MEMORY


def _is_alike(first: Request, second: Request) -> bool:
    """Return whether the replies to two requests have the same form."""
    return first.function is second.function and first.reply_size == second.reply_size


class Frame(NamedTuple):
    """A frame whose checksum holds, and where in the bytes it ends."""

    unit_id: int
    pdu: bytes
    end: int


def find_frames(framing: Framing, data: bytes) -> list[Frame]:
    """Return the frames that could pass for a reply; Modbus TCP numbers its own."""
    if framing in (Framing.RTU, Framing.VIBROBIT_RTU):
        return list(_rtu_frames(data))
    return list(_ascii_frames(data)) if framing is Framing.ASCII else []


def _rtu_frames(data: bytes) -> Iterator[Frame]:
    end = 0
    for match in _RTU_START.finditer(data):
        if (start := match.start()) < end:
            continue
        # A read's reply; a request or a write's reply; a refusal.
        for size in (2 + data[start + 2], 5, 2):
            frame = data[start : start + size + RTU_OVERHEAD]
            pdu = frame[RTU_PDU]
            if len(pdu) == size and rtu_frame(frame[0], pdu) == frame:
                end = start + len(frame)
                yield Frame(frame[0], pdu, end)
                break


def _ascii_frames(data: bytes) -> Iterator[Frame]:
    for match in ASCII_FRAME.finditer(data.upper()):
        unit_id, pdu = int(match[1], 16), bytes.fromhex(match[2].decode())
        if _ASCII.encode(pdu, unit_id, 0) == match[0]:
            yield Frame(unit_id, pdu, match.end())
