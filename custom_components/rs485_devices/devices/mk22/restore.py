"""Restores an MK22 without disturbing the protection of a running machine."""

from collections.abc import Collection, Mapping
from typing import override

from ...driver.device_errors import NotAllowedError
from ...driver.restoring import Held, Plan, Restorer, Skip
from ...driver.settings import Value
from . import logic, setpoints
from .assumptions import OF_SECTION
from .driver import Mk22
from .outputs import Logic, setpoint_flag
from .readings import STATE
from .registers import CHANNELS, SETPOINTS, ModuleStatus
from .sections import EVERY_KEY

_OVERSPEED = ("channel_1_function", "overspeed")
_HARDWARE = ("current_output_type", "extension_board")
# Changing a setting with one of these endings invalidates the channel's calibration.
_CALIBRATED = ("_current_range_low", "_current_range_high", "_bow_low", "_bow_high")
# A backup without this setting dates from when only 8 characters of a note were read.
_CAME_WITH_LONG_NOTES, _SHORT_NOTE = "channel_3_excursion_without_pulses", 8


class Mk22Restorer(Restorer[Mk22]):
    """Restores an MK22, making risky changes only with blocked or unused outputs."""

    _needs_block = False
    _plan: Plan

    @override
    async def read(self, poll: str) -> bool:
        """Read a section, and return whether the module has it."""
        is_offered = await super().read(poll) and poll not in self.driver.lacking
        if not is_offered and poll in OF_SECTION:
            self.driver.evidence.note(OF_SECTION[poll], False)
        return is_offered

    @override
    def keys_of_other_variants(self) -> Collection[str]:
        """Return the settings of every firmware."""
        return EVERY_KEY

    @override
    def adapt(self, settings: Mapping[str, object]) -> Mapping[str, object]:
        """Convert between a hysteresis per channel and one per setpoint (1.65 on)."""
        adapted = dict(settings)
        for number in CHANNELS:
            one = f"channel_{number}_hysteresis"
            each = [f"channel_{number}_setpoint_{n}_hysteresis" for n in SETPOINTS]
            if one not in self.driver.settings:
                if one in adapted:
                    adapted = dict.fromkeys(each, adapted.pop(one)) | adapted
            elif each[0] in adapted and one not in adapted:
                adapted[one] = adapted[each[0]]
                for key in each:
                    if adapted.get(key) == adapted[one]:
                        adapted.pop(key, None)
        return adapted

    @override
    async def review(self, plan: Plan, wanted: Mapping[str, Value]) -> None:
        """Order the writes; refuse any that could trip or disable the protection."""
        self._plan = plan
        for key in _HARDWARE:
            if key in plan.changes and plan.present[key] != "none":
                plan.skip(key, Skip.OTHER_HARDWARE)
        if _CAME_WITH_LONG_NOTES not in wanted:
            _keep_long_notes(plan)
        if plan.changes:
            await self.driver.refresh(STATE)
            if not self._is_blocked:
                self._keep_trip_setpoints(plan)
        if not plan.changes:
            if self.driver.unsaved:
                plan.notes.append("restore_needs_saving")
            return
        plan.reorder({key: _rank(key, plan) for key in plan.changes})
        risky = [key for key in plan.changes if not self._is_live(key, plan)]
        has_job = _drives_outputs(plan.present)
        in_use = [
            k for k in risky if has_job or _shapes_current_output(k, plan.present)
        ]
        if self._is_blocked:
            self._needs_block = bool(risky)
        elif in_use:
            plan.obstacles.append(
                NotAllowedError("restore_needs_block", settings=", ".join(in_use))
            )
        elif has_job:
            self._refuse_switching(plan)
        if any(key.endswith(_CALIBRATED) for key in plan.changes):
            plan.notes.append("restore_needs_calibration")
        if not self._is_blocked:
            plan.notes.append("restore_needs_saving")
        if not plan.obstacles and self._may_switch_outputs(plan):
            plan.notes.append("restore_switches_outputs")

    @override
    async def write(self, key: str, value: Value) -> None:
        """Write a setting, unless it needs blocked outputs and the block has ended."""
        if self._needs_block and not self._is_blocked:
            raise NotAllowedError("needs_blocked_outputs")
        connects = key.startswith(logic.PREFIX) or (key, value) == _OVERSPEED
        if connects and not self._is_blocked:
            await self._require_outputs_at_rest(key, value)
        await super().write(key, value)

    @override
    async def finish(self, plan: Plan) -> None:
        """Recalculate and save, if the user had blocked the outputs for it."""
        if "restore_needs_saving" in plan.notes:
            return
        if self._is_blocked:
            await self.driver.save()
        elif plan.changes:
            plan.notes.append("restore_needs_saving")

    def _keep_trip_setpoints(self, plan: Plan) -> None:
        """Skip turning off a setpoint that currently drives a trip output."""
        present = Logic(plan.present.get)
        kept = tuple(
            setpoint.key
            for setpoint in setpoints.ALL
            if plan.changes.get(f"{setpoint.key}_mode") == "off"
            and plan.present[f"channel_{setpoint.channel}_enabled"]
            and present.driven_by(setpoint_flag(*setpoint)) & present.trip_outputs
        )
        for key in [key for key in plan.changes if key.startswith(kept)]:
            plan.skip_as_unsafe(key, "restore_keeps_setpoint")

    def _refuse_switching(self, plan: Plan) -> None:
        """Add an obstacle if any write, made in order, would switch a trip output."""
        held = dict(plan.present)
        try:
            for key, value in plan.changes.items():
                if setpoints.is_compared_by(key):
                    after = setpoints.changed(held.get, {key: value})
                    outputs = setpoints.switched(self.driver.readings, held.get, after)
                    setpoints.require_no_switch(key, outputs)
                held[key] = value
        except NotAllowedError as err:
            plan.obstacles.append(err)

    def _may_switch_outputs(self, plan: Plan) -> bool:
        after = {**plan.present, **plan.changes}
        # What a channel that is yet to be set up will measure cannot be foreseen.
        if Logic(after.get).has_job and not _drives_outputs(plan.present):
            return True
        readings = self.driver.readings
        return bool(setpoints.switched(readings, plan.present.get, after.get))

    async def _require_outputs_at_rest(self, key: str, value: Value) -> None:
        """Refuse a logic write if an exceeded setpoint would hold an output tripped.

        Also refuse one that switches on an output which the remaining writes switch
        off.
        """
        driver = self.driver
        await driver.refresh(STATE)
        readings, now = driver.readings, driver.value_of
        settings = setpoints.changed(now, self._plan.changes)
        final, flags = Logic(settings), setpoints.expected_flags(readings, settings)
        active = final.active(flags)
        at_rest = final.active(flags - {setpoint_flag(*it) for it in setpoints.ALL})
        step = setpoints.switched(readings, now, setpoints.changed(now, {key: value}))
        tripped = (active ^ at_rest) & final.trip_outputs
        setpoints.require_no_switch(key, tripped | (step - active))

    @property
    def _is_blocked(self) -> bool:
        return bool(self.driver.readings.module_flag(ModuleStatus.BLOCKED_BY_USER))

    def _is_live(self, key: str, plan: Plan) -> bool:
        # Changing both direction and level passes through a state that is neither.
        if key.endswith("_mode") and key.removesuffix("_mode") in plan.changes:
            flag = setpoint_flag(*setpoints.BY_KEY[key])
            is_turned = "off" not in (plan.present[key], plan.changes[key])
            return not (is_turned and Logic(plan.present.get).driven_by(flag))
        return self.driver.fields[key].live


def _keep_long_notes(plan: Plan) -> None:
    """Leave a note alone if the backup has only its beginning."""
    for key in (f"channel_{number}_notes" for number in CHANNELS):
        if key in plan.changes:
            whole, cut = str(plan.present[key]), str(plan.changes[key])
            if len(cut) <= _SHORT_NOTE < len(whole) and whole.startswith(cut):
                plan.skip(key, Skip.NOT_IN_BACKUP)


def _shapes_current_output(key: str, held: Held) -> bool:
    """Return whether a setting belongs to a channel that feeds a current output."""
    return any(
        key.startswith(f"channel_{number}_") and _feeds_current_output(number, held)
        for number in CHANNELS
    )


def _drives_outputs(held: Held) -> bool:
    """Return whether any output may be in use; with factory settings none is."""
    # Repeated pulses leave by outputs 1 and 2, and synchronise other modules.
    return Logic(held.get).has_job or any(
        held[f"channel_{number}_repeat_pulses"] is not False for number in (1, 2)
    )


def _feeds_current_output(channel: int, held: Held) -> bool:
    """Return whether a channel's value goes out as a current, as to a governor."""
    name = f"channel_{channel}"
    return (
        bool(held[f"{name}_enabled"])
        and held.get("current_output_type") != "none"
        and held[f"{name}_output_range_low"] != held[f"{name}_output_range_high"]
    )


def _rank(key: str, plan: Plan) -> int:
    """Return a write's sort key: disarm, define, arm, enable, then connect outputs."""
    old, new = plan.present.get(key), plan.changes[key]
    if key.startswith(logic.PREFIX):
        # The mode goes first, or logic that the backup leaves idle would act.
        return 3 if key == logic.MODE else 4
    if key.endswith("_repeat_pulses"):
        return 3 if new else -1
    if key.endswith("_enabled"):
        return 2 if new else -1
    if "_setpoint_" in key and key.endswith("_mode"):
        return -1 if new == "off" else 1
    if key.endswith("_setpoint_delay"):
        return -1 if float(new) > float(old or 0) else 1
    return 0
