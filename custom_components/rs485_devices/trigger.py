"""Triggers on an OM-121's protection, and on any device's problems."""

from typing import ClassVar, cast, override

from homeassistant.const import ATTR_DEVICE_ID, CONF_OPTIONS, CONF_TARGET
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.target import TargetSelection
from homeassistant.helpers.trigger import (
    Trigger,
    TriggerActionRunner,
    TriggerConfig,
    TriggerNotTriggeredReporter,
)
from homeassistant.helpers.typing import ConfigType
import probatio as vol

from .actions.targets import check_target, resolve_target, with_device_option
from .const import SIGNAL_EVENT
from .devices.om121 import Om121
from .driver.base import Driver, Event

# After so many seconds without it, the same event counts from one again.
_QUIET_TIME = 600.0
_SCHEMA = vol.Schema(
    {
        vol.Optional(CONF_TARGET): cv.TARGET_FIELDS,
        vol.Required(CONF_OPTIONS, default=dict): {
            vol.Optional(ATTR_DEVICE_ID): vol.All(cv.ensure_list, [cv.string])
        },
    }
)


class DeviceEventTrigger(Trigger):
    """Fires on one kind of event from the chosen devices, or from all.

    It listens to a signal rather than to a driver, so it outlives reloads.
    """

    kind: ClassVar[str]
    driver: ClassVar[type[Driver] | None]

    @classmethod
    @override
    async def async_validate_config(
        cls, hass: HomeAssistant, config: ConfigType
    ) -> ConfigType:
        """Validate the config, and check that each targeted model has this event."""
        config = cast(ConfigType, _SCHEMA(config))
        target = with_device_option(config.get(CONF_TARGET), config[CONF_OPTIONS])
        if TargetSelection(target).has_any_target:
            check_target(hass, target, cls.driver)
        return config

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        """Initialize the trigger."""
        super().__init__(hass, config)
        self._target = with_device_option(config.target, config.options)

    def _is_chosen(self, device_id: str) -> bool:
        """Match a device to the target at each event, as areas and labels change."""
        if not TargetSelection(self._target).has_any_target:
            return True
        targeted = resolve_target(self._hass, self._target, self.driver)
        return device_id in targeted.device_ids

    @override
    async def async_attach_runner(
        self,
        run_action: TriggerActionRunner,
        did_not_trigger: TriggerNotTriggeredReporter | None = None,
    ) -> CALLBACK_TYPE:
        """Run the action on each event, and count the ones that repeat."""
        seen: dict[tuple[str, str], tuple[float, int]] = {}

        @callback
        def on_event(device_id: str, name: str, event: Event) -> None:
            if event.kind == self.kind and self._is_chosen(device_id):
                details, now = event.details, self._hass.loop.time()
                key = device_id, str(details.get("cause") or details.get("problems"))
                at, count = seen.get(key, (now, 0))
                seen[key] = now, (count := 1 + count * (now - at < _QUIET_TIME))
                run_action(
                    {
                        ATTR_DEVICE_ID: device_id,
                        "name": name,
                        "count": count,
                        **details,
                    },
                    f"{name}: {self.kind.replace('_', ' ')}",
                )

        return async_dispatcher_connect(self._hass, SIGNAL_EVENT, on_event)


def _trigger(event_kind: str, model: type[Driver] | None) -> type[Trigger]:
    class OneKind(DeviceEventTrigger):
        kind = event_kind
        driver = model

    return OneKind


TRIGGERS = {
    "about_to_trip": _trigger("about_to_trip", Om121),
    "tripped": _trigger("tripped", Om121),
    "restored": _trigger("restored", Om121),
    "locked_out": _trigger("locked_out", Om121),
    "problem": _trigger("problem", None),
}


async def async_get_triggers(hass: HomeAssistant) -> dict[str, type[Trigger]]:
    """Return the integration's triggers."""
    return TRIGGERS
