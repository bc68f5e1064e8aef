"""Undoes what is temporary in a device that will not be looked after any more."""

from contextlib import suppress

from modbus_connection import ModbusError

from .base import Driver
from .device_errors import DeviceError

_TRIES = 3


async def release_device(driver: Driver) -> None:
    """Release a driver whose poller has stopped, or raise the last try's failure."""
    # Even without an answer the driver must hear that it is over, or it resumes.
    with suppress(ModbusError, DeviceError):
        await driver.recognise()
        driver.online = True
    # Nobody comes after us, so one lost frame must not be the end of it.
    for _ in range(_TRIES - 1 if driver.online else 0):
        with suppress(ModbusError, DeviceError):
            await driver.release()
            return
    await driver.release()
