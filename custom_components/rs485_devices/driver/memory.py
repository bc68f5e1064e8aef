"""Lets a driver keep data across restarts without knowing Home Assistant's storage."""

from typing import Any


class Memory:
    """One device's stored data, which must be JSON-serialisable.

    This class stores nothing, which suits a driver that only probes. A running device
    gets a subclass that writes to the bus's store.
    """

    def __init__(self, data: dict[str, Any] | None = None) -> None:
        """Wrap a device's stored data."""
        self.data = {} if data is None else data

    @property
    def is_outdated(self) -> bool:
        """Whether `data` was over a day old when it was loaded, as a backup's is.

        It stays true, across restarts too, until mark_current() is called.
        """
        return False

    def mark_current(self) -> None:
        """Note that whatever was outdated in `data` has been dealt with."""

    def changed(self) -> None:
        """Schedule a delayed save; call it after changing `data`."""

    def save_soon(self) -> None:
        """Save within seconds; if called too often, fall back to a delayed save."""

    async def flush(self) -> None:
        """Save `data` now, for what must survive a power cut; a failure is logged."""

    async def commit(self) -> None:
        """Save `data` now or raise a DeviceError, before a caller is told "done"."""
