"""Restores an MCD 3000's parameters."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from typing import override

from modbus_connection import ModbusExceptionError

from ...driver.device_errors import NotAllowedError
from ...driver.restoring import Plan, Restorer
from ...driver.settings import Value
from .driver import Mcd

# A hidden parameter, or one past the last that an early module passes on.
_NO_SUCH_PARAMETER = frozenset({0x02, 0x03, 0x05, 0x07})


class McdRestorer(Restorer[Mcd]):
    """Restores an MCD 3000, skipping hidden parameters, only with the motor stopped."""

    @override
    def means_absent(self, refusal: ModbusExceptionError) -> bool:
        """Return whether the exception code says that there is no such parameter."""
        return refusal.exception_code in _NO_SUCH_PARAMETER

    @override
    async def review(self, plan: Plan, wanted: Mapping[str, Value]) -> None:
        """Add an obstacle if the starter would refuse the writes."""
        if plan.changes:
            try:
                await self.driver.require_programmable()
            except NotAllowedError as err:
                plan.obstacles.append(err)

    @override
    @asynccontextmanager
    async def writing(self) -> AsyncIterator[None]:
        """Refuse motor starts while the settings are only partly restored."""
        self.driver.motor_start.is_held_by_restore = True
        try:
            yield
        finally:
            self.driver.motor_start.is_held_by_restore = False
