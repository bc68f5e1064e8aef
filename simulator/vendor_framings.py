"""The makers' own protocols, turned into the Modbus requests that the devices take."""

from dataclasses import replace
import re
import struct

from .framing import Frame, Framing, Rtu
from .mcd import LOCAL_LINK
from .pdu import SELECT, Function

ACK, ERR, NAK = b"\x06", b"\x07", b"\x15"


def _swap_pairs(data: bytes) -> bytes:
    return b"".join(data[at : at + 2][::-1] for at in range(0, len(data), 2))


class VibrobitRtu(Rtu):
    """The MK22's: counts are in bytes, and each word goes low byte first."""

    protocol = "vibrobit_rtu"

    def find(self, data: bytes) -> tuple[Frame, int] | None:
        """Return the first request, with its count in words."""
        if (found := super().find(data)) is None:
            return None
        frame, end = found
        pdu = frame.pdu
        if pdu[0] in (Function.READ_HOLDING_REGISTERS, Function.WRITE_REGISTERS):
            words, is_odd = divmod(int.from_bytes(pdu[3:5]), 2)
            # An odd count is refused, as one of 0 is.
            count = (0 if is_odd else words).to_bytes(2)
            pdu = pdu[:3] + count + pdu[5:6] + _swap_pairs(pdu[6:])
        return replace(frame, pdu=pdu, heard=super().wrap(frame)), end

    def wrap(self, frame: Frame) -> bytes:
        """Turn a reply's data round, and its count back into bytes."""
        pdu = frame.pdu
        if pdu[0] == Function.READ_HOLDING_REGISTERS:
            pdu = pdu[:2] + _swap_pairs(pdu[2:])
        elif pdu[0] == Function.WRITE_REGISTERS:
            pdu = pdu[:3] + (2 * int.from_bytes(pdu[3:5])).to_bytes(2)
        return super().wrap(replace(frame, pdu=pdu))


class ApAscii(Framing):
    """The MCD 200's: a starter is selected, and then takes messages."""

    protocol = "ap_ascii"
    max_size = 8
    lrc_covers_eot = True
    """Whether an address's checksum counts the EOT before it."""
    keeps_selection = True
    """Whether a starter stays selected after a message, or wants its address again."""
    letter_nibbles = True
    """Whether a status nibble above 9 is A to F, and not the characters after 9."""

    _FRAME = re.compile(rb"(\x04\d\d)(..)\x05|(\x02[A-Z]\d\d)(..)\x03", re.DOTALL)
    # The function, wire address and data of each message's Modbus twin.
    _TWINS = {
        **{b"B%d" % (8 + 2 * code): (6, 1, code) for code in range(1, 6)},
        b"C22": (3, 2, 1),
        b"C18": (3, 3, 1),
        b"D10": (3, 4, 1),
        b"D12": (3, 5, 1),
    }
    _UNKNOWN = (6, 1, 0)
    _GARBLED = bytes([SELECT, 1])

    def __init__(self) -> None:
        """Start with no starter selected."""
        self._selected = 0

    def find(self, data: bytes) -> tuple[Frame, int] | None:
        """Return the first address or message; its letter is kept for the reply."""
        if (match := self._FRAME.search(data)) is None:
            return None
        body = match[1] or match[3]
        summed = body[1:] if match[1] and not self.lrc_covers_eot else body
        is_sound = (match[2] or match[4]) == _lrc(summed)
        if match[1]:
            self._selected = int(body[1:]) if is_sound else 0
            pdu = bytes([SELECT])
        elif is_sound:
            pdu = struct.pack(">BHH", *self._TWINS.get(body[1:], self._UNKNOWN))
        else:
            pdu = self._GARBLED
        frame = Frame(self._selected, pdu, body[1], heard=match[0])
        if match[3] and not self.keeps_selection:
            self._selected = 0
        return frame, match.end()

    def wrap(self, frame: Frame) -> bytes:
        """Return a value frame, or a single character."""
        pdu = frame.pdu
        if pdu[0] & 0x80 and pdu[1] in (LOCAL_LINK, 0x10):
            return b""  # Without its starter, the module has nothing to pass on.
        if pdu[0] != Function.READ_HOLDING_REGISTERS:
            return NAK if pdu == self._GARBLED else ERR if pdu[0] & 0x80 else ACK
        value = int.from_bytes(pdu[2:])
        is_decimal = frame.transaction_id == ord("D") and value <= 9999
        body = (b"\x02%04d" if is_decimal else b"\x02%04X") % value
        if not self.letter_nibbles:
            body = body.translate(bytes.maketrans(b"ABCDEF", b":;<=>?"))
        return body + _lrc(body) + b"\x03"

    def characters(self, pdu: bytes, *, is_reply: bool = False) -> int:
        """Count the characters of the message that a request or reply stands for."""
        if is_reply:
            return 8 if pdu[0] == Function.READ_HOLDING_REGISTERS else 1
        return 6 if pdu == bytes([SELECT]) else 7


def _lrc(body: bytes) -> bytes:
    return b"%02X" % (-sum(body) & 0xFF)
