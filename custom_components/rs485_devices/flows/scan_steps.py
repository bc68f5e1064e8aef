"""The steps of "Add device" that scan the bus."""

import asyncio
from collections import Counter
from collections.abc import Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

from homeassistant.config_entries import (
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.const import CONF_MODEL, CONF_NAME
from homeassistant.helpers.selector import BooleanSelector
from modbus_connection import ModbusError
import probatio as vol

from ..bus import Line
from ..commissioning.scan import ALL_UNITS, USUAL_UNITS, Finding, Scan
from ..const import CONF_UNIT_ID, SUBENTRY_DEVICE
from ..devices import DRIVERS, MODELS
from ..runtime.connection import async_bus_of, line_of, stored_line
from ..runtime.error_messages import describe_error
from .device_form import device_data
from .dialog import EscapingFlow, FieldError, dropdown
from .found_form import (
    CONF_DEVICES,
    CONF_NAMES,
    found_schema,
    label,
    listed,
    model_name,
    name_field,
    read_only_fields,
    unheard_models,
)
from .probe import async_correct_bus, may_correct

CONF_ADDRESSES = "addresses"
CONF_OTHER_LINES = "other_lines"
RANGES = {"usual": USUAL_UNITS, "all": ALL_UNITS}


class ScanSteps(EscapingFlow[SubentryFlowResult], ConfigSubentryFlow):
    """The flow steps that ask what to scan, show progress and add the devices."""

    _search: asyncio.Task[list[Finding]]
    _scan: Scan
    _asked: dict[str, Any] | None = None
    _corrected = ""
    """The label of the protocol that this flow switched the bus to, if any."""

    async def async_step_scan(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Ask which addresses to scan, and start the scan."""
        if user_input is None:
            return self._show_scan_form()
        entry, self._asked = self._get_entry(), user_input
        units = [u for u in RANGES[user_input[CONF_ADDRESSES]] if u not in self._taken]
        self._scan = Scan(
            partial(async_bus_of, self.hass, entry),
            DRIVERS,
            self.async_update_progress,
            partial(may_correct, entry),
            self._async_correct,
        )
        other_lines = user_input.get(CONF_OTHER_LINES, False)
        self._search = self.hass.async_create_background_task(
            self._scan.run(self._line, units, other_lines=other_lines),
            "RS-485 scan",
            eager_start=False,
        )
        return await self.async_step_scanning()

    async def async_step_scanning(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Show the scan's progress. Closing the dialog cancels the scan."""
        if self._search.done():
            return self.async_show_progress_done(next_step_id="found")
        return self.async_show_progress(
            step_id="scanning", progress_action="scanning", progress_task=self._search
        )

    async def async_step_found(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """List the devices found, and add the chosen ones."""
        try:
            findings = self._search.result()
        except ModbusError as err:
            return self._show_scan_form(*describe_error(err, self._line))
        ours = [f for f in findings if f.model and f.unit_id not in self._taken]
        unknown = listed(str(f.unit_id) for f in findings if not f.model)
        if not ours:
            return self._show_miss(unknown)
        # A bus has one set of line settings. On a tie the first wins, which is the
        # current one.
        line = Counter(finding.line for finding in ours).most_common(1)[0][0]
        offered = {
            str(f.unit_id): f for f in sorted(ours, key=_unit_id) if f.line == line
        }
        error = None
        if user_input is not None:
            chosen = [f for k, f in offered.items() if k in user_input[CONF_DEVICES]]
            try:
                return self._add(chosen, user_input.get(CONF_NAMES, {}))
            except FieldError as err:
                error = err
        elsewhere = listed(
            f"{label(f)} · {f.line.summary}"
            for f in ours
            if str(f.unit_id) not in offered or offered[str(f.unit_id)].model != f.model
        )
        present = [*self._models, *(finding.model for finding in ours)]
        has_tried_others = (self._asked or {}).get(CONF_OTHER_LINES)
        notes = {
            "corrected": self._corrected,
            "unknown": unknown,
            "elsewhere": elsewhere,
            "unheard": "" if has_tried_others else unheard_models(line, present),
        }
        return self.async_show_form(
            step_id="found",
            data_schema=self.add_suggested_values_to_schema(
                found_schema(offered, notes), user_input
            ),
            errors=error.errors if error else None,
            description_placeholders={"line": line.summary, **notes}
            | (error.details if error else {}),
        )

    @property
    def _models(self) -> list[str | None]:
        devices = self._get_entry().get_subentries_of_type(SUBENTRY_DEVICE)
        return [device.data[CONF_MODEL] for device in devices]

    @property
    def _line(self) -> Line:
        return line_of(self._get_entry().data)

    @property
    def _taken(self) -> set[int]:
        devices = self._get_entry().get_subentries_of_type(SUBENTRY_DEVICE)
        return {device.data[CONF_UNIT_ID] for device in devices}

    async def _async_correct(self, line: Line) -> None:
        self._corrected = line.framing.label
        await async_correct_bus(self.hass, self._get_entry(), line)

    def _show_miss(self, unknown: str) -> SubentryFlowResult:
        """Show the scan form again, saying why no supported device was found."""
        error, details = "nothing_found", {"unknown": unknown}
        if unknown:
            error = "only_unknown"
        elif unit_id := self._scan.unreadable_at:
            error = "unreadable_reply"
            details |= {"unit_id": str(unit_id), "address": self._line.address}
        return self._show_scan_form(error, details, after_miss=True)

    def _show_scan_form(
        self,
        error: str | None = None,
        details: dict[str, str] | None = None,
        *,
        after_miss: bool = False,
    ) -> SubentryFlowResult:
        fields: dict[Any, Any] = {
            vol.Required(CONF_ADDRESSES, default="usual"): dropdown(
                CONF_ADDRESSES, list(RANGES)
            )
        }
        if self._line.is_tunable and not self._taken:
            fields[vol.Required(CONF_OTHER_LINES, default=False)] = BooleanSelector()
        fields |= read_only_fields({"corrected": self._corrected})
        suggested = (self._asked or {}) | (
            {CONF_OTHER_LINES: True} if after_miss else {}
        )
        return self.async_show_form(
            step_id="scan",
            data_schema=self.add_suggested_values_to_schema(
                vol.Schema(fields), suggested
            ),
            errors={"base": error} if error else None,
            description_placeholders={"line": self._line.summary, **(details or {})},
        )

    def _add(
        self, chosen: list[Finding], names: Mapping[str, str]
    ) -> SubentryFlowResult:
        """Add the devices, or raise a FieldError and add none."""
        if not chosen:
            raise FieldError(CONF_DEVICES, "none_chosen")
        entry, entries = self._get_entry(), self.hass.config_entries
        models = Counter([*self._models, *(finding.model for finding in chosen)])
        *others, last = (
            _subentry(f, names.get(name_field(f), ""), is_alone=models[f.model] == 1)
            for f in chosen
        )
        if chosen[0].line != self._line:
            entries.async_update_entry(
                entry, data=entry.data | stored_line(chosen[0].line)
            )
        for subentry in others:
            entries.async_add_subentry(entry, subentry)
        return self.async_create_entry(
            title=last.title,
            data=dict(last.data),
            unique_id=last.unique_id,
            # Home Assistant's default message would name only the last device.
            description="corrected" if self._corrected else "found",
            description_placeholders={
                "devices": listed(each.title for each in (*others, last)),
                "corrected": self._corrected,
            },
        )


def _subentry(finding: Finding, name: str, *, is_alone: bool) -> ConfigSubentry:
    if not (name.strip() or is_alone):
        name = f"{model_name(finding)} {finding.unit_id}"
    try:
        title, data = device_data(
            MODELS[str(finding.model)],
            {CONF_MODEL: finding.model, CONF_UNIT_ID: finding.unit_id, CONF_NAME: name},
        )
    except FieldError as err:
        raise FieldError("base", err.key, **err.details) from err
    return ConfigSubentry(
        data=MappingProxyType(data),
        subentry_type=SUBENTRY_DEVICE,
        title=title,
        unique_id=str(finding.unit_id),
    )


def _unit_id(finding: Finding) -> int:
    return finding.unit_id
