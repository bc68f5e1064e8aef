"""Actions that read and write registers and coils by number."""

from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from typing import Any

from homeassistant.core import SupportsResponse
from homeassistant.helpers import config_validation as cv
import probatio as vol

from ..bus import Priority, at_priority
from ..bus.transport_errors import UNANSWERED
from ..driver.base import Driver
from ..driver.device_errors import DeviceError, NotAllowedError, PasswordError
from .action import Action

MOST_READ, MOST_WRITTEN = 125, 123
MOST_BITS_READ, MOST_COILS_WRITTEN = 2000, 1968
REGISTERS = 0x10000


def word(value: object) -> int:
    """Validate a 16-bit value, given as a number or as decimal or 0x text."""
    text = str(value).strip().lower().removesuffix(".0")
    try:
        number = int(text, 16 if text.startswith("0x") else 10)
    except ValueError:
        number = -1
    if not 0 <= number < REGISTERS:
        raise vol.Invalid("expected a whole number from 0 to 65535, or 0x0 to 0xFFFF")
    return number


def _span(address: int, count: int) -> range:
    if address + count > REGISTERS:
        raise NotAllowedError("past_last_register")
    return range(address, address + count)


async def read_registers(driver: Driver, fields: Mapping[str, Any]) -> dict[str, Any]:
    """Read a range of registers, with None in place of each secret one."""
    # Which registers are secret is unknown until the model is confirmed.
    driver.require_online()
    span, unit = _span(fields["address"], fields["count"]), driver.unit
    is_holding = fields["register_type"] == "holding"
    read = unit.read_holding_registers if is_holding else unit.read_input_registers
    with at_priority(Priority.STATE):
        words = await read(span.start, len(span))
    secret = driver.secret_registers if is_holding else frozenset()
    return {
        "address": span.start,
        "values": [
            None if address in secret else value
            for address, value in zip(span, words, strict=True)
        ],
    }


async def _read_coils(driver: Driver, fields: Mapping[str, Any]) -> dict[str, Any]:
    driver.require_online()
    span, unit = _span(fields["address"], fields["count"]), driver.unit
    read = unit.read_discrete_inputs if fields["discrete_inputs"] else unit.read_coils
    with at_priority(Priority.STATE):
        return {"address": span.start, "values": await read(span.start, len(span))}


async def _write_registers(driver: Driver, fields: Mapping[str, Any]) -> None:
    address, values, unit = fields["address"], fields["values"], driver.unit
    unit.require_writable()
    driver.require_online()
    if driver.secret_registers.intersection(_span(address, len(values))):
        raise NotAllowedError("secret_register")
    if len(values) > 1 or fields["function_16"]:
        await _send(driver, partial(unit.write_registers, address, values))
    else:
        await _send(driver, partial(unit.write_register, address, values[0]))


async def _write_coils(driver: Driver, fields: Mapping[str, Any]) -> None:
    values, unit = fields["values"], driver.unit
    unit.require_writable()
    driver.require_online()
    address = _span(fields["address"], len(values)).start
    if len(values) > 1 or fields["function_15"]:
        await _send(driver, partial(unit.write_coils, address, values))
    else:
        await _send(driver, partial(unit.write_coil, address, values[0]))


async def _send(driver: Driver, write: Callable[[], Awaitable[None]]) -> None:
    try:
        await driver.send(write)
    except PasswordError as err:
        # A locked device gives the same exception code as for a missing register.
        raise DeviceError("refused_address") from err
    except UNANSWERED as err:
        await driver.refresh_states()
        raise DeviceError("write_unconfirmed") from err
    await driver.refresh_states()


READ_FIELDS: Mapping[Any, Any] = {
    vol.Required("address"): word,
    vol.Optional("count", default=1): vol.All(word, vol.Range(1, MOST_READ)),
    vol.Optional("register_type", default="holding"): vol.In(("holding", "input")),
}
ACTIONS = (
    Action(
        name="read_registers",
        fields=READ_FIELDS,
        run=read_registers,
        response=SupportsResponse.ONLY,
        admin_only=True,
    ),
    Action(
        name="write_registers",
        fields={
            vol.Required("address"): word,
            vol.Required("values"): vol.All(
                cv.ensure_list, vol.Length(1, MOST_WRITTEN), [word]
            ),
            vol.Optional("function_16", default=False): cv.boolean,
        },
        run=_write_registers,
        is_command=True,
        admin_only=True,
    ),
    Action(
        name="read_coils",
        fields={
            vol.Required("address"): word,
            vol.Optional("count", default=1): vol.All(
                word, vol.Range(1, MOST_BITS_READ)
            ),
            vol.Optional("discrete_inputs", default=False): cv.boolean,
        },
        run=_read_coils,
        response=SupportsResponse.ONLY,
        admin_only=True,
    ),
    Action(
        name="write_coils",
        fields={
            vol.Required("address"): word,
            vol.Required("values"): vol.All(
                cv.ensure_list, vol.Length(1, MOST_COILS_WRITTEN), [cv.boolean]
            ),
            vol.Optional("function_15", default=False): cv.boolean,
        },
        run=_write_coils,
        is_command=True,
        admin_only=True,
    ),
)
