"""Run a real Home Assistant in a process and a temporary folder of its own."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
import errno
import json
from pathlib import Path
import socket
import sys
from tempfile import TemporaryDirectory

import aiohttp

from .waiting import DemoError, wait_until

HOST = "127.0.0.1"
DOMAIN = "rs485_devices"
INTEGRATION = Path(__file__).parents[2] / "custom_components" / DOMAIN
LAUNCHER = Path(__file__).with_name("launcher.py")

RESTART_EXIT_CODE = 100
START_TIMEOUT = 300
STOP_TIMEOUT = 30

# Not `default_config`, which scans the network and calls the internet.
CONFIGURATION = """\
homeassistant:
  name: RS-485 demo
  country: UA
  unit_system: metric
logger:
  default: warning
  logs:
    homeassistant.components.camera.img_util: critical  # misses libturbojpeg
recorder:
history:
logbook:
energy:
automation: !include automations.yaml
script: !include scripts.yaml
scene: !include scenes.yaml
"""

# Only the account is left to do: the `core_config` step adds online integrations.
ONBOARDING = {
    "key": "onboarding",
    "version": 4,
    "data": {"done": ["core_config", "analytics", "integration"]},
}


class HomeAssistantProcess:
    """Home Assistant, running on loopback."""

    def __init__(
        self, config_dir: Path, port: int, bare_python: Path | None = None
    ) -> None:
        """Prepare to run from a configuration folder.

        With a bare Python, Home Assistant runs there and installs what it needs.
        """
        self._python = bare_python or sys.executable
        self._pip_options = [] if bare_python else ["--skip-pip"]
        self.config_dir = config_dir
        self.port = port
        self.url = f"http://{HOST}:{port}"
        self.log_path = config_dir / "console.log"
        self._process: asyncio.subprocess.Process | None = None

    @property
    def pid(self) -> int | None:
        """The id of the process, while it runs."""
        return self._process.pid if self._process else None

    async def start(self) -> None:
        """Start the process, and return once it answers."""
        with self.log_path.open("ab") as log:
            process = self._process = await asyncio.create_subprocess_exec(
                # Isolated, or a PYTHONPATH could put another integration in our place.
                *(self._python, "-I", "-W", "default::DeprecationWarning"),
                *(LAUNCHER, str(self.port)),
                *("--config", self.config_dir, "--log-no-color"),
                *self._pip_options,
                cwd=self.config_dir,
                stdin=asyncio.subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

        async def answers() -> bool:
            if process.returncode is not None:
                raise self._stopped_error(process.returncode)
            with suppress(aiohttp.ClientError, TimeoutError):
                async with aiohttp.request(
                    "GET", f"{self.url}/manifest.json", timeout=aiohttp.ClientTimeout(5)
                ) as response:
                    return response.ok
            return False

        await wait_until(answers, "Home Assistant to answer", START_TIMEOUT)

    async def keep_running(self) -> None:
        """Restart when its user asks for that, and return when they shut it down."""
        while self._process is not None:
            if (exit_code := await self._process.wait()) == 0:
                return
            if exit_code != RESTART_EXIT_CODE:
                raise self._stopped_error(exit_code)
            await self.start()

    async def stop(self) -> None:
        """Stop the process, by force if it takes too long."""
        process, self._process = self._process, None
        if process is None or process.returncode is not None:
            return
        process.terminate()
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(process.wait(), STOP_TIMEOUT)
        finally:
            if process.returncode is None:
                process.kill()
                await process.wait()

    def read_log(self) -> str:
        """Return all that the process has logged or printed."""
        return self.log_path.read_text(encoding="utf-8", errors="replace")

    def failure(self, what: str) -> DemoError:
        """Return an error that quotes the end of the log."""
        tail = "\n".join(self.read_log().splitlines()[-20:])
        return DemoError(f"{what}:\n{tail}")

    def _stopped_error(self, exit_code: int) -> DemoError:
        return self.failure(f"Home Assistant stopped with code {exit_code}")


@asynccontextmanager
async def run_home_assistant(
    port: int = 0,
    integration: Path = INTEGRATION,
    files: Mapping[str, str] | None = None,
    bare_python: Path | None = None,
) -> AsyncIterator[HomeAssistantProcess]:
    """Run a new Home Assistant that has the integration; port 0 takes a free one.

    The files, by their path in the configuration folder, add to or replace the usual.
    """
    port = _usable_port(port)
    with TemporaryDirectory(prefix="rs485-demo-") as folder:
        home_assistant = HomeAssistantProcess(Path(folder), port, bare_python)
        _write_configuration(home_assistant.config_dir, integration, files or {})
        try:
            await home_assistant.start()
            yield home_assistant
        finally:
            await home_assistant.stop()


def _usable_port(port: int) -> int:
    try:
        with socket.create_server((HOST, port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as err:
        cause = (
            "is already in use" if err.errno == errno.EADDRINUSE else "cannot be opened"
        )
        raise DemoError(f"Port {port} {cause}. Choose another with --port.") from err


def _write_configuration(
    config_dir: Path, integration: Path, extra_files: Mapping[str, str]
) -> None:
    files = {
        "configuration.yaml": CONFIGURATION,
        "automations.yaml": "[]\n",
        "scripts.yaml": "{}\n",
        "scenes.yaml": "[]\n",
        ".storage/onboarding": json.dumps(ONBOARDING),
        **extra_files,
    }
    (config_dir / ".storage").mkdir()
    for name, text in files.items():
        (config_dir / name).write_text(text, encoding="utf-8")
    (config_dir / "custom_components").mkdir()
    (config_dir / "custom_components" / DOMAIN).symlink_to(integration)
