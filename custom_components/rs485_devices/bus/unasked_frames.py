"""Finds the valid frames among bytes that answered no request of ours."""

from collections import deque
from collections.abc import Iterator
import re

from pymodbus.framer import FramerAscii
from pymodbus.pdu import DecodePDU

from .health.doubts import Doubts
from .line import Framing
from .request import ASCII_FRAME, RTU_OVERHEAD, RTU_PDU, rtu_frame

_ASCII = FramerAscii(DecodePDU(is_server=False))
_RTU_START = re.compile(rb"(?=.[\x01-\x06\x0f\x10\x81-\x86].)", re.DOTALL)
_LONGEST_FRAME = 513

type Found = tuple[int, bytes, int]
"""A frame's unit and PDU, and where it ends."""


def _rtu_frames(data: bytes) -> Iterator[Found]:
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
                yield frame[0], pdu, end
                break


def _ascii_frames(data: bytes) -> Iterator[Found]:
    for match in ASCII_FRAME.finditer(data.upper()):
        unit_id, pdu = int(match[1], 16), bytes.fromhex(match[2].decode())
        if _ASCII.encode(pdu, unit_id, 0) == match[0]:
            yield unit_id, pdu, match.end()


# Modbus TCP numbers its replies, so none can pass for another.
_FINDERS = {
    Framing.RTU: _rtu_frames,
    Framing.VIBROBIT_RTU: _rtu_frames,
    Framing.ASCII: _ascii_frames,
}


class UnaskedFrames:
    """Reports such frames as evidence of repeats or of a second master."""

    def __init__(self, framing: Framing, doubts: Doubts) -> None:
        """Start with nothing heard."""
        self._find = _FINDERS.get(framing)
        self._doubts = doubts
        self._recent = deque[tuple[bytes, bytes]](maxlen=3)
        """The last requests, each with the PDU that was taken for its reply."""
        self._unread = b""

    def note_reply(self, request: bytes, pdu: bytes, heard: bytes) -> None:
        """Take the reply that was accepted, and all that was heard around it."""
        self._unread = b""
        self._recent.append((request, pdu))
        if len(heard) > len(pdu) + RTU_OVERHEAD:
            self._report(heard, but=pdu)

    def note_bytes(self, data: bytes) -> None:
        """Take bytes that came while no request was waiting."""
        self._report(self._unread + data)

    def _report(self, data: bytes, but: bytes | None = None) -> None:
        end = 0
        for unit_id, pdu, end in self._find(data) if self._find else ():  # noqa: B007
            if pdu == but:
                but = None
            elif self._recent and pdu == self._recent[-1][1]:
                self._doubts.note_repeat()
            else:
                # A repeat that we took for an answer leaves the true one over.
                # But equal answers to the same request are no sign of that.
                replies = {reply for _, reply in self._recent}
                is_repeat = pdu in replies or len(replies) < len(set(self._recent))
                self._doubts.note_unasked(unit_id, len(pdu), is_repeat=is_repeat)
        self._unread = data[end:][-_LONGEST_FRAME:]
