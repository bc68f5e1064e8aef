"""The states of a unit and of the link, and the tables that connect them."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto
import math
from typing import NamedTuple, Self

from modbus_connection import (
    GatewayPathUnavailableError,
    GatewayTargetError,
    ModbusError,
    ModbusExceptionError,
    ModbusProtocolError,
)

from ..transport_errors import EchoError, LinkError, LinkLostError
from .limits import BRIEF_TIMEOUT, KEEP_ALIVE_SHARE, LATENCY_GAIN, QUICKEST_LATENCY_GAIN


class Outcome(StrEnum):
    """How one request ended."""

    ANSWER = auto()
    REFUSAL = auto()
    """The unit answered with an exception code."""
    TIMEOUT = auto()
    GARBLED = auto()
    GATEWAY_ERROR = auto()
    """A gateway said that the unit did not answer."""
    ECHO = auto()
    CONNECTION_LOST = auto()
    NOT_CONNECTED = auto()
    CANCELLED = auto()
    """The caller gave up while the reply was on its way."""

    @classmethod
    def of(cls, error: ModbusError) -> Self:
        """Return the outcome that a link's error stands for."""
        names = (name for kind, name in _OUTCOME_OF_ERROR if isinstance(error, kind))
        return cls(next(names, cls.TIMEOUT))


_OUTCOME_OF_ERROR: tuple[tuple[type[ModbusError], Outcome], ...] = (
    (GatewayPathUnavailableError, Outcome.GATEWAY_ERROR),
    (GatewayTargetError, Outcome.GATEWAY_ERROR),
    (ModbusExceptionError, Outcome.REFUSAL),
    (EchoError, Outcome.ECHO),
    (ModbusProtocolError, Outcome.GARBLED),
    (LinkLostError, Outcome.CONNECTION_LOST),
    (LinkError, Outcome.NOT_CONNECTED),
)


class UnitState(StrEnum):
    """What is known of one address. Any answer leads to ANSWERING."""

    NEW = auto()
    EXPECTED = auto()
    """Not asked yet, but it answered before the last stop."""
    ANSWERING = auto()
    MISSED_ONCE = auto()
    MISSED_TWICE = auto()
    SILENT = auto()


class Wait(Enum):
    """How long a poll waits for its reply."""

    SHORT = auto()
    """Part of the timeout, so that the others stay fresh when a unit dies."""
    FULL = auto()
    PROBE = auto()
    """The timeout, or very briefly while many units are being looked for."""


class UnitRule(NamedTuple):
    """How a unit in one state is treated."""

    after_miss: UnitState
    wait: Wait
    is_answer_expected: bool = False
    """If so, a miss speaks against the link."""
    probe_share: float = 1.0
    """The share of the wire that unanswered polls of such units may take."""


UNIT_RULES = {
    UnitState.NEW: UnitRule(UnitState.SILENT, Wait.PROBE, probe_share=0.5),
    UnitState.EXPECTED: UnitRule(UnitState.NEW, Wait.PROBE),
    UnitState.ANSWERING: UnitRule(UnitState.MISSED_ONCE, Wait.SHORT, True),
    UnitState.MISSED_ONCE: UnitRule(UnitState.MISSED_TWICE, Wait.FULL, True),
    UnitState.MISSED_TWICE: UnitRule(UnitState.SILENT, Wait.SHORT),
    UnitState.SILENT: UnitRule(UnitState.SILENT, Wait.PROBE, probe_share=0.2),
}


@dataclass(slots=True, eq=False)
class UnitHealth:
    """What the machine knows of one unit."""

    unit_id: int
    spacing: float = 0.0
    """The seconds of silence that it needs before each request."""
    longest_silence: float = math.inf
    """How long the unit may go unasked, before it takes the network for dead."""
    state: UnitState = UnitState.NEW
    misses: int = 0
    comebacks: int = 0
    """How often it has answered after a miss; each may have been a restart."""
    latency: float = 0.0
    """Its slowest recent answer, less the time on the wire."""
    usual_latency: float | None = None
    latency_variation: float = 0.0
    was_early: bool = False
    """Whether its last answer came too soon to be that request's."""
    was_suspect: bool = False
    """Whether it was that, or came while late or unasked frames were about."""
    quickest_latency: float = math.inf
    """Its quickest recent answer, which a few slow ones hardly move."""
    was_slow: bool = False
    """Whether its last answer took far longer than that."""
    resting_until: float = -math.inf

    @property
    def longest_interval(self) -> float:
        """The longest that the unit may go between two polls."""
        return KEEP_ALIVE_SHARE * self.longest_silence

    def note_pace(self, latency: float, on_the_wire: float) -> None:
        """Compare an answer's delay with the usual and the quickest, and learn."""
        usual, quickest = self.usual_latency, self.quickest_latency
        if usual is None:
            usual, self.latency_variation = latency, abs(latency)
        else:
            # Sooner than the wire allows, or than this unit's steady pace.
            self.was_early = latency < max(
                min(usual, 0) - on_the_wire / 4,
                usual - 4 * self.latency_variation - on_the_wire / 8,
            )
        spread = abs(latency - usual) - self.latency_variation
        self.latency_variation += LATENCY_GAIN * spread
        self.usual_latency = usual + LATENCY_GAIN * (latency - usual)
        self.was_slow = latency > 2 * quickest + BRIEF_TIMEOUT
        if latency > quickest:
            self.quickest_latency += QUICKEST_LATENCY_GAIN * (latency - quickest)
        elif not self.was_early:
            self.quickest_latency = max(latency, 0.0)


class Attempt(NamedTuple):
    """The terms on which a unit gets its next turn on the wire."""

    timeout: float
    state: UnitState
    """The unit's state when this was planned."""
    is_poll: bool = False
    is_search: bool = False
    delay: float = 0.0
    """How long to stay off the wire first."""
    states_first: bool = False
    """Whether other units' states are read first, since it may well time out."""


class LinkState(StrEnum):
    """What is known of the port or connection."""

    UP = auto()
    SUSPECT = auto()
    """The last request got nothing usable, as on a connection that has hung."""
    RENEWED = auto()
    """It seemed to have hung, so the next request makes a new connection."""
    DROPPED = auto()
    """The connection failed once, which a new one usually mends."""
    DOWN = auto()


def next_link_state(state: LinkState, outcome: Outcome) -> LinkState:
    """Return the link's state after a request."""
    match outcome:
        case Outcome.ANSWER | Outcome.REFUSAL | Outcome.GATEWAY_ERROR | Outcome.ECHO:
            return LinkState.UP
        case Outcome.TIMEOUT | Outcome.GARBLED:
            return LinkState.SUSPECT
        case Outcome.CONNECTION_LOST | Outcome.NOT_CONNECTED:
            is_first = state not in (LinkState.DROPPED, LinkState.DOWN)
            return LinkState.DROPPED if is_first else LinkState.DOWN
        case Outcome.CANCELLED:
            return state
