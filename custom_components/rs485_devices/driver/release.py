"""The last things done for a device whose poller has stopped."""

from contextlib import suppress

from modbus_connection import ModbusError

from .base import Driver
from .device_errors import DeviceError

_TRIES = 3


async def finish_device(driver: Driver) -> None:
    """Complete the changes that are under way, and take no more."""
    await driver.commands.finish()
    await driver.finish()
    # Cut short, a limit would fail for its caller and yet be resumed later.
    async with driver.settings_lock:
        driver.online = False


async def release_device(driver: Driver) -> None:
    """Undo what is temporary and finish, or raise the last try's failure."""
    # Even without an answer the driver must hear that it is over, or it resumes.
    with suppress(ModbusError, DeviceError):
        await driver.recognise()
        driver.online = True
    try:
        # Nobody comes after us, so one lost frame must not be the end of it.
        for _ in range(_TRIES - 1 if driver.online else 0):
            with suppress(ModbusError, DeviceError):
                await driver.release()
                return
        await driver.release()
    finally:
        await finish_device(driver)
