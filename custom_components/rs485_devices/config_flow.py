"""The config flow that adds or reconfigures a bus, or reauthenticates a device."""

from collections.abc import Mapping
from typing import Any, cast, override

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    SOURCE_USER,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowResult,
    ConfigSubentryFlow,
    FlowType,
    SubentryFlowContext,
)
from homeassistant.const import CONF_PASSWORD
from homeassistant.core import callback
from homeassistant.data_entry_flow import AbortFlow
import probatio as vol

from .bus import Line
from .bus.transport_errors import LinkError
from .const import (
    DOMAIN,
    SUBENTRY_DEVICE,
    SUBENTRY_SHEDDING,
    TYPE_MODBUS_TCP,
    TYPE_SERIAL,
    TYPE_SERIAL_SERVER,
)
from .entities.markdown import escape
from .entities.repairs import shown_title
from .flows.bus_form import address_title, bus_data, bus_schema, endpoint, free_title
from .flows.device_flow import DeviceFlow
from .flows.device_form import checked_password
from .flows.dialog import PASSWORD, EscapingFlow, FieldError, async_text
from .flows.options_flow import IntervalsFlow
from .flows.probe import async_check_device, check_devices_fit
from .flows.shedding_flow import SheddingFlow
from .runtime.connection import create_bus, line_of

BUS_TYPES = [TYPE_SERIAL, TYPE_SERIAL_SERVER, TYPE_MODBUS_TCP]


class BusFlow(EscapingFlow[ConfigFlowResult], ConfigFlow, domain=DOMAIN):
    """Sets up one RS-485 bus."""

    VERSION = 1
    MINOR_VERSION = 1

    _subentry_id: str

    @classmethod
    @callback
    @override
    def async_get_supported_subentry_types(
        cls, config_entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        """Return the device and shedding flows. Home Assistant asks only once."""
        return {SUBENTRY_DEVICE: DeviceFlow, SUBENTRY_SHEDDING: SheddingFlow}

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> IntervalsFlow:
        """Return the options flow, which sets the polling intervals."""
        return IntervalsFlow()

    @override
    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask how the bus is connected."""
        return self.async_show_menu(step_id="user", menu_options=BUS_TYPES)

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask how the bus is connected, to reconfigure it."""
        return self.async_show_menu(step_id="reconfigure", menu_options=BUS_TYPES)

    async def async_step_serial(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the settings of a local serial port."""
        return await self._async_step_bus(TYPE_SERIAL, user_input)

    async def async_step_serial_server(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the settings of a serial server."""
        return await self._async_step_bus(TYPE_SERIAL_SERVER, user_input)

    async def async_step_modbus_tcp(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the settings of a Modbus TCP gateway."""
        return await self._async_step_bus(TYPE_MODBUS_TCP, user_input)

    @override
    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        """Chain the subentry flow that adds the new bus's first device."""
        return await self._async_chain_device_flow(result, result["result"])

    async def _async_chain_device_flow(
        self, result: ConfigFlowResult, entry: ConfigEntry
    ) -> ConfigFlowResult:
        flow = await self.hass.config_entries.subentries.async_init(
            (entry.entry_id, SUBENTRY_DEVICE),
            context=SubentryFlowContext(source=SOURCE_USER),
        )
        result["next_flow"] = (FlowType.CONFIG_SUBENTRIES_FLOW, flow["flow_id"])
        return result

    async def async_step_reauth(
        self, entry_data: Mapping[str, Any]
    ) -> ConfigFlowResult:
        """Start reauthentication for a device that refused its password."""
        self._subentry_id = entry_data.get("subentry_id", "")
        return await self.async_step_reauth_confirm()

    async def async_step_reauth_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the device's password."""
        entry = self._get_reauth_entry()
        if (subentry := entry.subentries.get(self._subentry_id)) is None:
            return self.async_abort(reason="device_removed")
        errors = None
        if user_input is not None:
            try:
                password = checked_password(user_input[CONF_PASSWORD])
                data = {**subentry.data, CONF_PASSWORD: password}
                await async_check_device(self.hass, entry, data)
            except FieldError as err:
                at_field = CONF_PASSWORD in err.errors
                errors = err.errors if at_field else {"base": "device_unreachable"}
            else:
                self.hass.config_entries.async_update_subentry(
                    entry, subentry, data=data
                )
                return self.async_update_and_abort(entry)
        name = shown_title(self.hass, entry, subentry)
        return self.async_show_form(
            step_id="reauth_confirm",
            data_schema=vol.Schema({vol.Required(CONF_PASSWORD): PASSWORD}),
            errors=errors,
            description_placeholders={"device": name},
        )

    async def _async_step_bus(
        self, bus_type: str, user_input: dict[str, Any] | None
    ) -> ConfigFlowResult:
        is_change = self.source == SOURCE_RECONFIGURE
        entry = self._get_reconfigure_entry() if is_change else None
        error = None
        if user_input is not None:
            try:
                data = bus_data(bus_type, user_input)
                if entry is not None:
                    check_devices_fit(self.hass, entry, line_of(data))
                holder = await self._async_check_bus(line_of(data), entry)
            except FieldError as err:
                error = err
            else:
                if entry is not None:
                    return self._async_change(entry, data)
                if holder is not None:
                    return await self._async_start_over(holder, data)
                return await self._async_create(data)
        return self.async_show_form(
            step_id=bus_type,
            data_schema=self.add_suggested_values_to_schema(
                bus_schema(bus_type), user_input or (entry.data if entry else None)
            ),
            errors=error.errors if error else None,
            description_placeholders=error.details if error else None,
        )

    async def _async_check_bus(
        self, line: Line, entry: ConfigEntry | None
    ) -> ConfigEntry | None:
        """Raise if the port is taken or will not open; return any entry that has it.

        An entry that never got a device does not block a second attempt at set-up.
        """
        resolve = self.hass.async_add_executor_job
        wanted, holder = await resolve(endpoint, line), None
        for other in self._async_current_entries(include_ignore=False):
            if await resolve(endpoint, line_of(other.data)) != wanted:
                continue
            is_retry = entry is None and not (other.subentries or other.disabled_by)
            if other is not entry and not is_retry:
                raise AbortFlow("already_configured", {"name": escape(other.title)})
            holder = other
            if other.state is ConfigEntryState.LOADED:
                # The port is already open here, and may refuse a second connection.
                return holder
        bus = create_bus(self.hass, line)
        try:
            await bus.open()
        except LinkError as err:
            raise FieldError("base", err.cause, address=line.address) from err
        finally:
            await bus.close()
        return holder

    async def _async_create(self, data: dict[str, Any]) -> ConfigFlowResult:
        taken = {other.title for other in self._async_current_entries()}
        title = free_title(await async_text(self.hass, "bus_title"), taken)
        return self.async_create_entry(title=title, data=data)

    async def _async_start_over(
        self, entry: ConfigEntry, data: dict[str, Any]
    ) -> ConfigFlowResult:
        """Give an empty bus the new settings, and go on to adding a device."""
        self.hass.config_entries.async_update_entry(entry, data=data)
        if not entry.update_listeners:
            self.hass.config_entries.async_schedule_reload(entry.entry_id)
        result = self.async_abort(
            reason="already_configured", description_placeholders={"name": entry.title}
        )
        # The frontend needs the entry to open the next flow; an abort is sent as it is.
        result["result"] = cast(ConfigEntry, entry.as_json_fragment)
        return await self._async_chain_device_flow(result, entry)

    @callback
    def _async_change(
        self, entry: ConfigEntry, data: dict[str, Any]
    ) -> ConfigFlowResult:
        title = entry.title
        if title == address_title(line_of(entry.data)):
            title = address_title(line_of(data))
        # An entry that failed to load has no listener to reload it.
        if entry.update_listeners:
            return self.async_update_and_abort(entry, title=title, data=data)
        return self.async_update_reload_and_abort(entry, title=title, data=data)
