"""The flow that sets up load shedding for an OM-121, or changes it."""

from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.config_entries import (
    ConfigEntry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.const import CONF_ENTITY_ID, CONF_MODEL
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import (
    BooleanSelector,
    EntitySelector,
    EntitySelectorConfig,
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    ObjectSelector,
    ObjectSelectorConfig,
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
)
import probatio as vol

from ..const import (
    CONF_LOADS,
    CONF_MARGIN,
    CONF_METER,
    CONF_MIN_OFF_TIME,
    CONF_MIN_ON_TIME,
    CONF_MINIMUM,
    CONF_NEVER_RESTORE,
    CONF_POWER,
    CONF_WATTS_PER_UNIT,
    SUBENTRY_DEVICE,
    SUBENTRY_SHEDDING,
)
from ..devices import MODELS, om121
from ..entities.repairs import shown_title
from ..shedding.domains import LOAD_DOMAINS
from .dialog import EscapingFlow, FieldError, number_box, whole_number
from .load_checks import checked_loads
from .meter_limit import (
    CONF_LIMIT,
    CONF_TRIP_DELAY,
    LIMIT_FIELDS,
    async_describe_limits,
    async_set_limit,
    async_text,
)


def _any_number(minimum: float) -> NumberSelector:
    return NumberSelector(
        NumberSelectorConfig(
            min=minimum, max=100_000, step="any", mode=NumberSelectorMode.BOX
        )
    )


_LOADS = ObjectSelector(
    ObjectSelectorConfig(
        fields={
            CONF_ENTITY_ID: {
                "required": True,
                "selector": EntitySelector(EntitySelectorConfig(domain=LOAD_DOMAINS)),
            },
            CONF_POWER: {"selector": number_box(1, 100_000, unit="W")},
            CONF_NEVER_RESTORE: {"selector": BooleanSelector()},
            CONF_WATTS_PER_UNIT: {"selector": _any_number(0.001)},
            CONF_MINIMUM: {"selector": _any_number(0)},
        },
        multiple=True,
        label_field=CONF_ENTITY_ID,
        description_field=CONF_POWER,
        translation_key=CONF_LOADS,
    )
)
_RULES: dict[vol.Marker, Any] = {
    vol.Required(CONF_LOADS): _LOADS,
    **LIMIT_FIELDS,
    vol.Required(CONF_MARGIN, default=200): whole_number(0, 14000, "W"),
    vol.Required(CONF_MIN_ON_TIME, default=60): whole_number(0, 86400, "s"),
    vol.Required(CONF_MIN_OFF_TIME, default=120): whole_number(0, 86400, "s"),
}


def _meters_of(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, str]:
    """Return the names of a bus's OM-121s, by subentry id."""
    return {
        subentry.subentry_id: shown_title(hass, entry, subentry)
        for subentry in entry.get_subentries_of_type(SUBENTRY_DEVICE)
        if MODELS.get(subentry.data[CONF_MODEL]) is om121.MODEL
    }


class SheddingFlow(EscapingFlow[SubentryFlowResult], ConfigSubentryFlow):
    """The subentry flow that asks for the loads, in shedding order, and the rules."""

    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Set up load shedding for a meter that has none."""
        entry = self._get_entry()
        meters = _meters_of(self.hass, entry)
        for other in entry.get_subentries_of_type(SUBENTRY_SHEDDING):
            meters.pop(other.data[CONF_METER], None)
        if not meters:
            return self.async_abort(reason="no_meter")
        options = [SelectOptionDict(value=k, label=name) for k, name in meters.items()]
        choice = SelectSelector(SelectSelectorConfig(options=options))
        fields = {vol.Required(CONF_METER, default=next(iter(meters))): choice} | _RULES
        if user_input is None:
            return await self._async_form("user", fields, meters, None)
        try:
            data = await self._async_accept(user_input)
        except FieldError as err:
            return await self._async_form("user", fields, meters, user_input, err)
        name = meters[data[CONF_METER]]
        title = await async_text(self.hass, "shedding_title", meter=name)
        return self.async_create_entry(title=title, data=data)

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Change the loads or the rules."""
        subentry = self._get_reconfigure_subentry()
        meters = [subentry.data[CONF_METER]]
        if meters[0] not in self._get_entry().subentries:
            return self.async_abort(reason="no_meter")
        if user_input is None:
            return await self._async_form("reconfigure", _RULES, meters, subentry.data)
        try:
            data = await self._async_accept(subentry.data | user_input)
        except FieldError as err:
            return await self._async_form(
                "reconfigure", _RULES, meters, user_input, err
            )
        return self.async_update_and_abort(self._get_entry(), subentry, data=data)

    async def _async_accept(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Set the meter's limit and return the data to store, or raise FieldError."""
        meter = values[CONF_METER]
        loads = checked_loads(self.hass, values[CONF_LOADS], meter)
        await async_set_limit(self.hass, self._get_entry(), meter, values)
        # The limit and trip delay are stored in the meter, not in the subentry.
        own = {
            k: v for k, v in values.items() if k not in (CONF_LIMIT, CONF_TRIP_DELAY)
        }
        return own | {CONF_LOADS: loads}

    async def _async_form(
        self,
        step_id: str,
        fields: Mapping[Any, Any],
        meters: Iterable[str],
        values: Mapping[str, Any] | None,
        error: FieldError | None = None,
    ) -> SubentryFlowResult:
        limits = [
            sentence
            for meter in meters
            for sentence in await async_describe_limits(
                self.hass, self._get_entry(), meter
            )
        ]
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(vol.Schema(fields), values),
            errors=error.errors if error else None,
            description_placeholders={"limits": " ".join(limits)}
            | (error.details if error else {}),
        )
