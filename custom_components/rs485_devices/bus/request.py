"""A Modbus request, its priority, and what a true reply to it looks like."""

from enum import IntEnum
from functools import lru_cache
import re
import struct
from typing import NamedTuple

from modbus_connection import ModbusExceptionError
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

EXCEPTION_FLAG = 0x80
EXCEPTION_SIZE = 2
LONGEST_EXCHANGE = 264
"""The bytes of the longest RTU read, with its reply."""
LONGEST_FRAME = 513
"""The bytes of the longest frame of any framing."""
RTU_OVERHEAD = 3
"""The bytes of an RTU frame's address and CRC."""
RTU_PDU = slice(1, -2)
"""The part of an RTU frame between the unit's address and the CRC."""
ASCII_FRAME = re.compile(rb":([0-9A-F]{2})((?:[0-9A-F]{2})+)[0-9A-F]{2}\r\n")
"""Finds a frame in capitals; its groups are the unit's address and the PDU."""
_ACKNOWLEDGEMENT_SIZE = 5


class Priority(IntEnum):
    """How urgent a request is, most urgent first. From POWER on it is a poll."""

    STOP = 0
    COMMAND = 1
    POWER = 2
    STATE = 3
    READING = 4
    SETTING = 5


class Function(IntEnum):
    """The Modbus functions that the devices use."""

    READ_COILS = 0x01
    READ_DISCRETE_INPUTS = 0x02
    READ_HOLDING = 0x03
    READ_INPUT = 0x04
    WRITE_COIL = 0x05
    WRITE_REGISTER = 0x06
    WRITE_COILS = 0x0F
    WRITE_REGISTERS = 0x10
    REPORT_SERVER_ID = 0x11
    """Its quantity is the number of bytes expected, and is not sent."""


_OF_BITS = (Function.READ_COILS, Function.READ_DISCRETE_INPUTS)
_BITS_EACH = {
    **dict.fromkeys(_OF_BITS, 1),
    Function.READ_HOLDING: 16,
    Function.READ_INPUT: 16,
    Function.REPORT_SERVER_ID: 8,
}
_MIRRORED = (Function.WRITE_COIL, Function.WRITE_REGISTER)
_PDU_CLASSES: dict[Function, type[ModbusPDU]] = {
    Function.READ_COILS: bit_message.ReadCoilsRequest,
    Function.READ_DISCRETE_INPUTS: bit_message.ReadDiscreteInputsRequest,
    Function.READ_HOLDING: register_message.ReadHoldingRegistersRequest,
    Function.READ_INPUT: register_message.ReadInputRegistersRequest,
    Function.WRITE_COIL: bit_message.WriteSingleCoilRequest,
    Function.WRITE_REGISTER: register_message.WriteSingleRegisterRequest,
    Function.WRITE_COILS: bit_message.WriteMultipleCoilsRequest,
    Function.WRITE_REGISTERS: register_message.WriteMultipleRegistersRequest,
}
# A PDU's own methods change their names between releases; these two keep theirs.
_DECODER = DecodePDU(is_server=False)
_FRAMER = FramerRTU(_DECODER)


def rtu_frame(unit_id: int, pdu: bytes) -> bytes:
    """Return a PDU with its address and CRC."""
    return _FRAMER.encode(pdu, unit_id, 0)


def _encode(
    function: Function, address: int, quantity: int, values: tuple[int, ...] = ()
) -> bytes:
    if function is Function.REPORT_SERVER_ID:
        return bytes([function])
    message = _PDU_CLASSES[function](
        address=address,
        count=quantity,
        registers=list(values),
        bits=[bool(value) for value in values],
    )
    return _FRAMER.buildFrame(message)[RTU_PDU]


# Polls repeat their reads for ever. Writes are not kept: one may hold a password.
_encode_read = lru_cache(maxsize=1024)(_encode)


class Request(NamedTuple):
    """One request to a unit."""

    function: Function
    address: int
    quantity: int = 1
    values: tuple[int, ...] = ()

    def __repr__(self) -> str:
        """Leave out the values, which may be a password."""
        return f"{self.function.name}({self.address}, {self.quantity})"

    @property
    def is_write(self) -> bool:
        """Whether the request changes anything."""
        return bool(self.values)

    @property
    def is_mirrored(self) -> bool:
        """Whether the reply repeats the request byte for byte, as an echo does."""
        return self.function in _MIRRORED

    @property
    def reply_size(self) -> int:
        """Bytes in the reply's PDU."""
        if self.values:
            return _ACKNOWLEDGEMENT_SIZE
        return 2 + (self.quantity * _BITS_EACH[self.function] + 7) // 8

    def encode(self) -> bytes:
        """Return the request's PDU."""
        if self.values:
            return _encode(*self)
        return _encode_read(self.function, self.address, self.quantity)

    def is_answered_by(self, pdu: bytes) -> bool:
        """Return whether a PDU has the form of a reply to this very request."""
        if len(pdu) == EXCEPTION_SIZE:
            return pdu[0] == self.function | EXCEPTION_FLAG
        if len(pdu) != self.reply_size or pdu[0] != self.function:
            return False
        if self.values:
            return self.encode().startswith(pdu)
        return pdu[1] == len(pdu) - 2

    def decode(self, pdu: bytes) -> list[int]:
        """Return the words or bits of a reply, or raise the device's refusal."""
        if pdu[0] & EXCEPTION_FLAG:
            raise ModbusExceptionError.from_code(pdu[1])
        if self.values:
            return []
        if self.function in _OF_BITS:
            message = _DECODER.decode(pdu)
            assert message is not None  # Its form was checked by is_answered_by.
            return list(message.bits[: self.quantity])
        if self.function is Function.REPORT_SERVER_ID:
            return list(pdu[2:])
        # One call, where pymodbus makes one for each word and describes the result.
        return list(struct.unpack_from(f">{self.quantity}H", pdu, 2))
