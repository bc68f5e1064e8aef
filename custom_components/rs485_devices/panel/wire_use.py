"""Works out how units use the wire, from the exchanges that the bus keeps anyway."""

from collections.abc import Iterable, Sequence

from ..bus.traffic import Exchange
from ..bus.transport_errors import Outcome

LONGEST_PERIOD = 60.0
_ANSWERED = (Outcome.ANSWER, Outcome.REFUSAL)


def recent(traffic: Iterable[Exchange], now: float) -> tuple[list[Exchange], float]:
    """Return the latest exchanges that reached the wire, and the seconds they span."""
    kept = list(traffic)
    period = now - (kept[0].ended_at - kept[0].seconds) if kept else 0.0
    period = min(period, LONGEST_PERIOD)
    return [
        each
        for each in kept
        if each.ended_at >= now - period and each.outcome is not Outcome.NOT_CONNECTED
    ], period


def wire_use(
    exchanges: Sequence[Exchange], period: float, gap: float
) -> dict[str, float | None]:
    """Return the figures of the bus's own sensors, for just these exchanges."""
    waits = [each.seconds for each in exchanges if each.outcome in _ANSWERED]
    lost = len(exchanges) - len(waits)
    busy = sum(each.seconds + gap for each in exchanges)
    return {
        "round_trip_ms": 1000 * sum(waits) / len(waits) if waits else None,
        "error_percent": 100 * lost / len(exchanges) if exchanges else None,
        "wire_percent": min(100 * busy / period, 100) if period else None,
    }
