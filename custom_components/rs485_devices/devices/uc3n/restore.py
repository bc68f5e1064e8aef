"""Restores a UC-3N, where one register holds both kinds of pause."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
import math
from typing import override

from ...driver.device_errors import NotAllowedError
from ...driver.restoring import Plan, Restorer
from ...driver.settings import Value
from .channel import Channel
from .driver import INTERLOCK, OIL_MONITORING, SWITCHES, Uc3n
from .hazards import WATCH_SETTINGS, require_under_supply, require_watched


class Uc3nRestorer(Restorer[Uc3n]):
    """Restores a UC-3N in an order in which no intermediate state pumps unmonitored."""

    @override
    def held(self) -> dict[str, Value | None]:
        """Return the settings, omitting the pause of an only-on-command channel."""
        held = super().held()
        for channel in self.driver.channels:
            if channel.only_on_command:
                del held[channel.key("pause_duration")]
        return held

    @override
    async def review(self, plan: Plan, wanted: Mapping[str, Value]) -> None:
        """Refuse unsafe combinations, note halts and starts, and order the writes."""
        await self._review_switches(plan)
        await self._check_power_loss(plan)
        ranks = {key: -4 if plan.changes.get(key) else 6 for key in SWITCHES}
        ranks["power_loss_protection"] = (
            1 if wanted.get("power_loss_protection") else -4
        )
        for channel in self.driver.channels:
            self._check_pause(channel, plan, wanted)
            self._keep_pause(channel, plan)
            changes = {
                name: plan.changes[channel.key(name)]
                for name in WATCH_SETTINGS
                if channel.key(name) in plan.changes
            }
            with _as_obstacle(plan):
                require_watched(channel.number, channel.values, changes)
            ranks |= _ranks(channel, plan)
        plan.reorder(ranks)
        self._note_cycles(plan)

    async def _review_switches(self, plan: Plan) -> None:
        """Add notes on, or skip, changes to a protection whose switch is open."""
        acting = {
            key: plan.changes[key]
            for key in SWITCHES
            if key in plan.changes and await self.driver.is_switch_open(key)
        }
        if any(acting.values()):
            plan.notes.append("restore_halts_channels")
        # A halt ends with its cause (3.4), but a stop only on command (6.3.3).
        if acting.get(INTERLOCK) is False:
            plan.skip_as_unsafe(INTERLOCK, "restore_keeps_protection")
        if acting.get(OIL_MONITORING) is False:
            plan.notes.append("restore_leaves_channels_stopped")

    def _note_cycles(self, plan: Plan) -> None:
        """Add a note to the plan if it ends or begins a channel's automatic cycles."""
        channels, changes = self.driver.channels, plan.changes
        if any(changes.get(each.key("only_on_command")) for each in channels):
            plan.notes.append("restore_ends_cycles")
        if any(
            each.key(name) in changes
            for each in channels
            if each.only_on_command
            for name in ("only_on_command", "pause_duration")
        ):
            plan.notes.append("restore_starts_cycles")

    def _keep_pause(self, channel: Channel, plan: Plan) -> None:
        """Leave a channel's pause as it is, if the new one would be 0."""
        flag, pause = channel.key("only_on_command"), channel.key("pause_duration")
        resumes = plan.changes.get(flag) is False
        former = self.driver.memory.data.get(channel.key("former_pause"))
        if plan.changes.get(pause, former if resumes else None) == 0:
            for key in (pause, flag):
                if key in plan.changes:
                    plan.skip_as_unsafe(key, "pause_starts_pump")

    async def _check_power_loss(self, plan: Plan) -> None:
        key = "power_loss_voltage"
        if key in plan.changes or plan.changes.get("power_loss_protection"):
            await self.driver.refresh("supply_voltage")
            voltage = plan.changes.get(key, plan.present[key])
            with _as_obstacle(plan):
                require_under_supply(voltage, self.driver.values["supply_voltage"])

    def _check_pause(
        self, channel: Channel, plan: Plan, wanted: Mapping[str, Value]
    ) -> None:
        flag, pause = channel.key("only_on_command"), channel.key("pause_duration")
        if pause in wanted:
            if wanted.get(flag):
                raise NotAllowedError("backup_conflict", first=flag, second=pause)
        elif (
            plan.changes.get(flag) is False
            and channel.key("former_pause") not in self.driver.memory.data
        ):
            raise NotAllowedError("no_former_pause", channel=channel.number)


@contextmanager
def _as_obstacle(plan: Plan) -> Iterator[None]:
    try:
        yield
    except NotAllowedError as err:
        plan.obstacles.append(err)


def _ranks(channel: Channel, plan: Plan) -> dict[str, int]:
    """Return sort keys for a channel's writes: less lubricant first, and more last.

    A duration is in seconds or pulses depending on its mode, so the mode is changed
    while the shorter cycle and the longer pause are set. Signal monitoring stays on for
    as long as the channel is in counter mode.
    """

    def new(name: str) -> Value | None:
        return plan.changes.get(channel.key(name))

    def grows(name: str) -> bool:
        old = channel.amount(name)
        return float(new(name) or 0) > (math.inf if old is None else old)

    off_rank = 0 if channel.values.get("lube_mode") == "counter" else -2
    ranks = {
        "only_on_command": -5 if new("only_on_command") else 5,
        "pause_duration": -3 if grows("pause_duration") else 4,
        "pulse_time": -2,
        "pulse_interval": -2,
        "lube_duration": 3 if grows("lube_duration") else -2,
        "lube_mode": 2 if new("lube_mode") == "counter" else -1,
        "signal_monitoring": off_rank if new("signal_monitoring") == "off" else 1,
        "pause_mode": 3,
    }
    return {channel.key(name): rank for name, rank in ranks.items()}
