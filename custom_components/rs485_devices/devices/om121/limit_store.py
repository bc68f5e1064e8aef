"""Stores temporary limits, and sets aside those that are too old to act on.

At run time, a limit ends by the event loop's monotonic clock, which no time server
moves. Only the store holds its end as a timestamp.

A change is on Home Assistant's disk before it reaches the meter; if the disk cannot be
written, the action fails. Repeating a limit writes nothing. Repeating a timed one
writes to disk once a minute at most, and after a crash it may last up to a minute
longer.

Setting the wall clock does not change a limit's duration. After a start with the clock
behind, a limit may run for its whole duration again.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
import math
import time
from typing import Any

from ...driver.device_errors import DeviceError
from ...driver.memory import Memory
from .limit_rules import UNNAMED, Limit, Limits, Values

# A timed limit that is repeated more often than this is stored as ending so much
# later, so that its repeats need no write, and yet a crash never cuts it short.
REPEAT_ALLOWANCE = 60.0
# The wall clock has been set if it has moved by more than this against the loop clock.
SMALLEST_CLOCK_STEP = 2.0


class LimitStore:
    """Holds the acknowledged temporary limits, and persists them in the stored data."""

    def __init__(self, memory: Memory, clock: Callable[[], float]) -> None:
        """Load the stored limits; `clock` is the monotonic clock by which they end."""
        self._memory = memory
        self._clock = clock
        self._clock_offset = time.time() - clock()
        self.outdated = OutdatedLimits(memory)
        stored = _decode(memory.data.get("limit"), self._clock_offset)
        # After a start with the clock behind, a limit would outlast its duration.
        self.limits = replace(
            stored,
            by_name={
                name: replace(each, end=min(each.end, _latest_end(each, clock())))
                for name, each in stored.by_name.items()
            },
        )
        self._stored = self.limits

    def date_of(self, limit: Limit) -> float | None:
        """Return when a limit ends by itself, as a timestamp."""
        return None if limit.end == math.inf else limit.end + self._clock_offset

    async def commit(self, limits: Limits) -> None:
        """Write new limits to disk and then adopt them, or raise a DeviceError."""
        to_store = replace(
            limits,
            by_name={n: self._to_store(n, each) for n, each in limits.by_name.items()},
        )
        if (before := self._stored) != to_store:
            self._put(to_store)
            try:
                await self._memory.commit()
            except BaseException:
                self._put(before)
                raise
        self.limits = limits

    async def save(self, limits: Limits) -> None:
        """Adopt new limits and write them to disk, even if that write fails."""
        self.limits = limits
        if limits != self._stored:
            self._put(limits)
            await self._memory.flush()

    async def follow_wall_clock(self) -> None:
        """Rewrite the stored end timestamps if the wall clock has been set."""
        offset = time.time() - self._clock()
        if abs(offset - self._clock_offset) > SMALLEST_CLOCK_STEP:
            self._clock_offset = offset
            self._put(self._stored)
            await self._memory.flush()

    def _to_store(self, name: str, limit: Limit) -> Limit:
        last, stored = self.limits.by_name.get(name), self._stored.by_name.get(name)
        if last is None or stored is None or limit != replace(last, end=limit.end):
            return limit
        if limit.end <= stored.end:
            return stored
        is_frequent = limit.end - last.end < REPEAT_ALLOWANCE
        return replace(limit, end=limit.end + (REPEAT_ALLOWANCE if is_frequent else 0))

    def _put(self, limits: Limits) -> None:
        self._stored = limits
        self._memory.data["limit"] = _encode(limits, self._clock_offset)
        self._memory.changed()


class OutdatedLimits:
    """Limits stored over a day before a start, kept for the user to restore or drop.

    The meter may have been given other standing settings since.
    """

    def __init__(self, memory: Memory) -> None:
        """Load the outdated limits, and move the stored ones here if over a day old."""
        self._memory = memory
        self.limits = _decode(memory.data.get("outdated_limit"))
        """The outdated limits, with their ends as timestamps, expired ones included."""
        if memory.is_outdated:
            newer = _decode(memory.data.pop("limit", None))
            self._put(
                Limits(
                    {**newer.standing, **self.limits.standing},
                    {**self.limits.by_name, **newer.by_name},
                )
            )
            memory.mark_current()

    def differing(self, standing: Values) -> list[str]:
        """Return the keys whose value in `standing` differs from the outdated one."""
        return [k for k, old in self.limits.standing.items() if standing[k] != old]

    def is_moot(self, standing: Values) -> bool:
        """Return whether restoring the outdated limits would change nothing."""
        return not self.differing(standing) and not self.limits.at(time.time()).by_name

    def may_be_among(self, standing: Values) -> bool:
        """Return whether a value in `standing` may really be an outdated limit's."""
        wishes = [limit.wanted for limit in self.limits.by_name.values()]
        return any(
            not wishes or any(each.get(key) == standing[key] for each in wishes)
            for key in self.differing(standing)
        )

    def restored_into(self, limits: Limits, now: float) -> Limits:
        """Return `limits` merged with the outdated settings and unexpired limits."""
        old = _decode(_encode(self.limits), time.time() - now).at(now)
        return Limits(
            {**limits.standing, **old.standing}, {**old.by_name, **limits.by_name}
        )

    async def end(self, names: Collection[str]) -> None:
        """Mark outdated limits as ended, since they have been cleared or replaced."""
        by_name = {
            name: replace(limit, end=0) if name in names else limit
            for name, limit in self.limits.by_name.items()
        }
        await self._commit(replace(self.limits, by_name=by_name))

    async def overrule(self, key: str, value: object) -> None:
        """Replace an outdated standing value with one that the user has just chosen."""
        if key in self.limits.standing:
            await self._commit(self.limits.with_standing({key: value}))

    async def forget(self) -> None:
        """Drop all the outdated limits and settings."""
        await self._commit(Limits())

    async def _commit(self, limits: Limits) -> None:
        if (before := self.limits) != limits:
            self._put(limits)
            try:
                await self._memory.commit()
            except DeviceError:
                self._put(before)
                raise

    def _put(self, limits: Limits) -> None:
        self.limits = limits
        self._memory.data["outdated_limit"] = _encode(limits)
        self._memory.changed()


def _latest_end(limit: Limit, now: float) -> float:
    return math.inf if limit.duration is None else now + limit.duration


def _encode(limits: Limits, clock_offset: float = 0) -> dict[str, Any] | None:
    def encode(limit: Limit) -> dict[str, Any]:
        return {
            "wanted": dict(limit.wanted),
            "ends_at": None if limit.end == math.inf else limit.end + clock_offset,
            "duration": limit.duration,
        }

    if not limits.standing:
        return None
    named = {name: encode(limit) for name, limit in limits.by_name.items()}
    unnamed = named.pop(UNNAMED, encode(Limit({})))
    return {"standing": dict(limits.standing), **unnamed, "named": named}


def _decode(record: Values | None, clock_offset: float = 0) -> Limits:
    def decode(stored: Values) -> Limit:
        ends_at = stored["ends_at"]
        end = math.inf if ends_at is None else ends_at - clock_offset
        return Limit(stored["wanted"], end, stored.get("duration"))

    if record is None:
        return Limits()
    entries = {UNNAMED: record, **record.get("named", {})}
    return Limits(
        record["standing"],
        {name: decode(each) for name, each in entries.items() if each["wanted"]},
    )
