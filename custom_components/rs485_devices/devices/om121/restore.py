"""Backs up an OM-121's own settings, and restores them without a false trip."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from typing import override

from ...driver.device_errors import DeviceError, NotAllowedError
from ...driver.restoring import Plan, Restorer
from ...driver.settings import Value
from .bounds import check_change, cutting_bounds
from .driver import Om121
from .limit_rules import TIGHTENS, write_rank

_RELAY_MODE_NOTES = {
    "manual": "restore_sets_manual_mode",
    "alarm": "restore_sets_alarm_mode",
    "limiter": "restore_sets_limiter_mode",
}


class Om121Restorer(Restorer[Om121]):
    """Backs up and restores the user's own settings; a temporary limit stays on."""

    @override
    def held(self) -> dict[str, Value | None]:
        """Return the settings, with the user's own values in place of a limit's."""
        return dict(self.driver.limits.standing)

    @override
    async def review(self, plan: Plan, wanted: Mapping[str, Value]) -> None:
        """Check the plan, and order it to avoid a trip: loosen first, tighten last."""
        if not plan.changes and self.driver.saver.is_pending:
            plan.notes.append("restore_not_saved")
        if plan.changes:
            await self.driver.refresh("live")
        is_open = self.driver.relay.is_closed is False
        if plan.changes.get("relay_mode") == "alarm" and not is_open:
            for key in ("relay_mode", *_alarms_that_would_cut(plan)):
                plan.skip_as_unsafe(key, "restore_keeps_relay_closed")
        try:
            check_change(plan.present, plan.changes, self.driver.reading)
        except NotAllowedError as err:
            plan.obstacles.append(err)
        if (mode := str(plan.changes.get("relay_mode"))) in _RELAY_MODE_NOTES:
            plan.notes.append(_RELAY_MODE_NOTES[mode])
        before, after = (
            cutting_bounds(settings, self.driver.reading)
            for settings in (plan.present, {**plan.present, **plan.changes})
        )
        if after and not before:
            plan.notes.append("restore_trips_relay")
        elif before and not after and is_open and "relay_mode" not in plan.changes:
            plan.notes.append("restore_closes_relay")
        plan.reorder(
            {key: write_rank(key, plan.present, plan.changes) for key in plan.changes}
        )

    @override
    @asynccontextmanager
    async def writing(self) -> AsyncIterator[None]:
        """Postpone automatic saves, so that one save follows all the writes."""
        with self.driver.saver.postponed():
            yield

    @override
    async def write(self, key: str, value: Value) -> None:
        """Change a setting, or only its standing value if a limit replaces it."""
        async with self.driver.settings_lock, self.driver.relay.changing_settings():
            await self.driver.standing.store(key, value, by_hand=False)

    @override
    async def finish(self, plan: Plan) -> None:
        """Save to EEPROM, so that no power cut undoes a restore that succeeded."""
        await self.driver.standing.save_now()
        plan.notes[:] = [note for note in plan.notes if note != "restore_not_saved"]
        # Read back: after a power cut just before the save, the old values were saved.
        await self.driver.refresh("settings")
        held = self.held()
        for key, value in plan.changes.items():
            if (stored := held[key]) != value:
                raise DeviceError("not_stored", setting=key, value=value, stored=stored)


def _alarms_that_would_cut(plan: Plan) -> list[str]:
    """Return the changes meant for alarm mode that would tighten an active limiter."""
    present, changes = plan.present, plan.changes
    if present["relay_mode"] != "limiter":
        return []
    watched = [
        key.removesuffix("_protection")
        for key, value in present.items()
        if key.endswith("_protection") and "off" not in (value, changes.get(key))
    ]
    return [
        key
        for key, value in changes.items()
        if (key.endswith("_protection") and value != "off")
        or (
            any(name in key for name in watched)
            and write_rank(key, present, changes) == TIGHTENS
        )
    ]
