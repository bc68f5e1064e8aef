"""The flow that adds a device to a bus, or changes one."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry, SubentryFlowResult
from homeassistant.const import ATTR_DEVICE_ID, CONF_MODEL, CONF_NAME, CONF_PASSWORD
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.selector import SelectSelector

from ..bus.transport_errors import LinkError
from ..const import CONF_UNIT_ID, DOMAIN, SUBENTRY_DEVICE
from ..driver.model import Model
from ..entities.repairs import shown_title
from ..runtime.profiles import async_get_model
from .device_form import (
    CONF_MOVE,
    CONF_SEARCH,
    CONF_SKIP_CHECK,
    async_model_choice,
    device_data,
    device_schema,
    model_in,
)
from .dialog import FieldError, async_reason
from .import_steps import ImportSteps
from .probe import (
    WrongFramingError,
    async_check_device,
    async_check_new_device,
    may_correct,
)
from .scan_steps import ScanSteps

CAN_BE_MOVED = "can_be_moved"


class DeviceFlow(ScanSteps, ImportSteps):
    """Adds or reconfigures one device."""

    _offers: tuple[str, ...] = ()

    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Ask whether to scan, enter a device by hand, or import YAML."""
        return self.async_show_menu(
            step_id="user", menu_options=["scan", "manual", "import_yaml"]
        )

    async def async_step_manual(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Add a device by its model and address."""
        models = await async_model_choice(self.hass)
        if user_input is None:
            return self._show_form("manual", models, {})
        if user_input.get(CONF_SEARCH):
            return self._show_scan_form(after_miss=True)
        try:
            title, data = await self._async_check(user_input)
        except FieldError as err:
            return self._show_form("manual", models, user_input, err)
        return self.async_create_entry(
            title=title,
            data=data,
            unique_id=str(data[CONF_UNIT_ID]),
            description="corrected" if self._corrected else None,
            description_placeholders={"devices": title, "corrected": self._corrected},
        )

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Change a device's address, name or options, keeping its entities."""
        subentry = self._get_reconfigure_subentry()
        # An empty password field keeps the stored password, which is never sent to the
        # browser.
        values = {**subentry.data, CONF_NAME: subentry.title} | {
            name: value for name, value in (user_input or {}).items() if value != ""
        }
        if (model := async_get_model(self.hass, subentry.data[CONF_MODEL])) is None:
            return self.async_abort(reason="profile_unusable")
        if user_input is None:
            return self._show_form("reconfigure", model, values)
        try:
            title, data = await self._async_check(values, subentry)
        except FieldError as err:
            return self._show_form("reconfigure", model, values, err)
        return self.async_update_and_abort(
            self._get_entry(),
            subentry,
            title=title,
            data=data,
            unique_id=str(data[CONF_UNIT_ID]),
        )

    async def _async_check(
        self, values: Mapping[str, Any], subentry: ConfigSubentry | None = None
    ) -> tuple[str, dict[str, Any]]:
        title, data = device_data(model_in(self.hass, values), values)
        entry = self._get_entry()
        for other in entry.get_subentries_of_type(SUBENTRY_DEVICE):
            if other is not subentry and other.data[CONF_UNIT_ID] == data[CONF_UNIT_ID]:
                name = shown_title(self.hass, entry, other)
                raise FieldError(CONF_UNIT_ID, "duplicate_unit", other=name)
        unit_id = data[CONF_UNIT_ID]
        if subentry and values.get(CONF_MOVE):
            await async_move(self.hass, entry, subentry, unit_id)
        is_new = subentry is None or any(
            subentry.data.get(name) != data.get(name)
            for name in (CONF_UNIT_ID, CONF_PASSWORD)
        )
        if is_new and not values.get(CONF_SKIP_CHECK):
            try:
                if subentry is None:
                    await self._async_check_new(data)
                else:
                    await self._async_check_changed(data, subentry)
            except FieldError as err:
                if "base" in err.errors:
                    self._offer(CONF_SKIP_CHECK)
                if subentry is None and CONF_PASSWORD not in err.errors:
                    self._offer(CONF_SEARCH)
                err.details["unit_id"] = str(unit_id)
                raise
        return title, data

    async def _async_check_new(self, data: Mapping[str, Any]) -> None:
        """Probe a new device, and correct the bus's framing if it proves wrong."""
        entry = self._get_entry()
        try:
            await async_check_new_device(self.hass, entry, data)
        except WrongFramingError as wrong:
            if not may_correct(entry, wrong.line):
                raise
            try:
                await self._async_correct(wrong.line)
            except LinkError as err:
                raise FieldError("base", err.cause) from err
            await async_check_device(self.hass, entry, data)

    async def _async_check_changed(
        self, data: Mapping[str, Any], subentry: ConfigSubentry
    ) -> None:
        """Probe a changed device; offer a move if only its old address answers."""
        entry = self._get_entry()
        try:
            await async_check_device(self.hass, entry, data)
        except FieldError as err:
            is_elsewhere = data[CONF_UNIT_ID] != subentry.data[CONF_UNIT_ID]
            if not is_elsewhere or err.key != "no_answer":
                raise
            if not (
                stayed := await async_check_old_address(self.hass, entry, subentry)
            ):
                raise
            if stayed.key == CAN_BE_MOVED:
                self._offer(CONF_MOVE)
            raise stayed from err

    def _offer(self, toggle: str) -> None:
        if toggle not in self._offers:
            self._offers += (toggle,)

    def _show_form(
        self,
        step_id: str,
        model: Model[Any] | SelectSelector,
        values: Mapping[str, Any],
        error: FieldError | None = None,
    ) -> SubentryFlowResult:
        shown = {name: value for name, value in values.items() if name != CONF_PASSWORD}
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(
                device_schema(model, self._line, self._offers), shown
            ),
            errors=error.errors if error else None,
            description_placeholders={
                "line": self._line.summary,
                **(error.details if error else {}),
            },
        )


async def async_check_old_address(
    hass: HomeAssistant, entry: ConfigEntry, subentry: ConfigSubentry
) -> FieldError | None:
    """Return the form error to show if the device still answers at its old address."""
    try:
        await async_check_device(hass, entry, subentry.data)
    except FieldError:
        return None
    is_settable = model_in(hass, subentry.data).line_settings.is_settable
    key = CAN_BE_MOVED if is_settable else "move_by_hand"
    return FieldError("base", key, old=str(subentry.data[CONF_UNIT_ID]))


async def async_move(
    hass: HomeAssistant, entry: ConfigEntry, subentry: ConfigSubentry, unit_id: int
) -> None:
    """Change a device's address through `set_communication`, with all its checks."""
    device = dr.async_get(hass).async_get_device_by_identifier(
        (DOMAIN, subentry.subentry_id), entry.entry_id
    )
    fields = {ATTR_DEVICE_ID: device.id if device else "", CONF_UNIT_ID: unit_id}
    try:
        await hass.services.async_call(
            DOMAIN, "set_communication", fields, blocking=True
        )
    except HomeAssistantError as err:
        reason = await async_reason(hass, err)
        raise FieldError("base", "not_moved", reason=reason) from err
