"""What all flows share: their base class, form errors, fields and texts."""

from typing import Any, override

from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import FlowHandler, FlowResult
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.selector import (
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    TextSelector,
    TextSelectorConfig,
    TextSelectorType,
)
from homeassistant.helpers.translation import async_get_translations
import probatio as vol

from ..const import DOMAIN
from ..entities.markdown import escape_all

PASSWORD = TextSelector(TextSelectorConfig(type=TextSelectorType.PASSWORD))


def _escaped[R: FlowResult[Any, Any]](result: R) -> R:
    placeholders: Any = result.get("description_placeholders")
    if placeholders:
        result["description_placeholders"] = escape_all(placeholders)
    return result


class EscapingFlow[R: FlowResult[Any, Any]](FlowHandler[Any, R, Any]):
    """Escapes Markdown in each step's result. List it before the flow's other base."""

    @override
    def async_show_form(self, **step: Any) -> R:
        """Show a form, with its placeholders escaped."""
        return _escaped(super().async_show_form(**step))

    @override
    def async_abort(self, **step: Any) -> R:
        """Abort the flow, with its placeholders escaped."""
        return _escaped(super().async_abort(**step))

    @override
    def async_create_entry(self, **step: Any) -> R:
        """Create the entry, with its placeholders escaped."""
        return _escaped(super().async_create_entry(**step))


class FieldError(Exception):
    """An error to show at a form field, or above the form if the field is "base"."""

    def __init__(self, field: str, key: str, **details: str) -> None:
        """Create the error from a translation key and its placeholders."""
        super().__init__(key)
        self.errors = {field: key}
        self.key = key
        self.details = details


def number_box(
    minimum: float, maximum: float, step: float = 1, unit: str | None = None
) -> NumberSelector:
    """Return a field for a number."""
    config = NumberSelectorConfig(
        min=minimum, max=maximum, step=step, mode=NumberSelectorMode.BOX
    )
    if unit is not None:
        config["unit_of_measurement"] = unit
    return NumberSelector(config)


def whole_number(minimum: int, maximum: int, unit: str | None = None) -> Any:
    """Return a field for an integer."""
    return vol.All(number_box(minimum, maximum, unit=unit), vol.Coerce(int))


def dropdown(
    translation_key: str, options: list[str] | list[SelectOptionDict]
) -> SelectSelector:
    """Return a field for one of several translated options."""
    return SelectSelector(
        SelectSelectorConfig(
            options=options,
            translation_key=translation_key,
            mode=SelectSelectorMode.DROPDOWN,
        )
    )


async def async_text(
    hass: HomeAssistant, key: str, category: str = "common", /, **placeholders: object
) -> str:
    """Return one of the integration's texts in the installation's language."""
    texts = await async_get_translations(hass, hass.config.language, category, [DOMAIN])
    return texts[f"component.{DOMAIN}.{category}.{key}"].format(**placeholders)


async def async_reason(hass: HomeAssistant, error: HomeAssistantError) -> str:
    """Return the message of one of our errors in the installation's language."""
    details = error.translation_placeholders or {}
    key = f"{error.translation_key}.message"
    return await async_text(hass, key, "exceptions", **details)
