"""The flow that sets up load shedding for an OM-121 or a sensor, or changes it."""

from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.const import CONF_ENTITY_ID, CONF_MODEL
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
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
    CONF_LIMIT,
    CONF_LIMIT_ENTITY,
    CONF_LOADS,
    CONF_MARGIN,
    CONF_METER,
    CONF_MIN_OFF_TIME,
    CONF_MIN_ON_TIME,
    CONF_MINIMUM,
    CONF_NEVER_RESTORE,
    CONF_POWER,
    CONF_POWER_SENSOR,
    CONF_REACTION_TIME,
    CONF_SWITCH,
    CONF_TRIP_DELAY,
    CONF_WATTS_PER_UNIT,
    SUBENTRY_DEVICE,
    SUBENTRY_SHEDDING,
)
from ..devices import MODELS, om121
from ..entities.repairs import shown_title
from ..shedding.domains import LOAD_DOMAINS, NUMBER_DOMAINS, SWITCHED_DOMAINS
from ..shedding.identity import name_of
from .dialog import EscapingFlow, FieldError, async_text, number_box, whole_number
from .load_checks import checked_loads
from .meter_limit import async_describe_limits, async_set_limit
from .sensor_checks import async_slow_period, checked_source, has_power_sensor


def _any_number(minimum: float) -> NumberSelector:
    return NumberSelector(
        NumberSelectorConfig(
            min=minimum, max=100_000, step="any", mode=NumberSelectorMode.BOX
        )
    )


def _entity(*domains: str) -> EntitySelector:
    return EntitySelector(EntitySelectorConfig(domain=list(domains)))


_SENSOR = EntitySelector(
    EntitySelectorConfig(
        filter={"domain": "sensor", "device_class": ["power", "apparent_power"]}
    )
)
_LIMIT_ENTITY: dict[vol.Marker, Any] = {
    vol.Optional(CONF_LIMIT_ENTITY): _entity("sensor", *NUMBER_DOMAINS)
}
_LOADS = ObjectSelector(
    ObjectSelectorConfig(
        fields={
            CONF_ENTITY_ID: {
                "required": True,
                "selector": _entity(*LOAD_DOMAINS),
            },
            CONF_POWER: {"selector": number_box(1, 100_000, unit="W")},
            CONF_NEVER_RESTORE: {"selector": BooleanSelector()},
            CONF_WATTS_PER_UNIT: {"selector": _any_number(0.001)},
            CONF_MINIMUM: {"selector": _any_number(0)},
            CONF_SWITCH: {"selector": _entity(*SWITCHED_DOMAINS)},
            CONF_REACTION_TIME: {"selector": number_box(0.1, 600, 0.1, "s")},
        },
        multiple=True,
        label_field=CONF_ENTITY_ID,
        description_field=CONF_POWER,
        translation_key=CONF_LOADS,
    )
)
_RULES: dict[vol.Marker, Any] = {
    vol.Required(CONF_LOADS): _LOADS,
    vol.Optional(CONF_LIMIT): whole_number(1, 1_000_000, "W"),
    vol.Optional(CONF_TRIP_DELAY): whole_number(1, 900, "s"),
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

    _accepted: dict[str, Any]

    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Set up load shedding for a power sensor, or for a meter that has none."""
        entry = self._get_entry()
        meters = _meters_of(self.hass, entry)
        for other in entry.get_subentries_of_type(SUBENTRY_SHEDDING):
            meters.pop(other.data.get(CONF_METER, ""), None)
        fields: dict[vol.Marker, Any] = {}
        if meters:
            options = [SelectOptionDict(value=k, label=v) for k, v in meters.items()]
            choice = SelectSelector(SelectSelectorConfig(options=options))
            fields[vol.Required(CONF_METER, default=next(iter(meters)))] = choice
        fields |= {vol.Optional(CONF_POWER_SENSOR): _SENSOR} | _LIMIT_ENTITY | _RULES
        if user_input is None:
            return await self._async_form("user", fields, meters, None)
        if not (
            meters or CONF_POWER_SENSOR in user_input or has_power_sensor(self.hass)
        ):
            return self.async_abort(reason="no_meter")
        try:
            return await self._async_accept(user_input)
        except FieldError as err:
            return await self._async_form("user", fields, meters, user_input, err)

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Change the loads or the rules."""
        data, fields, meters = dict(self._get_reconfigure_subentry().data), _RULES, []
        if CONF_METER not in data:
            sensor = vol.Required(CONF_POWER_SENSOR, default=data[CONF_POWER_SENSOR])
            fields = {sensor: _SENSOR, **_LIMIT_ENTITY, **_RULES}
        elif data[CONF_METER] in self._get_entry().subentries:
            meters = [data[CONF_METER]]
        else:
            return self.async_abort(reason="no_meter")
        if user_input is None:
            return await self._async_form("reconfigure", fields, meters, data)
        if CONF_LIMIT in user_input or CONF_LIMIT_ENTITY in user_input:
            # One of the two may have been cleared.
            data.pop(CONF_LIMIT, None)
            data.pop(CONF_LIMIT_ENTITY, None)
        try:
            return await self._async_accept(data | user_input)
        except FieldError as err:
            return await self._async_form(
                "reconfigure", fields, meters, user_input, err
            )

    async def async_step_slow_sensor(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Save what was entered, now that the user has been warned."""
        return await self._async_save(self._accepted)

    async def _async_accept(self, values: Mapping[str, Any]) -> SubentryFlowResult:
        """Check what was entered and save it, or raise FieldError."""
        hass, meter = self.hass, values.get(CONF_METER)
        if CONF_POWER_SENSOR in values:
            data = checked_source(hass, values)
            row = er.async_get(hass).async_get(data[CONF_POWER_SENSOR])
            meter = row.config_subentry_id if row and row.translation_key else None
            data[CONF_LOADS] = checked_loads(hass, values[CONF_LOADS], meter)
            if not (period := await async_slow_period(hass, data)):
                return await self._async_save(data)
            self._accepted = data
            details = {
                "sensor": name_of(hass, data[CONF_POWER_SENSOR]),
                "period": f"{period:.0f}",
                "delay": str(data[CONF_TRIP_DELAY]),
            }
            return self.async_show_form(
                step_id="slow_sensor",
                data_schema=vol.Schema({}),
                description_placeholders=details,
            )
        if meter is None or CONF_LIMIT_ENTITY in values:
            raise FieldError(CONF_POWER_SENSOR, "sensor_needed")
        loads = checked_loads(hass, values[CONF_LOADS], meter)
        await async_set_limit(hass, self._get_entry(), meter, values)
        # The limit and trip delay are stored in the meter, not in the subentry.
        own = {
            k: v for k, v in values.items() if k not in (CONF_LIMIT, CONF_TRIP_DELAY)
        }
        return await self._async_save(own | {CONF_LOADS: loads})

    async def _async_save(self, data: Mapping[str, Any]) -> SubentryFlowResult:
        entry = self._get_entry()
        if self.source == SOURCE_RECONFIGURE:
            subentry = self._get_reconfigure_subentry()
            return self.async_update_and_abort(entry, subentry, data=data)
        if CONF_METER in data:
            name = _meters_of(self.hass, entry)[data[CONF_METER]]
        else:
            name = name_of(self.hass, data[CONF_POWER_SENSOR])
        title = await async_text(self.hass, "shedding_title", meter=name)
        return self.async_create_entry(title=title, data=data)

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
