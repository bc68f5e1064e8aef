"""The addresses and line settings that a model supports, and how to change them."""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum
from typing import Any, ClassVar, Literal, NamedTuple, Self

from ..bus import Framing, Line, Parity

# A character format: the parity and the stop bits.
type Character = tuple[Parity, Literal[1, 2]]

N1: Character = (Parity.NONE, 1)
N2: Character = (Parity.NONE, 2)
E1: Character = (Parity.EVEN, 1)
O1: Character = (Parity.ODD, 1)


class CommSetting(Enum):
    """A communication setting, which a device changes apart from the others.

    The value names the fields of a `Line` that it covers.
    """

    UNIT_ID = ()
    BAUDRATE = ("baudrate",)
    CHARACTER = ("parity", "stopbits")
    FRAMING = ("framing",)


class Station(NamedTuple):
    """The unit id and the line settings at which a device answers."""

    unit_id: int
    line: Line

    def taking(self, setting: CommSetting, other: Self) -> Station:
        """Return a copy in which one setting is as the other station has it."""
        if setting is CommSetting.UNIT_ID:
            return Station(other.unit_id, self.line)
        fields = {name: getattr(other.line, name) for name in setting.value}
        return Station(self.unit_id, replace(self.line, **fields))

    def settings_unlike(self, other: Self) -> list[CommSetting]:
        """Return the settings in which another station differs from this one."""
        return [
            setting for setting in CommSetting if self.taking(setting, other) != self
        ]


class LineSettings[D]:
    """The base class in which a model declares its line settings.

    The flows use the class attributes to check that a device fits a bus. The
    `set_communication` action uses an instance, and calls check, write, apply and save
    in that order.
    """

    is_settable: ClassVar[bool] = True
    unit_ids: ClassVar[range] = range(1, 248)
    baudrates: ClassVar[tuple[int, ...]]
    characters: ClassVar[tuple[Character, ...]]
    framings: ClassVar[tuple[Framing, ...]] = (Framing.RTU,)
    factory_line: ClassVar[Line] = Line()

    def __init__(self, driver: D) -> None:
        """Use a driver that has already identified its device."""
        self.driver = driver

    @classmethod
    def works_on(cls, line: Line) -> bool:
        """Return whether the model can be set to understand a master on this line."""
        is_gateway = line.framing is Framing.MODBUS_TCP
        return (
            line.baudrate in cls.baudrates
            and (is_gateway or line.framing in cls.framings)
            # A spare stop bit is just silence to the receiver.
            and any(p is line.parity and s <= line.stopbits for p, s in cls.characters)
        )

    @classmethod
    def lines(cls, like: Line) -> Iterator[Line]:
        """Yield `like` with each setting that the model has, the factory's first."""
        factory = cls.factory_line
        for framing in sorted(cls.framings, key=lambda f: f is not factory.framing):
            for baudrate in sorted(cls.baudrates, key=lambda b: b != factory.baudrate):
                for parity, stopbits in cls.characters:
                    settings: dict[str, Any] = {"parity": parity, "stopbits": stopbits}
                    yield replace(like, framing=framing, baudrate=baudrate, **settings)

    @classmethod
    def choices(cls) -> dict[str, str]:
        """Return what the model can be set to, as an error message's placeholders."""
        return {
            "units": f"{cls.unit_ids[0]} … {cls.unit_ids[-1]}",
            "baudrates": ", ".join(map(str, cls.baudrates)),
            "characters": ", ".join(f"8{p.letter}{s}" for p, s in cls.characters),
            "protocols": ", ".join(framing.label for framing in cls.framings),
        }

    async def check(self, present: Station, target: Station) -> None:
        """Raise if the change cannot be made now. It only reads."""

    async def write(self, setting: CommSetting, station: Station) -> None:
        """Write one setting of `station`; the device may use it before it answers."""
        raise NotImplementedError

    async def apply(self) -> None:
        """Make the written settings take effect, if they do not at once."""

    async def save(self) -> None:
        """Make what was written outlast a power cut, where it does not by itself."""
