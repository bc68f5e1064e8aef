"""The demo's command line."""

import argparse
import asyncio
import sys

import aiohttp

from .checks import check
from .client import PASSWORD, USERNAME
from .session import Demo
from .showcase import run_showcase
from .waiting import DemoError, cancel_on_signals

DEFAULT_PORT = 8123


def main(prog: str | None = None) -> int:
    """Run the demo, and return the exit code."""
    parser = argparse.ArgumentParser(
        prog=prog,
        description="Run Home Assistant against the simulator, on loopback.",
    )
    parser.add_argument(
        "--port",
        type=_port,
        help=f"Home Assistant's port; 0 takes a free one (default: {DEFAULT_PORT},"
        " or 0 with --check)",
    )
    parser.add_argument(
        "--check",
        action="store_true",
        help="check the devices, the controls and the log, then exit with 0 or 1",
    )
    options = parser.parse_args()
    if options.port is None:
        options.port = 0 if options.check else DEFAULT_PORT
    try:
        asyncio.run(_run(options.port, options.check))
    except asyncio.CancelledError:
        print("Stopped.")
        return 1 if options.check else 0
    except DemoError as err:
        print(err, file=sys.stderr)
        return 1
    except (aiohttp.ClientError, TimeoutError) as err:
        print(f"Home Assistant stopped answering: {err!r}", file=sys.stderr)
        return 1
    return 0


async def _run(port: int, checking: bool) -> None:
    cancel_on_signals()
    print("Starting the simulator and Home Assistant...", flush=True)
    async with run_showcase(port) as demo:
        if checking:
            await check(demo)
        else:
            print(_welcome(demo), flush=True)
            await demo.home_assistant.keep_running()


def _welcome(demo: Demo) -> str:
    url = demo.home_assistant.url
    rows = {
        "Home Assistant": url,
        "Log in": f"user name {USERNAME}, password {PASSWORD}",
        **{
            name: f"{url}/config/devices/device/{device.device_id}"
            for name, device in demo.devices.items()
        },
        "Energy": f"{url}/energy (with a simulated past week)",
        "Simulator": f"{demo.server.host}:{demo.server.port} (RTU over TCP)",
        "Log": str(demo.home_assistant.log_path),
    }
    table = "".join(f"  {name:<16}{text}\n" for name, text in rows.items())
    return f"\n{table}\nCtrl-C stops both, and discards all that you changed."


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 0xFFFF:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


if __name__ == "__main__":
    sys.exit(main("scripts/demo"))
