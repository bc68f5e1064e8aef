"""Reads a host as people paste it."""

from ipaddress import ip_address
import re
from urllib.parse import urlsplit

LONGEST_ADDRESS = 300
_LABEL = re.compile(r"[a-z0-9_-]+")


def parse_host(text: str, default_port: int) -> tuple[str, int]:
    """Return the host and port in text such as " TCP://Gateway.lan:8899/ ".

    Raises ValueError if there is no host in it.
    """
    if len(text) > LONGEST_ADDRESS:
        raise ValueError("too long")
    text = re.sub(r"\s*:\s*", ":", text.strip().strip("\ufeff\u200b\"'"))
    text = text.rpartition("://")[2]
    if (host := _ip_address(text)) is not None:
        return host, default_port
    parts = urlsplit(f"//{text}")
    name = parts.hostname or ""
    if parts.port == 0:
        raise ValueError("no such port")
    if (host := _ip_address(name)) is None:
        host = name.rstrip(".").encode("idna").decode()
        if not all(_LABEL.fullmatch(label) for label in host.split(".")):
            raise ValueError("not a host name")
    return host, parts.port or default_port


def _ip_address(text: str) -> str | None:
    try:
        return str(ip_address(text))
    except ValueError:
        return None
