"""Puts a device's settings, their values and its errors into the user's language."""

from collections.abc import Iterable, Mapping
import re
from typing import Self

from homeassistant.helpers.translation import async_get_translations
from modbus_connection import ModbusError

from ...const import DOMAIN
from ...devices.mk22.sections import ANY
from ...driver.device_errors import DeviceError
from ...driver.settings import Choice, Span, Value
from ...entities.descriptions import Description
from ...entities.repairs import shown_name
from ...runtime.error_messages import describe_error
from ...runtime.unit_device import UnitDevice

NOTHING = "\N{EM DASH}"
_CATEGORIES = ("entity", "exceptions", "selector")
_KEY = re.compile(r"\w+_\w+")
_CHANNEL_KEY = re.compile(r"channel_(\d)_(.+)")
_NUMBER_IN_KEY = re.compile(r"_(\d+)")


class Wording:
    """The translated texts for one device. A setting takes its entity's name."""

    def __init__(self, device: UnitDevice, texts: Mapping[str, str]) -> None:
        """Create the wording from `texts`, keyed as Home Assistant flattens them."""
        self._device = device
        self._texts = texts
        self._entities = {
            each.key: each for each in device.descriptions if hasattr(each, "set_fn")
        }

    @classmethod
    async def load(cls, device: UnitDevice, language: str) -> Self:
        """Load the texts for a language, falling back to English."""
        texts: dict[str, str] = {}
        for category in _CATEGORIES:
            texts |= await async_get_translations(
                device.hass, language, category, [DOMAIN]
            )
        return cls(device, texts)

    def setting(self, key: str) -> str:
        """Return a setting's name."""
        if entity := self._entities.get(key):
            if isinstance(entity.name, str):
                return entity.name
            if name := self._of_entity(entity, "name"):
                return name.format_map(entity.translation_placeholders or {})
        if of_channel := _CHANNEL_KEY.fullmatch(key):
            form = self._text("selector.setting.options.of_channel") or key
            return form.format(channel=of_channel[1], name=self.setting(of_channel[2]))
        number = _NUMBER_IN_KEY.search(key)
        kind = _NUMBER_IN_KEY.sub("_n", key)
        name = self._text(f"selector.setting.options.{kind}")
        return name.format(number=number and number[1]) if name else key

    def settings(self, keys: Iterable[str]) -> str:
        """Return the names of several settings, for use in a sentence."""
        return "; ".join(map(self.setting, keys)) or NOTHING

    def value(self, key: str, value: Value | None) -> float | str:
        """Return a value in words, or as it is if it is a number or free text."""
        if value is None or value == "":
            return NOTHING
        if isinstance(value, bool):
            return self._option("on" if value else "off")
        if not isinstance(self._device.driver.settings[key].rule, Choice):
            return value
        if (entity := self._entities.get(key)) is None:
            return self._option(str(value))
        return self._of_entity(entity, f"state.{value}") or value

    def unit(self, key: str) -> str | None:
        """Return the unit of a setting's number."""
        entity, rule = self._entities.get(key), self._device.driver.settings[key].rule
        own: str | None = getattr(entity, "native_unit_of_measurement", None)
        unit = own or (rule.unit if isinstance(rule, Span) else None)
        # An MK22's backup rules have a placeholder in place of the user's chosen unit.
        return None if unit == ANY.unit else unit

    def fault(self, kind: str) -> str:
        """Return the name of a fault in the log."""
        path = "entity.event.fault_log.state_attributes.event_type.state"
        return self._text(f"{path}.{kind}") or kind

    def error(self, error: ModbusError | DeviceError) -> str:
        """Return the message that names an error's cause."""
        driver = self._device.driver
        key, details = describe_error(error, driver.unit.bus.line, driver.refusals)
        message = self._text(f"exceptions.{key}.message") or key
        named = {place: _KEY.sub(self._name, text) for place, text in details.items()}
        return message.format_map(named | {"name": shown_name(self._device)})

    def _name(self, found: re.Match[str]) -> str:
        key = found[0]
        return self.setting(key) if key in self._device.driver.settings else key

    def _option(self, option: str) -> str:
        return self._text(f"selector.setting_value.options.{option}") or option

    def _of_entity(self, entity: Description, part: str) -> str | None:
        key = entity.translation_key or entity.key
        return self._text(f"entity.{entity.platform}.{key}.{part}")

    def _text(self, path: str) -> str | None:
        return self._texts.get(f"component.{DOMAIN}.{path}")
