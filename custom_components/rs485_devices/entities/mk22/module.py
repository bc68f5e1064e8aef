"""Entities and repair issues of an MK22 as a whole: outputs, faults and memory."""

from collections.abc import Callable, Iterator
from functools import partial

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.const import EntityCategory

from ...devices.mk22 import Mk22, registers as reg
from ...devices.mk22.readings import EXTRA_STATUS, OUTPUT_NAMES, STATE
from ...devices.mk22.registers import ModuleStatus
from ..descriptions import (
    BinarySensorDescription,
    ButtonDescription,
    Description,
    IssueDescription,
    SwitchDescription,
)

PROBLEM = BinarySensorDeviceClass.PROBLEM
LAMPS = ("warning", "alarm")
DIAGNOSTICS = {
    "settings_damaged": (ModuleStatus.SETTINGS_DAMAGED, PROBLEM),
    "reserve_settings": (ModuleStatus.RESERVE_SETTINGS, PROBLEM),
    "memory_fault": (ModuleStatus.MEMORY_FAULT, PROBLEM),
    "save_failed": (ModuleStatus.SAVE_FAILED, PROBLEM),
    "all_channels_off": (ModuleStatus.ALL_CHANNELS_OFF, PROBLEM),
    "memory_locked": (ModuleStatus.MEMORY_LOCKED, None),
}
EXTRA_DIAGNOSTICS = {
    "logic_formula_error": (reg.LOGIC_FORMULA_ERROR, PROBLEM),
    "overspeed_protection": (reg.OVERSPEED_PROTECTION, None),
}


def describe_module(module: Mk22) -> Iterator[Description]:
    """Describe the MK22's entities and repair issues that belong to no channel."""
    yield from _problems(module)
    yield from _diagnostics(module)
    yield from _outputs(module)
    yield from _maintenance(module)


def _problems(module: Mk22) -> Iterator[Description]:
    readings = module.readings
    problems: dict[str, Callable[[], bool | None]] = {
        "fault": readings.fault,
        "setpoint_passed": readings.any_setpoint_passed,
        # Two lamps on the front panel, which show whatever the installer chose.
        "warning": partial(readings.output, reg.WARNING_LAMP),
        "alarm": partial(readings.output, reg.ALARM_LAMP),
        "outputs_blocked": partial(readings.module_flag, ModuleStatus.BLOCKED),
    }
    for key, value_fn in problems.items():
        yield BinarySensorDescription(
            key=key,
            polls=(STATE,),
            device_class=PROBLEM,
            entity_category=EntityCategory.DIAGNOSTIC if key in LAMPS else None,
            value_fn=value_fn,
        )


def _diagnostics(module: Mk22) -> Iterator[Description]:
    readings = module.readings
    for poll, flag, flags in (
        (STATE, readings.module_flag, DIAGNOSTICS),
        (EXTRA_STATUS, readings.extra_flag, EXTRA_DIAGNOSTICS),
    ):
        if poll != STATE and poll not in readings.blocks:
            continue
        for key, (mask, device_class) in flags.items():
            yield BinarySensorDescription(
                key=key,
                polls=(poll,),
                device_class=device_class,
                entity_category=EntityCategory.DIAGNOSTIC,
                entity_registry_enabled_default=False,
                value_fn=partial(flag, mask),
            )


def _outputs(module: Mk22) -> Iterator[Description]:
    """Describe the logic outputs, once their names are read for use in entity ids."""
    names = module.readings.output_names()
    if OUTPUT_NAMES in module.lacking:
        names = ("",) * len(reg.OUTPUTS)
    for index, name in enumerate(names):
        yield BinarySensorDescription(
            key=f"logic_output_{index + 1}",
            translation_key="named_logic_output" if name else "logic_output",
            translation_placeholders={"output": str(index + 1), "label": name},
            polls=(STATE,),
            entity_category=EntityCategory.DIAGNOSTIC,
            # If no output has a name, it is unknown which are in use, so enable all.
            entity_registry_enabled_default=bool(name) or not any(names),
            value_fn=partial(module.readings.output, 1 << index),
        )


def _maintenance(module: Mk22) -> Iterator[Description]:
    is_blocked = partial(module.readings.module_flag, ModuleStatus.BLOCKED_BY_USER)
    yield SwitchDescription(
        key="block_outputs",
        polls=(STATE,),
        entity_category=EntityCategory.CONFIG,
        entity_registry_enabled_default=False,
        value_fn=is_blocked,
        set_fn=module.block_outputs,
    )
    yield IssueDescription(
        key="protection_blocked",
        polls=(STATE,),
        value_fn=module.is_protection_suspended,
        stands_until_cleared=True,
    )
    yield IssueDescription(
        key="setpoint_ignored",
        polls=(STATE,),
        value_fn=lambda: bool(module.changed_setpoints.ignored),
        placeholders_fn=lambda: {
            "setpoints": ", ".join(
                sorted(each.key for each in module.changed_setpoints.ignored)
            )
        },
    )
    yield ButtonDescription(
        key="save_settings",
        polls=(STATE,),
        entity_category=EntityCategory.CONFIG,
        press_fn=module.save,
    )
    yield BinarySensorDescription(
        key="unsaved_settings",
        polls=(STATE,),
        device_class=PROBLEM,
        entity_category=EntityCategory.DIAGNOSTIC,
        value_fn=lambda: bool(module.unsaved),
    )
    yield IssueDescription(
        key="settings_not_saved", polls=(STATE,), value_fn=lambda: bool(module.unsaved)
    )
