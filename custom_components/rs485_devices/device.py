"""One unit on a bus, as Home Assistant knows it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
import logging

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_MODEL
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from modbus_connection import ModbusError

from .bus import Bus, Priority, Unit
from .const import CONF_ALLOW_CONTROL, CONF_UNIT_ID, DOMAIN
from .devices.driver import LAYOUT
from .devices.errors import DeviceError, PasswordError
from .devices.listeners import Listeners
from .devices.memory import Memory
from .devices.poller import Poller
from .entities import MODELS
from .entities.descriptions import Description
from .errors import translate_error

_LOGGER = logging.getLogger(__name__)


class BusDevice:
    """Ties a subentry to its driver, its entities and the device registry."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        subentry: ConfigSubentry,
        *,
        bus: Bus,
        memory: Memory,
        intervals: Mapping[Priority, float],
    ) -> None:
        """Create the driver, without touching the device."""
        self.hass = hass
        self.entry = entry
        self.subentry_id = subentry.subentry_id
        self.name = subentry.title
        self.config = subentry.data
        self._model = MODELS[self.config[CONF_MODEL]]
        unit = Unit(
            bus, self.config[CONF_UNIT_ID], writable=self.config[CONF_ALLOW_CONTROL]
        )
        self.driver = self._model.driver(unit, self.config, memory)
        self.poller = Poller(self.driver, self.name, intervals)
        self.identifier = (DOMAIN, self.subentry_id)
        self.device_id = ""
        self.descriptions: tuple[Description, ...] = ()
        self.redescribed = Listeners[[]]()

    @callback
    def async_register(self, bus_device_id: str) -> None:
        """Enter the device in the registry, and follow what its driver finds out."""
        self.device_id = (
            dr.async_get(self.hass)
            .async_get_or_create(
                config_entry_id=self.entry.entry_id,
                config_subentry_id=self.subentry_id,
                identifiers={self.identifier},
                manufacturer=self.driver.manufacturer,
                model=self.driver.model_name,
                name=self.name,
                via_device_id=bus_device_id,
            )
            .id
        )
        self.descriptions = tuple(self._model.describe(self.driver))
        self.driver.updates.add(LAYOUT, self._async_layout_changed)

    async def async_release(self) -> None:
        """Undo what is temporary on a device that is being removed."""
        driver = self.driver
        if not driver.has_temporary_state:
            return
        try:
            await driver.recognise()
            driver.online = True
            await driver.release()
        except (ModbusError, DeviceError) as err:
            _LOGGER.warning(
                "%s keeps a temporary setting until it restarts: %s", self.name, err
            )

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Raise what goes wrong inside as an error that the user can act on."""
        try:
            yield
        except (ModbusError, DeviceError) as err:
            if isinstance(err, PasswordError):
                self.entry.async_start_reauth(
                    self.hass,
                    context={"title_placeholders": {"name": self.name}},
                    data={"subentry_id": self.subentry_id},
                )
            raise translate_error(
                err, self.name, self.driver.unit.bus.line, self.driver.refusals
            ) from err

    @callback
    def _async_layout_changed(self) -> None:
        identity = self.driver.identity
        dr.async_get(self.hass).async_update_device(
            self.device_id,
            model=identity.model or self.driver.model_name,
            sw_version=identity.firmware,
            serial_number=identity.serial_number,
        )
        self.descriptions = tuple(self._model.describe(self.driver))
        self.redescribed.notify(LAYOUT)
