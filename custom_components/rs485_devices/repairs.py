"""The fix flows of repair issues that ask a question or need an acknowledgement."""

from typing import Any

from homeassistant.components.repairs import (
    ConfirmRepairFlow,
    RepairsFlow,
    RepairsFlowResult,
)
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .entities.markdown import escape
from .entities.repairs import COMMAND_FAILED, OFFERS


class OfferFlow(RepairsFlow):
    """A fix flow that offers "keep" or "restore", and runs the chosen callback."""

    async def async_step_init(self, user_input: Any = None) -> RepairsFlowResult:
        """Show the question."""
        issue = ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id)
        return self.async_show_menu(
            step_id="init",
            menu_options=["keep", "restore"],
            description_placeholders=issue.translation_placeholders if issue else None,
        )

    async def async_step_keep(self, user_input: Any = None) -> RepairsFlowResult:
        """Run the issue's `keep` callback, which leaves things as they are."""
        return await self._async_answer(restore=False)

    async def async_step_restore(self, user_input: Any = None) -> RepairsFlowResult:
        """Run the issue's `restore` callback, which applies the stored state."""
        return await self._async_answer(restore=True)

    async def _async_answer(self, *, restore: bool) -> RepairsFlowResult:
        if (offer := self.hass.data.get(OFFERS, {}).get(self.issue_id)) is None:
            return self.async_abort(reason="not_running")
        try:
            await (offer.restore if restore else offer.keep)()
        except HomeAssistantError as err:
            return self.async_abort(
                reason="failed", description_placeholders={"error": escape(err)}
            )
        return self.async_create_entry(data={})


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any] | None
) -> RepairsFlow:
    """Return the fix flow for one of the integration's fixable repair issues."""
    return ConfirmRepairFlow() if issue_id.startswith(COMMAND_FAILED) else OfferFlow()
