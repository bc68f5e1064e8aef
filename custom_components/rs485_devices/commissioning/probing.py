"""Finds out whether a unit id is in use, and by which model. It only reads."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from enum import Enum, auto

from modbus_connection import (
    GatewayPathUnavailableError,
    GatewayTargetError,
    ModbusError,
    ModbusExceptionError,
    ModbusProtocolError,
)

from ..bus import Bus, Framing, Line, Unit
from ..bus.request import Function, Request
from ..bus.transport_errors import (
    UNANSWERED,
    EchoError,
    LinkError,
    UnreadableReplyError,
)
from ..driver.base import Driver
from ..driver.device_errors import DeviceError

# Any device answers or refuses this read, and no built-in model keeps a secret there.
PROBE_READ = Request(Function.READ_HOLDING, 0)
# A probe's share of the bus timeout; enough for the slowest model, at 250 ms.
TIMEOUT_SHARE = 0.6


class Heard(Enum):
    """The result of probing one unit id."""

    NOTHING = auto()
    UNREADABLE = auto()
    ANSWER = auto()


@asynccontextmanager
async def bus_with_line(bus: Bus, line: Line) -> AsyncIterator[Bus]:
    """Yield the bus as it is, or its port reopened with other line settings."""
    if line == bus.line:
        yield bus
    else:
        async with bus.borrow(line) as other:
            yield other


def raise_for_web_port(error: BaseException) -> None:
    """Re-raise the error if a web server caused it, since no retry can help."""
    if isinstance(error, UnreadableReplyError) and error.cause == "web_port":
        raise error


async def listen_at(bus: Bus, unit_id: int, timeout: float) -> Heard:
    """Probe a unit id with one read; an exception response counts as an answer."""
    try:
        await Unit(bus, unit_id).probe(PROBE_READ, timeout)
    except EchoError:
        raise
    except GatewayPathUnavailableError, GatewayTargetError:
        # From a gateway this means no such unit; from an MCD, a lost starter.
        if bus.line.framing is Framing.MODBUS_TCP:
            return Heard.NOTHING
    except ModbusExceptionError:
        pass
    except (UnreadableReplyError, ModbusProtocolError) as err:
        raise_for_web_port(err)
        return Heard.UNREADABLE
    except UNANSWERED:
        return Heard.NOTHING
    return Heard.ANSWER


async def is_occupied(bus: Bus, unit_id: int, timeout: float) -> bool:
    """Return whether anything answers at an address, if only with a refusal."""
    return await listen_at(bus, unit_id, timeout) is Heard.ANSWER


async def find_model(
    bus: Bus, unit_id: int, drivers: Mapping[str, type[Driver]]
) -> str | None:
    """Return the name of the unit's model, if exactly one driver recognises it."""
    fitting = []
    for model, driver in drivers.items():
        try:
            await driver(Unit(bus, unit_id)).recognise()
        except LinkError:
            raise
        except ModbusError, DeviceError:
            continue
        fitting.append(model)
    return fitting[0] if len(fitting) == 1 else None
