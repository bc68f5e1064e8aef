"""The check of the whole road, from the API down to the wire."""

from collections.abc import Awaitable, Callable

from simulator.demo.plant import Unit
from simulator.demo.session import Demo

from .mcd import check_mcd
from .mck107 import check_mck107
from .mk22 import check_mk22
from .om121 import check_om121
from .system import check_energy_panel, check_log, check_loopback, check_unload
from .uc3n import check_uc3n

MODEL_CHECKS: dict[str, Callable[[Demo, Unit], Awaitable[None]]] = {
    "om121": check_om121,
    "mck107": check_mck107,
    "uc3n": check_uc3n,
    "mcd": check_mcd,
    "mk22": check_mk22,
}


async def check(demo: Demo) -> None:
    """Raise DemoError at the first thing that is wrong; stops Home Assistant."""
    for unit in demo.plant:
        await MODEL_CHECKS[unit.model](demo, unit)
    await check_energy_panel(demo)
    check_loopback(demo)
    await check_unload(demo)
    # Stopping first puts whatever goes wrong at shutdown into the log too.
    await demo.home_assistant.stop()
    check_log(demo)
