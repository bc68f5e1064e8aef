"""The base class of every dialog, which keeps the text in its placeholders as text."""

from typing import Any, override

from homeassistant.data_entry_flow import FlowHandler, FlowResult

from ..entities.markdown import escape_all


def _escaped[R: FlowResult[Any, Any]](result: R) -> R:
    placeholders: Any = result.get("description_placeholders")
    if placeholders:
        result["description_placeholders"] = escape_all(placeholders)
    return result


class EscapingFlow[R: FlowResult[Any, Any]](FlowHandler[Any, R, Any]):
    """Escapes Markdown in each step's result. List it before the flow's other base."""

    @override
    def async_show_form(self, **step: Any) -> R:
        """Return a form."""
        return _escaped(super().async_show_form(**step))

    @override
    def async_abort(self, **step: Any) -> R:
        """Return the end of a flow that made nothing."""
        return _escaped(super().async_abort(**step))

    @override
    def async_create_entry(self, **step: Any) -> R:
        """Return the end of a flow that made something."""
        return _escaped(super().async_create_entry(**step))
