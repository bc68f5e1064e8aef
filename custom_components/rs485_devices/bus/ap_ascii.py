"""Translates Modbus Module register requests to the MCD 200's AP ASCII protocol."""

import asyncio
from collections import deque
import re

from modbus_connection import (
    IllegalDataAddressError,
    ModbusExceptionError,
    ModbusProtocolError,
    ModbusTimeoutError,
)

from .health.trust import LATE_REPLY_WINDOW
from .line import Line
from .port import Port
from .request import Function, Request
from .transport_errors import AmbiguousReplyError, NotSelectedError

STX, ETX, EOT, ENQ = b"\x02", b"\x03", b"\x04", b"\x05"
ACK, ERR, NAK = b"\x06", b"\x07", b"\x15"

HIGHEST_ADDRESS = 99
SLOWEST_REPLY = 0.3
NO_READING = 0xFFFF

_COMMAND_REGISTER, _PRODUCT_REGISTER = 1, 6
_COMMANDS = {1: b"B10", 2: b"B12", 3: b"B14", 4: b"B16", 5: b"B18"}
_QUERIES = {2: b"C22", 3: b"C18", 4: b"D10", 5: b"D12"}
# The protocol has no request for the product, and is defined for this one alone.
_MCD_200 = 4 << 3
# The module's own exception codes for what ERR stands for.
_NOT_READABLE, _INVALID_COMMAND, _STARTER_LOST = 0x03, 0x06, 0x0A

_VALUE_FRAME = re.compile(rb"\x02([0-?A-F]{4})([0-?A-F]{2})\x03")
# A late value frame, or the line of text that some converters send as a heartbeat.
_TEXT = re.compile(rb"[ -~\r\n\x02\x03]")
_LONGEST_REPLY = _MOST_STRAYS = 8
# Whether an address's LRC covers EOT, the likelier first.
_BOTH_LRC_KINDS = (True, False)


def _frame(start: bytes, text: bytes, end: bytes) -> bytes:
    return start + text + b"%02X" % (-sum(start + text) % 256) + end


def address_frame(unit_id: int, *, lrc_covers_eot: bool = True) -> bytes:
    """Return the frame that selects a starter. The manual leaves its LRC open."""
    digits = b"%02d" % unit_id
    return (
        _frame(EOT, digits, ENQ) if lrc_covers_eot else EOT + _frame(b"", digits, ENQ)
    )


def message_frame(code: bytes) -> bytes:
    """Return the frame of a command or request."""
    return _frame(STX, code, ETX)


def _byte(digits: bytes) -> int:
    """Read two nibbles; the manual writes those above 9 both as A-F and as :-?."""
    high, low = (digit - (0x37 if digit >= 0x41 else 0x30) for digit in digits)
    return high << 4 | low


def find_token(heard: bytes) -> bytes | None:
    """Return an ACK, NAK or ERR, if it is the only one and few other bytes came.

    It has no checksum, so steady noise would sooner or later pass for any of them.
    """
    strays = _TEXT.sub(b"", heard)
    tokens = [token for token in (ACK, NAK, ERR) if token in strays]
    return tokens[0] if len(tokens) == 1 and len(strays) <= _MOST_STRAYS else None


def find_value(heard: bytes) -> bytes | None:
    """Return the four characters of a sound value frame, or a lone NAK or ERR."""
    for match in _VALUE_FRAME.finditer(heard):
        if (sum(STX + match[1]) + _byte(match[2])) % 256 == 0:
            return match[1]
    return heard if heard in (NAK, ERR) else None


def decode_value(query: bytes, text: bytes) -> int:
    """Return a measurement, which is decimal, or a status byte, which is in hex."""
    if query.startswith(b"D") and text.isdigit():
        return int(text)
    if query.startswith(b"C") and text.startswith(b"00"):
        return _byte(text[2:])
    return NO_READING


class ApAsciiDialect:
    """Selects the starter anew for each request, so no command reaches another."""

    def __init__(self, line: Line) -> None:
        """Initialize the framing."""
        self._line = line
        self._clock = asyncio.get_running_loop().time
        self._missing_until = deque[float](maxlen=3)
        self._lrc_kinds: tuple[bool, ...] = _BOTH_LRC_KINDS

    def frame(self, unit_id: int, request: Request) -> bytes:
        """Refuse: the protocol has no request that goes unanswered."""
        raise IllegalDataAddressError

    async def exchange(
        self, port: Port, unit_id: int, request: Request, timeout: float
    ) -> list[int]:
        """Select the starter, then carry out what the request stands for."""
        if unit_id > HIGHEST_ADDRESS:
            raise ModbusTimeoutError("no answer")
        # A timeout that was learned covers both round trips of an exchange.
        timeout = min(timeout, max(timeout / 2, self._line.timeout))
        timeout = max(timeout, SLOWEST_REPLY) + self._line.wire_time(2 * _LONGEST_REPLY)
        match request:
            case (Function.WRITE_REGISTER, address, _, (command,)) if (
                address == _COMMAND_REGISTER and command in _COMMANDS
            ):
                await self._command(port, unit_id, _COMMANDS[command], timeout)
                return []
            case (Function.READ_HOLDING, address, 1, _) if address in _QUERIES:
                return [await self._read(port, unit_id, _QUERIES[address], timeout)]
        await self._select(port, unit_id, timeout)
        if request == Request(Function.READ_HOLDING, _PRODUCT_REGISTER):
            return [_MCD_200]
        raise IllegalDataAddressError

    async def _select(self, port: Port, unit_id: int, timeout: float) -> bool:
        """Call a starter, and return whether its ACK came with no stray byte.

        The call has the kind of LRC that the last one had, or else each in turn.
        """
        kinds, self._lrc_kinds = self._lrc_kinds, _BOTH_LRC_KINDS
        for covers_eot in kinds:
            frame = address_frame(unit_id, lrc_covers_eot=covers_eot)
            try:
                heard = await port.ask(frame, _up_to_token, timeout)
            except ModbusTimeoutError:
                if covers_eot is kinds[-1]:
                    raise
            else:
                if find_token(heard) == ACK:
                    self._lrc_kinds = (covers_eot,)
                    return heard == ACK
        raise ModbusProtocolError("garbled address")

    async def _command(
        self, port: Port, unit_id: int, code: bytes, timeout: float
    ) -> None:
        try:
            # After an ACK that was only noise, another starter would take the command.
            if not await self._select(port, unit_id, timeout):
                await self._select(port, unit_id, timeout)
        except (ModbusTimeoutError, ModbusProtocolError) as err:
            raise NotSelectedError("no answer") from err
        heard = await port.ask(message_frame(code), _up_to_token, timeout)
        if find_token(heard) != ACK and heard != ERR:
            # Amid noise an ERR does not prove that the command had no effect.
            raise ModbusProtocolError("garbled request")
        _check(heard, _INVALID_COMMAND)

    async def _read(
        self, port: Port, unit_id: int, query: bytes, timeout: float
    ) -> int:
        """Read a value, with one extra read for each late reply that may come."""
        missing = sum(until > self._clock() for until in self._missing_until)
        answers = set()
        for _ in range(1 + missing):
            await self._select(port, unit_id, timeout)
            try:
                answers.add(await _ask_value(port, query, timeout))
            except ModbusTimeoutError, asyncio.CancelledError:
                self._missing_until.append(self._clock() + LATE_REPLY_WINDOW)
                raise
        if len(answers) > 1:
            raise AmbiguousReplyError("a late reply may be in the way")
        (text,) = answers
        # An MCD 201 lacks the measurements, but every starter has a status.
        _check(text, _NOT_READABLE if query.startswith(b"D") else _STARTER_LOST)
        return decode_value(query, text)


async def _ask_value(port: Port, query: bytes, timeout: float) -> bytes:
    """Return a value's characters, or a refusal if no value follows its stray bytes."""
    token = None

    def find(heard: bytes) -> bytes | None:
        nonlocal token
        token = None if STX in heard else find_token(heard)
        return find_value(heard)

    try:
        return await port.ask(message_frame(query), find, timeout)
    except ModbusTimeoutError:
        if token != ERR:
            raise
        return ERR


def _up_to_token(heard: bytes) -> bytes | None:
    """Return all that was heard, once there is a token in it."""
    return heard if find_token(heard) else None


def _check(reply: bytes, refusal: int) -> None:
    if reply == NAK:
        raise ModbusProtocolError("garbled request")
    if reply == ERR:
        raise ModbusExceptionError.from_code(refusal)
