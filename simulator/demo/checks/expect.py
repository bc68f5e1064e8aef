"""What the checks of every model share."""

from contextlib import suppress

from simulator.demo.client import Client
from simulator.demo.controls import helper_id
from simulator.demo.waiting import DemoError, wait_until

# Long enough for a small change, which is published at a calm interval.
STATE_TIMEOUT = 90


def passed(what: str) -> None:
    """Report something that was seen to work."""
    print(f"ok  {what}", flush=True)


async def toggle(client: Client, control: str, position: str) -> None:
    """Turn one of the dashboard's controls "on" or "off"."""
    await client.call_action(
        f"input_boolean.turn_{position}", entity_id=helper_id(control)
    )


async def expect_state(
    client: Client, entity_id: str, expected: str | float, tolerance: float = 0
) -> None:
    """Wait for an entity to show a text, or a number within the tolerance."""
    state = None

    async def matches() -> bool:
        nonlocal state
        state = await client.state(entity_id)
        if isinstance(expected, str):
            return state == expected
        with suppress(ValueError):
            return state is not None and abs(float(state) - expected) <= tolerance
        return False

    try:
        await wait_until(matches, f"{entity_id} to be {expected}", STATE_TIMEOUT)
    except DemoError as err:
        raise DemoError(f"{err} It is {state}.") from err
