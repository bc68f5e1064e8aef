"""The condition that an OM-121 has enough headroom below its limits."""

from typing import Unpack, cast, override

from homeassistant.const import ATTR_DEVICE_ID, CONF_OPTIONS, CONF_TARGET
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.condition import (
    Condition,
    ConditionCheckParams,
    ConditionConfig,
)
from homeassistant.helpers.typing import ConfigType
import probatio as vol

from .actions.targets import (
    check_target,
    find_device,
    resolve_target,
    with_device_option,
)
from .const import CONF_POWER
from .devices.om121 import Om121
from .shedding.meter import readings_of

_SCHEMA = vol.Schema(
    {
        vol.Optional(CONF_TARGET): cv.TARGET_FIELDS,
        vol.Required(CONF_OPTIONS): {
            vol.Optional(ATTR_DEVICE_ID): cv.string,
            vol.Required(CONF_POWER): vol.All(vol.Coerce(float), vol.Range(0, 100_000)),
        },
    }
)


class HasHeadroom(Condition):
    """True if the given extra power would stay within every targeted meter's limits."""

    @classmethod
    @override
    async def async_validate_config(
        cls, hass: HomeAssistant, config: ConfigType
    ) -> ConfigType:
        """Validate the config, and check that the target resolves to OM-121s."""
        config = cast(ConfigType, _SCHEMA(config))
        target = with_device_option(config.get(CONF_TARGET), config[CONF_OPTIONS])
        check_target(hass, target, Om121)
        return config

    def __init__(self, hass: HomeAssistant, config: ConditionConfig) -> None:
        """Initialize the condition."""
        super().__init__(hass, config)
        assert config.options is not None
        self._target = with_device_option(config.target, config.options)
        self._power: float = config.options[CONF_POWER]

    @override
    def _async_check(self, **kwargs: Unpack[ConditionCheckParams]) -> bool:
        meters = resolve_target(self._hass, self._target, Om121).device_ids
        return bool(meters) and all(map(self._has_room, meters))

    def _has_room(self, device_id: str) -> bool:
        try:
            meter = find_device(self._hass, device_id, Om121)
        except ServiceValidationError:
            return False
        readings = readings_of(cast(Om121, meter.driver)) if meter.is_kept_fresh else []
        return bool(readings) and all(
            each.power + self._power <= each.limit for each in readings
        )


async def async_get_conditions(hass: HomeAssistant) -> dict[str, type[Condition]]:
    """Return the integration's conditions."""
    return {"has_headroom": HasHeadroom}
