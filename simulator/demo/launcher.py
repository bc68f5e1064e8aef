"""Start Home Assistant confined to this machine: `launcher.py PORT [ITS OPTIONS]`.

No setting keeps a stock Home Assistant off the network, so a few of its defaults
are changed here, before it starts. They are internals of the pinned release.
"""

import socket
import sys
from types import ModuleType
from typing import NoReturn

from aiohttp.abc import AbstractResolver
from homeassistant import __main__ as cli, bootstrap
from homeassistant.components.http import config as http_config
from homeassistant.components.network import util as network_util
from homeassistant.helpers import aiohttp_client

LOOPBACK = "127.0.0.1"
ONLINE_INTEGRATIONS = {"analytics", "cloud", "marketplace"}
MEDIA_INTEGRATIONS = {
    *("ai_task", "camera", "image_processing"),
    *("assist_satellite", "conversation", "stt", "tts", "wake_word"),
}
AUDIO_LIBRARIES = {"pymicro_vad": "MicroVad", "pyspeex_noise": "AudioProcessor"}


class OfflineResolver(AbstractResolver):
    """Resolves no name, so that brand icons and map tiles are never fetched."""

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> NoReturn:
        """Refuse the look-up."""
        raise OSError(f"The demo stays offline, and does not look up {host}")

    async def close(self) -> None:
        """Release nothing."""

    real_close = close


def confine(port: int) -> None:
    """Keep Home Assistant on one loopback port, calling nobody."""
    # An `http:` block would not do: when its trial ends, or in recovery mode,
    # Home Assistant falls back on this default, which listens on every address.
    http_config._DEFAULT_CONFIG.update(  # noqa: SLF001
        {"server_host": [LOOPBACK], "server_port": port}
    )
    bootstrap.DEFAULT_INTEGRATIONS -= ONLINE_INTEGRATIONS
    bootstrap.DEFAULT_INTEGRATIONS_RECOVERY_MODE -= ONLINE_INTEGRATIONS
    # Spares it from asking the kernel for a route to the internet.
    network_util.async_get_source_ip = lambda target_ip: LOOPBACK
    # The stock resolver also starts zeroconf on every interface.
    if not hasattr(aiohttp_client, "_async_make_resolver"):
        sys.exit("This Home Assistant release cannot be kept offline by the demo.")
    vars(aiohttp_client)["_async_make_resolver"] = lambda _hass: OfflineResolver()


def leave_out_media() -> None:
    """Do without cameras and voice, which need FFmpeg and a C++ compiler."""
    bootstrap.DEFAULT_INTEGRATIONS -= MEDIA_INTEGRATIONS
    # Listing the actions imports these even so, and they have no wheels.
    for library, class_name in AUDIO_LIBRARIES.items():
        sys.modules[library] = ModuleType(library)
        setattr(sys.modules[library], class_name, object)
    if "--skip-pip" not in sys.argv:
        names = ",".join(AUDIO_LIBRARIES).replace("_", "-")
        sys.argv.append(f"--skip-pip-packages={names}")


if __name__ == "__main__":
    if "unittest" in sys.modules:
        sys.exit("With unittest imported, Home Assistant overlooks blocking calls.")
    leave_out_media()
    confine(int(sys.argv.pop(1)))
    sys.exit(cli.main())
