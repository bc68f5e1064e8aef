"""The steps of "Add device" that import YAML Modbus."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from homeassistant.config_entries import (
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.const import CONF_MODEL
from homeassistant.helpers.selector import (
    BooleanSelector,
    TextSelector,
    TextSelectorConfig,
)
import probatio as vol

from ..bus import Framing
from ..const import CONF_ALLOW_CONTROL, CONF_FROM_YAML, CONF_UNIT_ID, SUBENTRY_DEVICE
from ..entities.markdown import Markdown
from ..entities.profile_checks import check_entity
from ..profiles.profile_errors import ProfileError
from ..profiles.yaml_import.conversion import Conversion, ImportedUnit, convert
from ..profiles.yaml_import.live_values import read_samples
from ..profiles.yaml_text import LARGEST
from ..runtime.connection import async_bus_of, line_of
from ..runtime.profiles import async_get_library
from .device_form import LAST_SERIAL_UNIT, LAST_TCP_UNIT
from .dialog import EscapingFlow, FieldError
from .found_form import CONF_DEVICES, device_choice, listed
from .import_core import async_has_hub_on, async_rows_to_take, async_still_runs
from .import_preview import Wording, code, samples_of

CONF_YAML = "yaml"
PASTE = vol.Schema(
    {vol.Required(CONF_YAML): TextSelector(TextSelectorConfig(multiline=True))}
)


class ImportSteps(EscapingFlow[SubentryFlowResult], ConfigSubentryFlow):
    """The flow steps that take YAML, preview the result and add the chosen units."""

    _conversion: Conversion
    _wording: Wording

    async def async_step_import_yaml(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Ask for the YAML, and ask again while it has an error."""
        if not line_of(self._get_entry().data).framing.is_modbus:
            return self.async_abort(reason="import_not_modbus")
        if user_input is None:
            return self.async_show_form(step_id="import_yaml", data_schema=PASTE)
        self._wording = await Wording.async_load(self.hass)
        text = user_input[CONF_YAML]
        try:
            self._conversion = await self.hass.async_add_executor_job(
                convert, text, self.hass.config.config_dir, check_entity
            )
        except ProfileError as err:
            problem = Markdown(self._wording.mistake(err))
            return self.async_show_form(
                step_id="import_yaml",
                data_schema=self.add_suggested_values_to_schema(
                    PASTE, user_input if len(text) <= LARGEST else None
                ),
                errors={CONF_YAML: "import_mistake"},
                description_placeholders={"problem": problem},
            )
        return await self.async_step_import_preview()

    async def async_step_import_preview(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Show the preview, and add the chosen units once core no longer runs them."""
        offered = {
            str(number): unit
            for number, unit in enumerate(self._conversion.units, 1)
            if not self._refusal(unit)
        }
        error = None
        if offered and user_input is not None:
            chosen = [u for k, u in offered.items() if k in user_input[CONF_DEVICES]]
            try:
                return await self._async_add(chosen, user_input[CONF_ALLOW_CONTROL])
            except FieldError as err:
                error = err
        preview = {"preview": Markdown(await self._async_preview([*offered.values()]))}
        if not offered:
            return self.async_abort(
                reason="import_nothing_new", description_placeholders=preview
            )
        return self.async_show_form(
            step_id="import_preview",
            data_schema=self.add_suggested_values_to_schema(
                _choice_schema(offered), user_input
            ),
            errors=error.errors if error else None,
            description_placeholders=preview | (error.details if error else {}),
        )

    def _refusal(self, unit: ImportedUnit) -> str | None:
        """Return the key of the reason why a unit cannot be added, if there is one."""
        entry = self._get_entry()
        is_tcp = line_of(entry.data).framing is Framing.MODBUS_TCP
        if not 1 <= unit.unit_id <= (LAST_TCP_UNIT if is_tcp else LAST_SERIAL_UNIT):
            return "import_left_unreachable"
        for device in entry.get_subentries_of_type(SUBENTRY_DEVICE):
            if device.data[CONF_UNIT_ID] == unit.unit_id:
                file = async_get_library(self.hass).files.get(device.data[CONF_MODEL])
                present = file.profile.entities if file and file.profile else ()
                if set(unit.profile.entities) <= set(present):
                    return "import_left_already"
                is_imported = CONF_FROM_YAML in device.data
                return "import_left_differs" if is_imported else "import_left_taken"
        return None

    async def _async_preview(self, units: list[ImportedUnit]) -> str:
        entry, wording = self._get_entry(), self._wording
        still_runs = async_still_runs(self.hass, units)
        samples = [(unit, samples_of(unit, len(units))) for unit in units]
        duplicates, values = _duplicate_units(units), {}
        if units and not (
            still_runs or async_has_hub_on(self.hass, line_of(entry.data))
        ):
            to_read = [(u.unit_id, some) for u, some in samples if u not in duplicates]
            async with async_bus_of(self.hass, entry) as bus:
                values = await read_samples(bus, to_read)
        all_units, notes = self._conversion
        refused = [(unit, why) for unit in all_units if (why := self._refusal(unit))]
        has_several_hubs = len({unit.hub for unit in units}) > 1
        paragraphs = (
            wording.say("import_hub_runs") if still_runs else "",
            wording.say("import_several_hubs") if has_several_hubs else "",
            *(wording.unit(unit, entities, values) for unit, entities in samples),
            wording.left_out(refused, duplicates, notes),
            wording.notes(notes),
        )
        return "\n\n".join(filter(None, paragraphs))

    async def _async_add(
        self, chosen: list[ImportedUnit], allow_control: bool
    ) -> SubentryFlowResult:
        """Add the units, or raise a FieldError and add none."""
        self._check(chosen)
        models = [await self._async_save(unit) for unit in chosen]
        # Saving took a moment, in which another dialog may have added a device.
        self._check(chosen)
        *others, last = (
            ConfigSubentry(
                data=MappingProxyType(
                    {
                        CONF_MODEL: model,
                        CONF_UNIT_ID: unit.unit_id,
                        CONF_ALLOW_CONTROL: allow_control,
                        CONF_FROM_YAML: rows,
                    }
                ),
                subentry_type=SUBENTRY_DEVICE,
                title=unit.title,
                unique_id=str(unit.unit_id),
            )
            for unit, model, rows in zip(
                chosen, models, async_rows_to_take(self.hass, chosen), strict=True
            )
        )
        for subentry in others:
            self.hass.config_entries.async_add_subentry(self._get_entry(), subentry)
        titles = Markdown(listed(code(unit.title) for unit in chosen))
        return self.async_create_entry(
            title=last.title,
            data=dict(last.data),
            unique_id=last.unique_id,
            description="imported",
            description_placeholders={"devices": titles},
        )

    def _check(self, chosen: list[ImportedUnit]) -> None:
        if not chosen or any(map(self._refusal, chosen)):
            raise FieldError(CONF_DEVICES, "none_chosen")
        if duplicates := _duplicate_units(chosen):
            raise FieldError(
                CONF_DEVICES, "import_same_unit", unit=duplicates[0].shown_id
            )
        if async_still_runs(self.hass, chosen):
            raise FieldError("base", "import_still_running")

    async def _async_save(self, unit: ImportedUnit) -> str:
        """Return the name of a unit's profile, reusing an earlier import's file."""
        library = async_get_library(self.hass)
        await library.async_find_new()
        for name, file in library.files.items():
            if file.profile == unit.profile:
                return name
        try:
            return await library.async_save(unit.title, unit.profile_text)
        except OSError as err:
            cause = str(err.strerror)
            raise FieldError("base", "import_not_saved", cause=cause) from err


def _choice_schema(offered: Mapping[str, ImportedUnit]) -> vol.Schema:
    duplicates = _duplicate_units(list(offered.values()))
    default = [key for key, unit in offered.items() if unit not in duplicates]
    labels = {key: f"{unit.shown_id}: {unit.title}" for key, unit in offered.items()}
    return vol.Schema(
        {
            vol.Required(CONF_DEVICES, default=default): device_choice(labels),
            vol.Required(CONF_ALLOW_CONTROL, default=True): BooleanSelector(),
        }
    )


def _duplicate_units(units: list[ImportedUnit]) -> list[ImportedUnit]:
    """Return the units whose address is already used by an earlier hub's unit."""
    first = {unit.unit_id: unit for unit in reversed(units)}
    return [unit for unit in units if first[unit.unit_id] is not unit]
