"""The flow that sets how often a bus is polled."""

from typing import Any

from homeassistant.config_entries import ConfigFlowResult, OptionsFlow
import probatio as vol

from ..bus import Priority
from ..runtime.connection import intervals_of, option_name
from .dialog import number_box

# The shortest and longest seconds, and the step. The longest keep load shedding,
# an MCD's communications timeout and a temporary limit in working order.
_RANGES = {
    Priority.POWER: (0.05, 5, 0.05),
    Priority.STATE: (0.2, 10, 0.1),
    Priority.READING: (0.5, 60, 0.5),
    Priority.SETTING: (5, 3600, 1),
}


class IntervalsFlow(OptionsFlow):
    """Asks for the polling intervals."""

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show the intervals, and store them."""
        if user_input is not None:
            return self.async_create_entry(data=user_input)
        fields = {
            vol.Required(option_name(priority), default=seconds): number_box(
                *_RANGES[priority], "s"
            )
            for priority, seconds in intervals_of(self.config_entry.options).items()
        }
        return self.async_show_form(step_id="init", data_schema=vol.Schema(fields))
