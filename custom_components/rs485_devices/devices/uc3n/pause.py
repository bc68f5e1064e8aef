"""Reads and writes a 32-bit pause duration, whose two words take a request each.

Turning `only_on_command` off brings back the pause from when it was turned on.
"""

from modbus_connection import ModbusError

from ...bus import Unit
from ...bus.transport_errors import BusBusyError, ControlDisabledError
from ...driver.device_errors import DeviceError


async def read_long(unit: Unit, address: int) -> int:
    """Read the value whose low word is at this address, high word first."""
    high, low = await unit.read_in_order(address + 1, address)
    return high << 16 | low


def plan_writes(address: int, stored: int, wanted: int) -> list[tuple[int, int]]:
    """Return the writes to a new pause, high word first.

    Wherever they are cut off, the pause is not 0, which would lubricate for ever.
    """
    old_high, old_low = divmod(stored, 0x10000)
    high, low = divmod(wanted, 0x10000)
    writes = [(address + 1, high), (address, low)]
    if old_high and low and not high and not old_low:
        # The new high word beside the old low word would lubricate for ever.
        return [(address + 1, old_high), (address, low), *writes]
    return writes


async def write_pause(unit: Unit, address: int, wanted: int) -> None:
    """Write a pause; a failure leaves the old or the new one, or says otherwise."""
    before = await read_long(unit, address)
    try:
        await unit.write_in_order(*plan_writes(address, before, wanted))
    except ControlDisabledError, BusBusyError:
        raise  # Nothing was sent.
    except ModbusError:
        if not await _finish_if_begun(unit, address, before, wanted):
            raise


async def _finish_if_begun(unit: Unit, address: int, before: int, wanted: int) -> bool:
    """Complete a write that was cut off, and return whether it had changed anything."""
    try:
        stored = await read_long(unit, address)
        if stored not in (before, wanted):
            await unit.write_in_order(*plan_writes(address, stored, wanted))
    except ModbusError as err:
        raise DeviceError("pause_half_written") from err
    return stored != before
