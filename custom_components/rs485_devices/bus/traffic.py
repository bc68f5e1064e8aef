"""A bus's last exchanges and its counters, for the panel and the diagnostics."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .health.unit_health import UnitHealth
from .request import Function, Request
from .transport_errors import Outcome

EXCHANGES_KEPT = 500
_ON_HOLDING_REGISTERS = (
    Function.READ_HOLDING,
    Function.WRITE_REGISTER,
    Function.WRITE_REGISTERS,
)


def without_secret_words(
    request: Request, words: Sequence[int], secret: Collection[int] | None
) -> list[int | None]:
    """Return words with None for the secret ones, or for all if those are unknown."""
    if secret is None:
        return [None] * len(words)
    if request.function not in _ON_HOLDING_REGISTERS:
        return list(words)
    return [None if at in secret else w for at, w in enumerate(words, request.address)]


class Exchange(NamedTuple):
    """One request and how it ended. It may hold a password: show only `describe`."""

    ended_at: float
    seconds: float
    unit: UnitHealth
    request: Request
    outcome: Outcome
    reply: Sequence[int] = ()
    exception_code: int | None = None
    heard_bytes: bool = False
    """Whether bytes came that were not accepted as the reply."""

    def describe(self, secret: Collection[int] | None) -> dict[str, Any]:
        """Return it as JSON, given the unit's secret registers if they are known."""
        request = self.request
        return {
            "unit_id": self.unit.unit_id,
            "function": int(request.function),
            "address": request.address,
            "count": request.quantity,
            "values": without_secret_words(
                request, request.values or self.reply, secret
            ),
            "outcome": self.outcome.value,
            "exception_code": self.exception_code,
            "heard_bytes": self.heard_bytes,
            "milliseconds": round(1000 * self.seconds),
        }


@dataclass(slots=True)
class Counters:
    """What a bus has done since it was opened; times are in seconds."""

    requests: int = 0
    unanswered: int = 0
    refused: int = 0
    busy_time: float = 0.0
    answer_time: float = 0.0

    def count(self, exchange: Exchange, gap: float) -> None:
        """Add an exchange, and the silence that follows it."""
        self.requests += 1
        self.busy_time += exchange.seconds + gap
        self.refused += exchange.outcome is Outcome.REFUSAL
        if exchange.outcome in (Outcome.ANSWER, Outcome.REFUSAL):
            self.answer_time += exchange.seconds
        else:
            self.unanswered += 1
