"""The installed `rs485-demo`, which is there even when its libraries are not."""

from importlib.util import find_spec
import sys


def main() -> int:
    """Run the demo, or say what it lacks."""
    if find_spec("homeassistant") is None:
        sys.exit("The demo needs Home Assistant: install this as rs485-devices[demo].")
    from .__main__ import main as run_demo  # noqa: PLC0415

    return run_demo()
