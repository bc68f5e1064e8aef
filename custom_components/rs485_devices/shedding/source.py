"""What a source of readings gives to load shedding."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import StrEnum, auto
from typing import Protocol

from homeassistant.core import CALLBACK_TYPE

from .readings import Reading, Readings


class Status(StrEnum):
    """The states of the status sensor."""

    WATCHING = auto()
    SHEDDING = auto()
    NO_LIMIT = auto()
    NO_DELAY = auto()
    NO_LOADS = auto()
    METER_SILENT = auto()
    METER_SILENT_LOADS_OFF = auto()
    SUPPLY_CUT = auto()
    OFF = auto()


class OnReadings(Protocol):
    """Takes a reading for each protection, or none if the source cannot tell."""

    def __call__(self, readings: Sequence[Reading], *, is_new: bool = True) -> None:
        """With `is_new` off, only time has passed since the last report."""


class Source(ABC):
    """Gives the power, the limit, and the time that an overload may last."""

    readings: Readings

    @property
    @abstractmethod
    def name(self) -> str:
        """What the user calls the meter or sensor."""

    @property
    @abstractmethod
    def blindness(self) -> Status | None:
        """Why its readings say nothing of the room, if they do not."""

    @property
    def obstacle(self) -> Status | None:
        """What in its settings keeps shedding from acting."""
        return None

    @abstractmethod
    def async_follow(
        self, on_readings: OnReadings, on_change: Callable[[], None]
    ) -> list[CALLBACK_TYPE]:
        """Report readings and changes of status, and return what stops that."""

    def async_check(self) -> None:  # noqa: B027
        """Do what has to be done every few seconds."""
