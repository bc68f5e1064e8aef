"""Reads raw registers, and decodes them as each data type that a profile can use."""

from collections.abc import Sequence
import struct
from typing import Any

from ...actions.raw import READ_FIELDS, read_registers
from ...profiles.codec import decode
from ...profiles.encodings import MOST_DECIMALS, NUMBER_TYPES, SWAPS
from ...profiles.model import Encoding
from ...runtime.unit_device import UnitDevice
from .command import Fields, device_command

# The commonest first, since a narrow screen shows only a few
DATA_TYPES = tuple(
    dict.fromkeys(("uint16", "int16", "float32", "uint32", "int32", *NUMBER_TYPES))
)
_DIGITS, _MOST_DIGITS = {"float16": 4, "float32": 7}, 15
_SWAP_IN_ONE_REGISTER = {"word": None, "word_byte": "byte"}


@device_command("registers", READ_FIELDS)
async def ws_registers(device: UnitDevice, fields: Fields) -> dict[str, Any]:
    """Return each register, decoded as every data type in every byte order."""
    response = await read_registers(device.driver, fields)
    words, table = response["values"], fields["register_type"]
    rows = []
    for index, word in enumerate(words):
        address = response["address"] + index
        numbers = {
            swap or "none": [
                _number(words[index:], _encoding(data_type, swap), address, table)
                for data_type in DATA_TYPES
            ]
            for swap in (None, *SWAPS)
        }
        rows.append({"address": address, "word": word, "numbers": numbers})
    return {"data_types": DATA_TYPES, "rows": rows}


def _encoding(data_type: str, swap: str | None) -> Encoding:
    structure = NUMBER_TYPES[data_type]
    count = struct.calcsize(structure) // 2
    if swap and count == 1:
        swap = _SWAP_IN_ONE_REGISTER.get(swap, swap)
    return Encoding(
        data_type=data_type,
        count=count,
        structure=structure,
        swap=swap,
        precision=MOST_DECIMALS,
    )


def _number(
    words: Sequence[int | None], encoding: Encoding, address: int, table: str
) -> dict[str, str] | None:
    """Return the decoded number and the profile YAML for it, or None if undecodable."""
    known = [word for word in words[: encoding.count] if word is not None]
    if len(known) < encoding.count or (value := decode(encoding, known)) is None:
        return None
    digits = _DIGITS.get(encoding.data_type, _MOST_DIGITS)
    swap = f", swap: {encoding.swap}" if encoding.swap else ""
    return {
        "value": f"{value:.{digits}g}",
        "line": f"  - {{name: {table.title()} {address}, address: {address}, "
        f"input_type: {table}, data_type: {encoding.data_type}{swap}}}",
    }
