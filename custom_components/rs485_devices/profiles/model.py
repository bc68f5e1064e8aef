"""The data model of a parsed and validated device profile."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple

from ..bus.request import Function
from .profile_errors import Note

FORMAT_VERSION = 1
MOST_ENTITIES = 2000
LONGEST_READ = 125
"""The most registers that Modbus allows in one read."""
DEFAULT_SCAN_INTERVAL = 15

type Value = bool | int | float | str | None
type ValueMap = tuple[tuple[int, str], ...]
"""Pairs of a register value and its name."""


class Kind(StrEnum):
    """A kind of entity, by the name of its Home Assistant platform."""

    SENSOR = "sensor"
    BINARY_SENSOR = "binary_sensor"
    SWITCH = "switch"
    LIGHT = "light"
    FAN = "fan"
    NUMBER = "number"
    SELECT = "select"
    BUTTON = "button"

    @property
    def list_name(self) -> str:
        """The key under which a profile lists entities of this kind."""
        return "switches" if self is Kind.SWITCH else f"{self}s"


class Table(StrEnum):
    """One of the four address spaces of Modbus."""

    COIL = "coil"
    DISCRETE_INPUT = "discrete_input"
    HOLDING = "holding"
    INPUT = "input"

    @property
    def holds_bits(self) -> bool:
        """Whether an address holds one bit and not a register."""
        return self in (Table.COIL, Table.DISCRETE_INPUT)

    @property
    def function(self) -> Function:
        """The Modbus function code that reads this table."""
        return {
            Table.COIL: Function.READ_COILS,
            Table.DISCRETE_INPUT: Function.READ_DISCRETE_INPUTS,
            Table.HOLDING: Function.READ_HOLDING,
            Table.INPUT: Function.READ_INPUT,
        }[self]


class WriteType(StrEnum):
    """How a value is written; the plurals use the write-multiple functions."""

    COIL = "coil"
    COILS = "coils"
    HOLDING = "holding"
    HOLDINGS = "holdings"

    @property
    def table(self) -> Table:
        """The table that is written to."""
        return Table(self.removesuffix("s"))

    @property
    def function(self) -> Function:
        """The Modbus function code for this kind of write."""
        return {
            WriteType.COIL: Function.WRITE_COIL,
            WriteType.COILS: Function.WRITE_COILS,
            WriteType.HOLDING: Function.WRITE_REGISTER,
            WriteType.HOLDINGS: Function.WRITE_REGISTERS,
        }[self]


class Span(NamedTuple):
    """A range of consecutive addresses in one table."""

    table: Table
    address: int
    size: int = 1

    @property
    def end(self) -> int:
        """The first address past the span."""
        return self.address + self.size

    def holds(self, other: Span) -> bool:
        """Return whether all of another span's addresses are in this one."""
        is_within = self.address <= other.address and other.end <= self.end
        return self.table is other.table and is_within

    def meets(self, other: Span) -> bool:
        """Return whether two spans share an address."""
        overlap = min(self.end, other.end) - max(self.address, other.address)
        return self.table is other.table and overlap > 0


class BitField(NamedTuple):
    """A range of consecutive bits in an integer; bit 0 is the least significant."""

    first: int
    width: int = 1

    @property
    def mask(self) -> int:
        """The integer that has just these bits set."""
        return ((1 << self.width) - 1) << self.first


@dataclass(frozen=True, kw_only=True, slots=True)
class Encoding:
    """How a value is encoded in registers. Field names follow core's `modbus:`."""

    data_type: str = "int16"
    count: int = 1
    structure: str = ">h"
    swap: str | None = None
    bits: BitField | None = None
    nan_value: int | None = None
    scale: float = 1.0
    offset: float = 0.0
    min_value: float | None = None
    max_value: float | None = None
    zero_suppress: float | None = None
    precision: int | None = 0
    """The decimals to round to; None keeps all that the registers hold."""
    in_virtual_group: bool = False
    """Whether its entry has a `virtual_count`; core shows such values differently."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Entity:
    """The fields common to all profile entities, including `virtual_count` copies."""

    kind: ClassVar[Kind]

    key: str
    """Unique in the profile; made of the kind and `unique_id`, or else the name."""
    name: str
    unique_id: str | None = None
    table: Table
    address: int
    scan_interval: int = DEFAULT_SCAN_INTERVAL
    """Seconds between reads; 0 reads once."""
    device_class: str | None = None
    """In lower case. Only Home Assistant can tell whether it knows this class."""
    entity_category: str | None = None
    icon: str | None = None
    enabled: bool = True
    line: int | None = field(default=None, compare=False)

    @property
    def span(self) -> Span:
        """The addresses that the entity occupies."""
        return Span(self.table, self.address)

    @property
    def read_span(self) -> Span | None:
        """The addresses from which the entity's state is read, if any."""
        return self.span


@dataclass(frozen=True, kw_only=True, slots=True)
class EncodedEntity(Entity):
    """An entity whose value may take several registers."""

    encoding: Encoding = Encoding()

    @property
    def span(self) -> Span:
        """The registers that the entity occupies."""
        return Span(self.table, self.address, self.encoding.count)


@dataclass(frozen=True, kw_only=True, slots=True)
class Sensor(EncodedEntity):
    """A read-only number or text."""

    kind = Kind.SENSOR

    unit_of_measurement: str | None = None
    state_class: str | None = None
    value_map: ValueMap = ()

    @property
    def is_rising(self) -> bool:
        """Whether the sensor is a total that only a reset lowers."""
        return self.state_class == "total_increasing"


@dataclass(frozen=True, kw_only=True, slots=True)
class BinarySensor(Entity):
    """A coil, a discrete input or one bit of a register."""

    kind = Kind.BINARY_SENSOR

    bit: int = 0


@dataclass(frozen=True, kw_only=True, slots=True)
class Verify:
    """Where the state of a switch, light or fan is read."""

    table: Table
    address: int
    state_on: tuple[int, ...] = (1,)
    state_off: tuple[int, ...] = (0,)
    delay: int = 0
    """Seconds between a write and its read-back."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Toggle(Entity):
    """An on/off entity. Without `verify`, its state is assumed."""

    write_type: WriteType = WriteType.HOLDING
    command_on: int = 1
    command_off: int = 0
    verify: Verify | None = None
    bit: int | None = None
    """The one bit of the register that is written and read, if not all are."""

    @property
    def read_span(self) -> Span | None:
        """The `verify` address from which the state is read, if there is one."""
        return Span(self.verify.table, self.verify.address) if self.verify else None


@dataclass(frozen=True, kw_only=True, slots=True)
class Switch(Toggle):
    """A switch."""

    kind = Kind.SWITCH


@dataclass(frozen=True, kw_only=True, slots=True)
class Light(Toggle):
    """A light that is on or off."""

    kind = Kind.LIGHT


@dataclass(frozen=True, kw_only=True, slots=True)
class Fan(Toggle):
    """A fan that is on or off."""

    kind = Kind.FAN


@dataclass(frozen=True, kw_only=True, slots=True)
class Adjustable(EncodedEntity):
    """A value in holding registers that the user can change."""

    write_type: WriteType = WriteType.HOLDING
    volatile: bool = False
    """Whether the device forgets it, so that it is always written and not backed up."""
    repeat_interval: int = 0
    """Seconds between repeats of a volatile value; 0 for none."""
    write_only: bool = False

    @property
    def read_span(self) -> Span | None:
        """The registers from which the value is read, unless it cannot be."""
        return None if self.write_only else self.span


@dataclass(frozen=True, kw_only=True, slots=True)
class Number(Adjustable):
    """A number in holding registers. Its range limits writes, and clamps no reading."""

    kind = Kind.NUMBER

    shown_decimals: int | None = None
    """Its `precision`, which rounds the state but no write or backup."""
    min_value: float
    max_value: float
    step: float = 1.0
    unit_of_measurement: str | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class Select(Adjustable):
    """A choice among named values. If values share a name, the first is written."""

    kind = Kind.SELECT

    value_map: ValueMap

    @property
    def options(self) -> list[str]:
        """The names to choose from."""
        return list(dict.fromkeys(name for _, name in self.value_map))


@dataclass(frozen=True, kw_only=True, slots=True)
class Button(Entity):
    """A command that is written and never read."""

    kind = Kind.BUTTON

    write_type: WriteType = WriteType.HOLDING
    command: int = 1

    @property
    def read_span(self) -> None:
        """None, since a button has no state to read."""
        return None


type Writable = Toggle | Number | Select | Button


@dataclass(frozen=True, kw_only=True, slots=True)
class Identity:
    """The registers that identify a model, and their expected values."""

    span: Span
    encoding: Encoding
    equals: tuple[float | str, ...]


@dataclass(frozen=True, kw_only=True)
class Profile:
    """The register map and read limits of one device model, from a YAML file."""

    version: int = FORMAT_VERSION
    maker: str = ""
    model: str
    untested: bool = False
    is_bundled: bool = False
    longest_read: int = LONGEST_READ
    """In registers; a read of coils or discrete inputs may be 16 times as long."""
    avoid: tuple[Span, ...] = ()
    """Addresses that no request may touch."""
    blocks: tuple[Span, ...] = ()
    """Ranges that are read whole, and with nothing else."""
    sleeps: bool = False
    """Whether the device goes silent by design, as an inverter does at night."""
    identity: Identity | None = None
    entities: tuple[Entity, ...] = ()
    notes: tuple[Note, ...] = field(default=(), compare=False)
    document: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """The parsed YAML from which the profile was built."""

    def of_type[T: Entity](self, entity_type: type[T]) -> tuple[T, ...]:
        """Return the entities of one class, such as Sensor or Toggle."""
        return tuple(each for each in self.entities if isinstance(each, entity_type))
