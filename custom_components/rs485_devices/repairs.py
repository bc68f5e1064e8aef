"""The dialogs of the repairs that ask a question, or ask to be acknowledged."""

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
    """Shows the two answers, and hands the chosen one to whoever asked."""

    async def async_step_init(self, user_input: Any = None) -> RepairsFlowResult:
        """Show the question."""
        issue = ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id)
        return self.async_show_menu(
            step_id="init",
            menu_options=["keep", "restore"],
            description_placeholders=issue.translation_placeholders if issue else None,
        )

    async def async_step_keep(self, user_input: Any = None) -> RepairsFlowResult:
        """Leave things as they are."""
        return await self._async_answer(restore=False)

    async def async_step_restore(self, user_input: Any = None) -> RepairsFlowResult:
        """Act on what is remembered."""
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
    """Return the dialog for one of the integration's fixable repairs."""
    return ConfirmRepairFlow() if issue_id.startswith(COMMAND_FAILED) else OfferFlow()
